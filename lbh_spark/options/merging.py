"""Merging communities, the most closely linked first, until limits are met."""

from collections import defaultdict
from heapq import heapify, heappop, heappush

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.community_graph import community_graph
from lbh_spark.model.null_model import expected_links
from lbh_spark.model.statistics import VOLUME


def merge_closest(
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

    Two merge only if they are linked, are of one family, have at most `most` nodes together, and
    are not both among the first `apart`. Closeness is their links over those expected by chance.
    """
    total, sizes = cover.community_count, cover.sizes
    families = np.zeros(total, np.int32) if families is None else families
    left, right, links, volumes = _list_edges(regions, cover)
    members = np.bincount(families)
    wanted = (np.minimum(sizes[left], sizes[right]) < least) | (members[families[left]] > count)
    wanted &= families[left] == families[right]
    edges: dict[int, dict[int, float]] = defaultdict(dict)
    for one, other, weight in zip(
        *(at[wanted].tolist() for at in (left, right, links)), strict=True
    ):
        edges[one][other] = weight
    volume, size, shared = volumes.tolist(), sizes.tolist(), _shared_nodes(cover)
    ceilings, targets = np.broadcast_to(most, total), np.arange(total)

    def distance(one: int, other: int) -> float:
        return expected_links(1, volume[one], volume[other]) / edges[one][other]

    queue = [(distance(a, b), a, b) for a, own in edges.items() for b in own if a < b]
    heapify(queue)
    while queue:
        listed, one, other = heappop(queue)
        if other not in edges[one]:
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
        if other < apart or (one >= apart and len(edges[other]) > len(edges[one])):
            one, other = other, one
        size[one], volume[one], targets[other] = together, volume[one] + volume[other], one
        members[families[one]] -= 1
        shared[one] |= shared.pop(other)
        for third, weight in edges.pop(other).items():
            del edges[third][other]
            if third != one:
                edges[one][third] = edges[third][one] = edges[one].get(third, 0) + weight
                heappush(queue, (distance(one, third), one, third))
    while (targets[targets] != targets).any():
        targets = targets[targets]
    return cover.relabel(targets).compact()


def _list_edges(regions: Regions, cover: Cover) -> tuple[np.ndarray, ...]:
    """Return the edges both ways, and the volumes. A node links each community to its next."""
    offsets, neighbours, links, statistics = community_graph(regions, cover)
    edges = sparse.csr_array((links, neighbours, offsets), (len(statistics),) * 2, dtype=float)
    following = np.flatnonzero(np.diff(cover.nodes) == 0)
    ends = (cover.communities[following], cover.communities[following + 1])
    chained = sparse.csr_array((np.ones(len(following)), ends), shape=edges.shape)
    edges = sparse.coo_array(edges + (chained := chained + chained.T))
    return edges.row, edges.col, edges.data, statistics[:, VOLUME] + chained.sum(axis=1)


def _shared_nodes(cover: Cover) -> dict[int, set[int]]:
    several, shared = cover.keep(cover.counts[cover.nodes] > 1), defaultdict(set)
    for node, community in zip(several.nodes.tolist(), several.communities.tolist(), strict=True):
        shared[community].add(node)
    return shared
