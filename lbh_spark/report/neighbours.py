"""The links between communities. A link counts once for a pair, even if both ends are in both."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover, find_slot
from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.arrays import insert_ranked
from lbh_spark.runtime.kernels.jit import kernel

# Memberships that may be read for one level, which takes a second or two.
_MOST_STEPS = 300_000_000


class Neighbours(NamedTuple):
    """For each of the first communities, those that it has most links with, from the most."""

    communities: np.ndarray  # int32 (listed, most); -1 where there are fewer
    links: np.ndarray  # int64, as many


def find_neighbours(
    graph: Graph, cover: Cover, count: int, most: int, least: int = 0
) -> Neighbours:
    """List up to `count` communities: as many as take little time, but no fewer than `least`."""
    held = cover.counts
    steps = np.bincount(graph.src, held[graph.dst], len(held))
    steps += np.bincount(graph.dst, held[graph.src], len(held))
    affordable = np.bincount(cover.communities, steps[cover.nodes]).cumsum() <= _MOST_STEPS
    count = min(count, max(int(affordable.sum()), least))
    return Neighbours(*_count_links(graph, cover, *cover.members(), count, most))


@kernel
def _count_links(
    graph: Graph, cover: Cover, offsets: np.ndarray, members: np.ndarray, count: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    starts, communities = cover
    best, best_links = np.full((count, most), -1, np.int32), np.zeros((count, most), np.int64)
    links, seen = np.zeros(len(offsets), np.int64), np.empty(len(offsets), np.int32)
    marks = np.full(len(starts), -1, np.int32)
    for community in range(count):
        own, seen_count = members[offsets[community] : offsets[community + 1]], 0
        marks[own] = community
        for node in own:
            for other in graph.neighbours[graph.offsets[node] : graph.offsets[node + 1]]:
                seen_before = other < node and marks[other] == community
                for theirs in communities[starts[other] : starts[other + 1]]:
                    if theirs == community:
                        continue
                    if seen_before and find_slot(starts, communities, node, theirs) >= 0:
                        continue
                    if links[theirs] == 0:
                        seen[seen_count], seen_count = theirs, seen_count + 1
                    links[theirs] += 1
        for theirs in seen[:seen_count]:
            total, links[theirs] = int(links[theirs]), 0
            insert_ranked(best[community], best_links[community], theirs, total)
    return best, best_links
