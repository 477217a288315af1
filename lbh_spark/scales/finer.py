"""Levels below the reported one. Each community above is the union of its children."""

import numpy as np

from lbh_spark.core.by_node import Marked
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Seen
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.membership.connecting import without_strays
from lbh_spark.scales.nesting import parents_in


def divided(regions: Regions, coarse: Cover, target: Cover) -> Cover:
    """The communities of `target`, each cut down to its parent. The parent's other members join
    the children that they are linked to, and a parent without children stays whole."""
    parents = parents_in(coarse, target)
    inside = coarse.find(target.nodes, np.maximum(parents, 0)[target.communities]) >= 0
    fine = without_strays(regions, target.keeping(inside))
    fine = fine.keeping(fine.sizes[fine.communities] > 1)
    children = np.full(len(coarse.communities), -1, np.int32)
    children[coarse.find(fine.nodes, parents[fine.communities])] = fine.communities
    waiting = len(children) + 1
    # What one region settles, its neighbours may be waiting for.
    while 0 < (left := int((children < 0).sum())) < waiting:
        children = regions.joined(_spread_in, (Seen(Marked(coarse, children)), len(parents)))
        waiting = left if regions.count > 1 else 0
    children = np.where(children < 0, len(parents) + coarse.communities, children)
    return fine.joined_by(coarse.nodes, children).compacted()


def _spread_in(region: Region, shared: tuple[Marked, int]) -> np.ndarray:
    (coarse, children), count = shared
    _spread(region.evidence, coarse, children, count)
    return children[: coarse.offsets[region.size]]


@kernel
def _spread(evidence: Evidence, coarse: Cover, children: np.ndarray, count: int) -> None:
    """Give each membership without a child the commonest among its neighbours in that parent."""
    offsets, neighbours, counts, degrees = evidence
    starts, communities = coarse
    pull, touched = np.zeros(count), np.empty(count, np.int32)
    changed = True
    while changed:
        changed = False
        for node in range(len(degrees)):
            for own in range(starts[node], starts[node + 1]):
                if children[own] >= 0:
                    continue
                found, most = 0, 0.0
                for near in range(offsets[node], offsets[node + 1]):
                    other = neighbours[near]
                    for slot in range(starts[other], starts[other + 1]):
                        child = children[slot]
                        if communities[slot] == communities[own] and child >= 0:
                            if pull[child] == 0:
                                touched[found] = child
                                found += 1
                            pull[child] += counts[near] if len(counts) else 1
                for child in touched[:found]:
                    if pull[child] > most:
                        children[own], most, changed = child, pull[child], True
                    pull[child] = 0
