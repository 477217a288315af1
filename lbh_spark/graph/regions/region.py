"""A region: some nodes with all their links, and the *halo* of other nodes that those reach."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.graph import NO_WEIGHTS, Graph
from lbh_spark.runtime.kernels.arrays import segment_ids


class Region(NamedTuple):
    """It numbers its own nodes from 0, and then those of its halo."""

    first: int  # its own nodes are the graph's from this one on
    adjacency: Adjacency
    halo: np.ndarray  # int32, ascending: the graph's numbers
    number: int = 0
    statistics: np.ndarray = np.empty((0, 0))  # a row for each node, if it is of a quotient graph

    @property
    def size(self) -> int:
        return len(self.adjacency.degrees)

    @property
    def own(self) -> slice:
        return slice(self.first, self.first + self.size)

    @property
    def nodes(self) -> np.ndarray:
        """The graph's number for each of its own nodes, and for each node of its halo."""
        return np.append(np.arange(self.first, self.own.stop, dtype=np.int32), self.halo)

    def graph(self, *, with_halo: bool = False) -> Graph:
        """Return the links between its own nodes, or all the links that it has."""
        offsets, neighbours, weights, _ = self.adjacency
        nodes, count = segment_ids(offsets), self.size + len(self.halo) * with_halo
        kept = (nodes < neighbours) & (neighbours < count)
        weight = weights[kept] if len(weights) else NO_WEIGHTS
        return Graph.from_links(count, nodes[kept], neighbours[kept], weight)
