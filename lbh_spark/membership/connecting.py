"""Keeping every community in one piece, and none inside another."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from lbh_spark.core.arrays import components, label_count, narrowed, offsets_of
from lbh_spark.core.by_node import stacked
from lbh_spark.core.cover import Cover, masks_of
from lbh_spark.core.dealing import Own, Seen, Work
from lbh_spark.core.forests import forest_of
from lbh_spark.core.jit import bare, unsigned
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.core.tables import distinct


def parts_of(regions: Regions, cover: Cover) -> np.ndarray:
    """For each membership, a number for the connected part of its community that it lies in."""
    return _with_parts(regions, _as_given, Own(cover), cover)[1]


def without_strays(regions: Regions, cover: Cover) -> Cover:
    """Only the largest connected part of each community; the first, of equals."""
    return _largest_parts(cover, parts_of(regions, cover))


def made_without_strays(regions: Regions, work: Work, shared: Any) -> Cover:
    """The same in a round less, of the cover that `work` gives for each region's own nodes."""
    return _largest_parts(*_with_parts(regions, work, shared, None))


def _with_parts(
    regions: Regions, work: Work, shared: Any, cover: Cover | None
) -> tuple[Cover, np.ndarray]:
    if regions.count == 1:
        (cover,) = regions.map(work, shared)
        return cover, regions.joined(_own_parts, cover)
    seen, seen_parts, covers, own = regions.step(partial(_parted, work, cover is None), shared)
    cover, counts = cover or stacked(covers), [label_count(parts) for parts in own]
    firsts = offsets_of(np.array(counts))
    regions.remember(cover, seen)
    bridges = regions.map(_bridges, (seen, seen_parts, firsts, regions.bounds))
    wholes = components(int(firsts[-1]), *np.concatenate(bridges).T.copy())
    pairs = zip(firsts[:-1], own, strict=True)
    return cover, np.concatenate([wholes[first:].take(parts) for first, parts in pairs])


def _largest_parts(cover: Cover, parts: np.ndarray) -> Cover:
    sizes, homes = np.bincount(parts), np.empty(label_count(parts), np.int32)
    homes[parts] = cover.communities
    standing = sizes << 32 | (len(sizes) - np.arange(len(sizes)))
    best = np.zeros(cover.community_count, np.int64)
    np.maximum.at(best, homes, standing)
    return cover.keeping((standing == best[homes])[parts])


def without_inner(cover: Cover) -> Cover:
    """Without the communities that lie wholly inside a larger one. No number changes."""
    sizes, several = cover.sizes, np.flatnonzero(np.diff(cover.offsets) > 1).astype(np.int32)
    # Only one whose every member is in another too can be.
    torn = np.bincount(cover.picked(several).communities, minlength=len(sizes))
    if not (asked := (torn == sizes) & (sizes > 0)).any():
        return cover
    members = np.searchsorted(cover.offsets, np.flatnonzero(asked[cover.communities]), "right") - 1
    shared = cover.picked(distinct(members.astype(np.int32)))
    entries = (np.ones(len(shared.communities)), shared.communities, shared.offsets)
    incidence = sparse.csr_array(entries, shape=(shared.node_count, len(sizes)))
    common = (incidence.T @ incidence).tocoo()
    inner = np.zeros(len(sizes), bool)
    inner[common.row[(common.data == sizes[common.row]) & (common.data < sizes[common.col])]] = True
    return cover.keeping(~inner[cover.communities])


def _as_given(_: Region, cover: Cover) -> Cover:
    return cover


def _own_parts(region: Region, own: Cover) -> np.ndarray:
    return components(len(own.communities), *_joined(region.evidence, own, 0))


def _parted(work: Work, new: bool, region: Region, shared: Any) -> tuple[Any, ...]:
    own = work(region, shared)
    parts = _own_parts(region, own)
    return Seen(own), Seen(Cover(own.offsets, parts)), own if new else None, narrowed(parts)


def _bridges(region: Region, shared: tuple[Cover, Cover, np.ndarray, np.ndarray]) -> np.ndarray:
    """Pairs of parts that links to the halo join: no more than it takes to connect them."""
    cover, (_, parts), firsts, bounds = shared
    ends = cover.offsets[np.append(0, region.size + np.searchsorted(region.halo, bounds))]
    parts += np.append(firsts[region.number], firsts[:-1]).astype(np.int32).repeat(np.diff(ends))
    pairs = [parts[ends] for ends in _joined(region.evidence, cover, region.size)]
    return forest_of(label_count(parts), lambda *_: (pairs[0], pairs[1]), None, None)


def _joined(evidence: Evidence, cover: Cover, lowest: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of memberships of one community, over links to the cover's nodes from `lowest` on."""
    masks, room = masks_of(cover), len(evidence.neighbours)
    while True:
        pairs = np.empty((2, room), np.int32)
        if (found := _list_pairs(evidence, cover, masks, lowest, pairs)) <= room:
            return pairs[0, :found], pairs[1, :found]
        room = found


@bare
def _list_pairs(
    evidence: Evidence, cover: Cover, masks: np.ndarray, lowest: int, pairs: np.ndarray
) -> int:
    """How many there are, even if that is more than fit."""
    (offsets, neighbours, _, degrees), (starts, communities), found = evidence, cover, 0
    for node in range(len(degrees)):
        for link in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            far = unsigned(neighbours[link])
            if far < max(node, lowest) or far >= len(masks) or not masks[node] & masks[far]:
                continue
            one, other = starts[node], starts[far]
            while one < starts[node + 1] and other < starts[far + 1]:
                gap = communities[one] - communities[other]
                if found < pairs.shape[1]:
                    pairs[0, found], pairs[1, found] = one, other
                one, other, found = one + (gap <= 0), other + (gap >= 0), found + (gap == 0)
    return found
