"""A simple undirected graph as arrays, with nodes numbered from 0."""

from typing import NamedTuple

import numpy as np

from lbh_spark.runtime.kernels.arrays import accumulate
from lbh_spark.runtime.kernels.jit import kernel

NO_WEIGHTS = np.empty(0, np.float32)


class Graph(NamedTuple):
    """Links sorted by (src, dst) with src < dst, and the same links as sorted adjacency lists."""

    src: np.ndarray  # int32 (links,)
    dst: np.ndarray  # int32 (links,)
    weight: np.ndarray  # float32 (links,), or empty when the graph has no weights
    offsets: np.ndarray  # int64 (nodes + 1,)
    neighbours: np.ndarray  # int32 (2 links,)
    links: np.ndarray  # int32 (2 links,): the link that leads to each neighbour

    @classmethod
    def from_links(
        cls, node_count: int, src: np.ndarray, dst: np.ndarray, weight: np.ndarray = NO_WEIGHTS
    ) -> "Graph":
        """Build from links that are already distinct and sorted, with src < dst."""
        src, dst = (np.require(ends, np.int32, ["C", "W"]) for ends in (src, dst))
        weight = np.require(weight, np.float32, ["C", "W"])
        return cls(src, dst, weight, *_build_lists(node_count, src, dst))

    def keep(self, links: np.ndarray) -> "Graph":
        """Return a graph of the same nodes with only the marked links."""
        weight = self.weight[links] if self.weighted else self.weight
        return Graph.from_links(self.node_count, self.src[links], self.dst[links], weight)

    @property
    def node_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def link_count(self) -> int:
        return len(self.src)

    @property
    def weighted(self) -> bool:
        return len(self.weight) > 0

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def mean_degree(self) -> float:
        return 2 * self.link_count / self.node_count


@kernel
def _build_lists(
    node_count: int, src: np.ndarray, dst: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Build the adjacency lists. Sorted links fill each of them in ascending order."""
    offsets = np.zeros(node_count + 1, np.int64)
    for link in range(len(src)):
        offsets[src[link] + 1] += 1
        offsets[dst[link] + 1] += 1
    accumulate(offsets)
    free = offsets[:-1].copy()
    neighbours = np.empty(2 * len(src), np.int32)
    links = np.empty(2 * len(src), np.int32)
    for link in range(len(src)):
        for node, other in ((src[link], dst[link]), (dst[link], src[link])):
            neighbours[free[node]] = other
            links[free[node]] = link
            free[node] += 1
    return offsets, neighbours, links
