"""Weighted adjacency lists: the form in which the model and the searches read a graph."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.graph import NO_WEIGHTS, Graph


class Adjacency(NamedTuple):
    """A neighbour numbered past the last list is in a region's halo, and has no list here."""

    offsets: np.ndarray  # int64 (nodes + 1,)
    neighbours: np.ndarray  # int32, ascending for each node
    weights: np.ndarray  # float32, as many, each at most 1; or empty when all are 1
    degrees: np.ndarray  # float64 (nodes,), weighted

    @classmethod
    def of(cls, graph: Graph) -> "Adjacency":
        weights = graph.weight[graph.links] if graph.weighted else NO_WEIGHTS
        return cls.from_lists(graph.offsets, graph.neighbours, weights)

    @classmethod
    def from_lists(
        cls, offsets: np.ndarray, neighbours: np.ndarray, weights: np.ndarray
    ) -> "Adjacency":
        if len(weights) == 0:
            return cls(offsets, neighbours, NO_WEIGHTS, np.diff(offsets).astype(float))
        degrees = np.add.reduceat(weights, offsets[:-1], dtype=float)
        return cls(offsets, neighbours, weights, degrees)
