"""Keeping every community in one piece, and none inside another."""

import numpy as np
from scipy import sparse

from lbh_spark.core.arrays import components, label_count, renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.forests import forest_of
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence, Region, Regions


def parts_of(regions: Regions, cover: Cover) -> np.ndarray:
    """For each membership, a number for the connected part of its community that it lies in."""
    parts = regions.joined(_own_parts, cover)
    if regions.count == 1:
        return parts
    parts = renumber(parts)
    left, right = np.concatenate(regions.map(_bridges, (cover, parts))).T.copy()
    return components(label_count(parts), left, right)[parts]


def without_strays(regions: Regions, cover: Cover) -> Cover:
    """Only the largest connected part of each community; the first, of equals."""
    parts = parts_of(regions, cover)
    standing = np.bincount(parts)[parts].astype(np.int64) << 32 | (len(parts) - parts)
    best = np.zeros(cover.community_count, np.int64)
    np.maximum.at(best, cover.communities, standing)
    return cover.keeping(standing == best[cover.communities])


def without_inner(cover: Cover) -> Cover:
    """Without the communities that lie wholly inside a larger one."""
    sizes, several = cover.sizes, np.diff(cover.offsets)[cover.nodes] > 1
    shared = cover.keeping(several)
    entries = (np.ones(len(shared.communities)), shared.communities, shared.offsets)
    incidence = sparse.csr_array(entries, shape=(cover.node_count, len(sizes)))
    common = (incidence.T @ incidence).tocoo()
    inner = np.zeros(len(sizes), bool)
    inner[common.row[(common.data == sizes[common.row]) & (common.data < sizes[common.col])]] = True
    return cover.keeping(~inner[cover.communities]).compacted()


def _own_parts(region: Region, cover: Cover) -> np.ndarray:
    own, slots = cover.of_nodes(region.nodes[: region.size])
    parts = components(len(slots), *_joined(region.evidence, own, 0))
    return parts + np.int32(cover.offsets[region.first])


def _bridges(region: Region, shared: tuple[Cover, np.ndarray]) -> np.ndarray:
    """Pairs of parts that links to the halo join: no more than it takes to connect them."""
    cover, slots = shared[0].of_nodes(region.nodes)
    parts = shared[1][slots]
    pairs = [parts[ends] for ends in _joined(region.evidence, cover, region.size)]
    return forest_of(label_count(parts), lambda *_: (pairs[0], pairs[1]), None, None)


@kernel
def _joined(evidence: Evidence, cover: Cover, lowest: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of memberships of one community, over links to the cover's nodes from `lowest` on."""
    offsets, neighbours, _, degrees = evidence
    starts, communities = cover
    left, right = np.empty(len(neighbours), np.int32), np.empty(len(neighbours), np.int32)
    filled = 0
    for node in range(len(degrees)):
        for far in neighbours[offsets[node] : offsets[node + 1]]:
            if far < max(node, lowest) or far >= len(starts) - 1:
                continue
            one, other = starts[node], starts[far]
            while one < starts[node + 1] and other < starts[far + 1]:
                gap = communities[one] - communities[other]
                if gap == 0:
                    if filled == len(left):
                        left, right = np.concatenate((left, left)), np.concatenate((right, right))
                    left[filled], right[filled] = one, other
                    filled += 1
                one, other = one + (gap <= 0), other + (gap >= 0)
    return left[:filled], right[:filled]
