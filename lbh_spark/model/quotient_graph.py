"""The quotient graph of a partition: a *vertex* for each group of nodes, which moves as one."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.regions.region import Region
from lbh_spark.model.statistics import COLUMNS, INSIDE, SIZE, SQUARES, VOLUME
from lbh_spark.runtime.kernels.arrays import (
    count_labels,
    gather_segments,
    group_by,
    longest_segment,
    max_or_zero,
    offsets_of,
    sum_by_label,
)
from lbh_spark.runtime.kernels.jit import kernel, unsigned


class QuotientGraph(NamedTuple):
    """That of a region may have neighbours in its halo, and labels must then include those."""

    offsets: np.ndarray  # int64 (vertices + 1,)
    neighbours: np.ndarray  # int32: the other vertices that each is linked to
    weights: np.ndarray  # float32: the links between the two
    statistics: np.ndarray  # float64 (vertices, COLUMNS)

    @classmethod
    def of(cls, adjacency: Adjacency) -> "QuotientGraph":
        """Make each node a vertex."""
        offsets, neighbours, weights, degrees = adjacency
        statistics = np.zeros((len(degrees), COLUMNS))
        statistics[:, SIZE], statistics[:, VOLUME], statistics[:, SQUARES] = 1, degrees, degrees**2
        weights = weights if len(weights) else np.ones(len(neighbours), np.float32)
        return cls(offsets, neighbours, weights, statistics)

    @classmethod
    def of_region(cls, region: Region) -> "QuotientGraph":
        if len(region.statistics):
            return cls(*region.adjacency[:3], region.statistics)
        return cls.of(region.adjacency)

    @classmethod
    def from_edges(
        cls,
        left: np.ndarray,
        right: np.ndarray,
        links: np.ndarray,
        statistics: np.ndarray,
        mirrored: bool = False,
    ) -> "QuotientGraph":
        """Build from pairs that may repeat. If `mirrored`, either end may report the same links."""
        one_way = sparse.csr_array((links, (left, right)), (len(statistics),) * 2, dtype=np.float32)
        edges = one_way.maximum(one_way.T) if mirrored else one_way + one_way.T
        return cls(
            edges.indptr.astype(np.int64),
            edges.indices.astype("i4", copy=False),
            edges.data,
            statistics,
        )

    @property
    def size(self) -> int:
        return len(self.statistics)

    def contract(self, labels: np.ndarray) -> "QuotientGraph":
        """Join the vertices of each label into one. Labels run from 0 without gaps."""
        own = labels[: self.size]
        return QuotientGraph(*_contract(self, labels, *group_by(own, count_labels(own))))

    def subgraph(self, vertices: np.ndarray, places: np.ndarray) -> "QuotientGraph":
        """Keep these vertices. `places` gives each its position, and others one out of range."""
        offsets, slots = gather_segments(self.offsets, vertices)
        others = places[self.neighbours[slots]]
        kept = (others >= 0) & (others < len(vertices))
        edges = offsets_of(kept)[offsets], others[kept], self.weights[slots[kept]]
        return QuotientGraph(*edges, self.statistics[vertices])

    def keep_edges(self, kept: np.ndarray) -> "QuotientGraph":
        edges = offsets_of(kept)[self.offsets], self.neighbours[kept], self.weights[kept]
        return QuotientGraph(*edges, self.statistics)

    def heaviest_edges(self, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the ends and weights of the `limits[v]` heaviest edges of each vertex v."""
        return _heaviest_edges(self, limits)

    def statistics_by(self, labels: np.ndarray) -> np.ndarray:
        """Return the statistics of each label's vertices."""
        own = labels[: self.size]
        statistics = sum_by_label(own, self.statistics, count_labels(own))
        statistics[:, INSIDE] += np.bincount(own, self.links_within(labels)) / 2
        return statistics

    def links_within(self, labels: np.ndarray) -> np.ndarray:
        """Return each vertex's links to others with its label."""
        return _links_within(self, labels)


@kernel
def _contract(
    graph: QuotientGraph, labels: np.ndarray, starts: np.ndarray, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    offsets, neighbours, weights, own_rows = graph
    count = len(starts) - 1
    ends, statistics = np.zeros(count + 1, np.int64), np.zeros((count, COLUMNS))
    links_to = np.zeros(max_or_zero(labels) + 1)
    others, links = np.empty(len(weights) + 1, np.int32), np.empty(len(weights), np.float32)
    filled = 0
    for own in range(count):
        links_to[own] = 1.0  # never 0, so that it is not listed as its own neighbour
        for vertex in members[starts[own] : starts[own + 1]]:
            for column in range(COLUMNS):
                statistics[own, column] += own_rows[vertex, column]
            for slot in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                other = others[filled] = unsigned(labels[unsigned(neighbours[slot])])
                filled += links_to[other] == 0
                links_to[other] += weights[slot]
        statistics[own, INSIDE] += (links_to[own] - 1) / 2
        links_to[own] = 0
        for slot in range(ends[own], filled):
            links[slot], links_to[others[slot]] = links_to[others[slot]], 0
        ends[own + 1] = filled
    return ends, others[:filled], links[:filled], statistics


@kernel
def _links_within(graph: QuotientGraph, labels: np.ndarray) -> np.ndarray:
    offsets, neighbours, weights, _ = graph
    links = np.empty(len(offsets) - 1)
    for vertex, own in enumerate(labels[: len(links)]):
        inside = 0.0
        for slot in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            inside += weights[slot] * (labels[unsigned(neighbours[slot])] == own)
        links[vertex] = inside
    return links


@kernel
def _heaviest_edges(
    graph: QuotientGraph, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offsets, neighbours, weights, statistics = graph
    left, slots, filled = np.empty_like(neighbours), np.empty(len(neighbours), np.int64), 0
    best = np.empty(longest_segment(offsets), np.float32)
    for vertex in range(len(statistics)):
        start, end = offsets[vertex], offsets[vertex + 1]
        wanted, floor = min(limits[vertex], end - start), 0.0
        if wanted < end - start:
            floor = _nth_greatest(weights[start:end], best[:wanted])
        for level in range(2):  # those above the floor, then as many as fit of those on it
            for slot in range(start, end):
                if wanted and (weights[slot] == floor if level else weights[slot] > floor):
                    left[filled], slots[filled] = vertex, slot
                    filled, wanted = filled + 1, wanted - 1
    return left[:filled], neighbours[slots[:filled]], weights[slots[:filled]]


@kernel
def _nth_greatest(weights: np.ndarray, best: np.ndarray) -> float:
    """Return the `len(best)`-th greatest weight. Most are equal, and cost one comparison."""
    best[:] = 0
    for weight in weights:
        place = 0
        while place < len(best) and best[place] < weight:
            best[max(place - 1, 0)] = best[place]
            place += 1
        if place:
            best[place - 1] = weight
    return best[0]
