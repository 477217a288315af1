"""Merging communities, the most closely tied first, until limits are met."""

from collections import defaultdict
from heapq import heapify, heappop, heappush

import numpy as np
from scipy import sparse

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.model.length import VOLUME
from lbh_spark.scales.coarser import ties_between


def merged_down(
    regions: Regions,
    cover: Cover,
    *,
    most: np.ndarray | float,
    least: int = 0,
    count: float = np.inf,
    families: np.ndarray | None = None,
    apart: int = 0,
) -> Cover:
    """Merge while a community has under `least` nodes, or its family over `count` communities.

    Two merge only if they are tied, are of one family, have at most `most` nodes together, and are
    not both among the first `apart`. Closeness is their links over the product of their volumes.
    """
    total, sizes = cover.community_count, cover.sizes
    families = np.zeros(total, np.int32) if families is None else families
    left, right, links, volumes = _ties(regions, cover)
    members = np.bincount(families)
    wanted = (np.minimum(sizes[left], sizes[right]) < least) | (members[families[left]] > count)
    wanted &= families[left] == families[right]
    ties: dict[int, dict[int, float]] = defaultdict(dict)
    for one, other, weight in zip(
        *(at[wanted].tolist() for at in (left, right, links)), strict=True
    ):
        ties[one][other] = weight
    volume, size, shared = volumes.tolist(), sizes.tolist(), _shared_nodes(cover)
    ceilings, heirs = np.broadcast_to(most, total), np.arange(total)

    def distance(one: int, other: int) -> float:
        return volume[one] * volume[other] / ties[one][other]

    queue = [(distance(a, b), a, b) for a, own in ties.items() for b in own if a < b]
    heapify(queue)
    while queue:
        listed, one, other = heappop(queue)
        if other not in ties[one]:
            continue
        needed = min(size[one], size[other]) < least or members[families[one]] > count
        if not needed or max(one, other) < apart:
            continue
        if (now := distance(one, other)) > listed:  # one has grown since
            heappush(queue, (now, one, other))
            continue
        together = size[one] + size[other] - len(shared[one] & shared[other])
        if together > ceilings[one]:
            continue
        if other < apart or (one >= apart and len(ties[other]) > len(ties[one])):
            one, other = other, one
        size[one], volume[one], heirs[other] = together, volume[one] + volume[other], one
        members[families[one]] -= 1
        shared[one] |= shared.pop(other)
        for third, weight in ties.pop(other).items():
            del ties[third][other]
            if third != one:
                ties[one][third] = ties[third][one] = ties[one].get(third, 0) + weight
                heappush(queue, (distance(one, third), one, third))
    while (heirs[heirs] != heirs).any():
        heirs = heirs[heirs]
    return cover.relabelled(heirs).compacted()


def _ties(regions: Regions, cover: Cover) -> tuple[np.ndarray, ...]:
    """Both ways, and each community's volume. A node ties each of its communities to the next."""
    offsets, neighbours, links, totals = ties_between(regions, cover)
    ties = sparse.csr_array((links, neighbours, offsets), (len(totals),) * 2, dtype=float)
    following = np.flatnonzero(np.diff(cover.nodes) == 0)
    ends = (cover.communities[following], cover.communities[following + 1])
    chained = sparse.csr_array((np.ones(len(following)), ends), shape=ties.shape)
    ties = sparse.coo_array(ties + (chained := chained + chained.T))
    return ties.row, ties.col, ties.data, totals[:, VOLUME] + chained.sum(axis=1)


def _shared_nodes(cover: Cover) -> dict[int, set[int]]:
    several, shared = cover.keeping(np.diff(cover.offsets)[cover.nodes] > 1), defaultdict(set)
    for node, community in zip(several.nodes.tolist(), several.communities.tolist(), strict=True):
        shared[community].add(node)
    return shared
