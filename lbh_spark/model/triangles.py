"""Triangles, counted or sampled. They are what a community has and a random graph lacks."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import find_slot
from lbh_spark.graph.regions.arguments import retain, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.null_model import expected_links, null_rate
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel, unsigned
from lbh_spark.runtime.kernels.randomness import uniform

# A sample has at most so many nodes, and so many pairs of each one's neighbours.
SAMPLE_NODES, SAMPLE_PAIRS = 1 << 12, 32
_ONE = np.float32(1)


class Wedges(NamedTuple):
    """A sample of the pairs of links that meet at a node."""

    nodes: np.ndarray  # int32 (wedges, 3): where they meet, and the two that they lead to
    closed: np.ndarray  # bool: those two are linked
    weights: np.ndarray  # the wedges that it stands for, for each link of the first node

    def excess(self, links: np.ndarray) -> np.ndarray:
        """Return the triangles beyond those of the null model, for nodes with so many `links`."""
        rate = null_rate(links.sum(dtype=float))
        chance = expected_links(rate, links[self.nodes[:, 1]], links[self.nodes[:, 2]])
        return (self.closed - np.minimum(chance, 1)) * self.weights

    def excess_per_link(self, links: np.ndarray) -> float:
        """Return those triangles for each link, as a mean over nodes."""
        return float(self.excess(links).sum() / max(len(np.unique(self.nodes[:, 0])), 1))

    @property
    def closure(self) -> float:
        """The mean clustering coefficient."""
        _, centres, tried = np.unique(self.nodes[:, 0], return_inverse=True, return_counts=True)
        return float((self.closed / tried[centres]).sum() / max(len(tried), 1))


class Survey(NamedTuple):
    """What one round learns of a graph, whatever its communities. The first two are handles."""

    degrees: np.ndarray  # float32, of a region's own nodes and its halo
    triangles: np.ndarray  # float32, at its own nodes
    wedges: Wedges


def survey_graph(regions: Regions) -> Survey:
    return regions.once(_survey_regions)


def _survey_regions(regions: Regions) -> Survey:
    degrees, triangles, wedges = regions.step(
        _survey_region, most=-(-SAMPLE_NODES // regions.count)
    )
    return Survey(degrees, triangles, Wedges(*map(np.concatenate, zip(*wedges, strict=True))))


def _survey_region(region: Region, most: int) -> Survey:
    nodes, closed, weights = sample_wedges(region.adjacency, most)
    return Survey(
        with_halo(region.adjacency.degrees.astype(np.float32)),
        retain(count_triangles(region.adjacency, len(region.halo))),
        Wedges(region.nodes[nodes], closed, weights),
    )


@inline_kernel
def pick_wedge(offsets: np.ndarray, node: int, turn: int) -> tuple[int, int]:
    """Pick two of a node's links: each pair in turn if it has few, and otherwise a random pair."""
    width = offsets[node + 1] - offsets[node]
    first, step = turn % width, turn // width
    if width * (width - 1) > 2 * SAMPLE_PAIRS:
        first = int(uniform(0, node, 2 * turn) * width)
        step = int(uniform(0, node, 2 * turn + 1) * (width - 1))
    return offsets[node] + first, offsets[node] + (first + 1 + step) % width


@kernel
def sample_wedges(adjacency: Adjacency, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `Wedges`' arrays for up to `most` nodes, without wedges of two halo nodes."""
    offsets, neighbours, weights, degrees = adjacency
    count, filled, room = len(degrees), 0, SAMPLE_PAIRS * min(most, len(degrees))
    nodes = np.empty((room, 3), np.int32)
    closed, shares = np.empty(room, np.bool_), np.empty(room)
    for node in range(0, count, count // most + 1):
        width = offsets[node + 1] - offsets[node]
        pairs = width * (width - 1) // 2
        for turn in range(min(pairs, SAMPLE_PAIRS)):
            left, right = pick_wedge(offsets, node, turn)
            one, other = neighbours[min(left, right)], neighbours[max(left, right)]
            if one < count:
                nodes[filled, 0], nodes[filled, 1], nodes[filled, 2] = node, one, other
                closed[filled] = find_slot(offsets, neighbours, one, other) >= 0
                shares[filled] = max(pairs / SAMPLE_PAIRS, 1) / width
                shares[filled] *= weights[left] * weights[right] if len(weights) else 1.0
                # A triangle with one corner in the halo is seen from only two of its three.
                shares[filled] *= 1.5 if other >= count else 1.0
                filled += 1
    return nodes[:filled], closed[:filled], shares[:filled]


@kernel
def count_triangles(adjacency: Adjacency, halo: int) -> np.ndarray:
    """Sum at each node, over its triangles, the product of their three weights.

    One with another corner in the halo counts half, and one with two cannot be seen.
    """
    offsets, neighbours, weights, degrees = adjacency
    count, weighted = len(degrees), len(weights) > 0
    closed, marks = np.zeros(count, np.float32), np.zeros(count + halo, np.float32)
    for node in range(count):
        first, end = offsets[node], offsets[node + 1]
        for slot in range(first, end):
            marks[neighbours[slot]] = weights[slot] if weighted else 1.0
        for other in neighbours[first:end]:
            # The shorter list is the one that is read, so a hub's is never scanned.
            if other >= count or (offsets[other + 1] - offsets[other], other) > (end - first, node):
                continue
            common = np.float32(0)
            for slot in range(np.uint64(offsets[other]), np.uint64(offsets[other + 1])):
                common += marks[unsigned(neighbours[slot])] * (weights[slot] if weighted else _ONE)
            closed[node] += common * marks[other] / 2
            closed[other] += common * marks[other] / 2
        for other in neighbours[first:end]:
            marks[other] = 0
    return closed
