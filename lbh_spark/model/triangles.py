"""Triangles, counted or sampled. They are what a community has and a random graph lacks."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.cover import slot_of
from lbh_spark.core.jit import inlined, kernel, unsigned
from lbh_spark.core.randomness import uniform
from lbh_spark.core.region import Evidence

# Nodes that are asked, at most, and pairs of its neighbours that each is asked about.
ASKED, PAIRS = 1 << 12, 32
_ONE = np.float32(1)


class Wedges(NamedTuple):
    """A sample of the pairs of links that meet at a node."""

    nodes: np.ndarray  # int32 (wedges, 3): where they meet, and the two that they lead to
    closed: np.ndarray  # bool: those two are linked
    weights: np.ndarray  # the wedges that it stands for, for each link of the first node

    def excess(self, links: np.ndarray) -> np.ndarray:
        """Triangles beyond chance, which links two nodes by the product of their `links`."""
        chance = links[self.nodes[:, 1]] / links.sum(dtype=float) * links[self.nodes[:, 2]]
        return (self.closed - np.minimum(chance, 1)) * self.weights

    @property
    def closure(self) -> float:
        """The mean clustering coefficient."""
        _, centres, tried = np.unique(self.nodes[:, 0], return_inverse=True, return_counts=True)
        return float((self.closed / tried[centres]).sum() / max(len(tried), 1))


@inlined
def wedge(offsets: np.ndarray, node: int, turn: int) -> tuple[int, int]:
    """Two of a node's links. A node with few pairs gives each in turn, and others a random one."""
    width = offsets[node + 1] - offsets[node]
    first, step = turn % width, turn // width
    if width * (width - 1) > 2 * PAIRS:
        first = int(uniform(0, node, 2 * turn) * width)
        step = int(uniform(0, node, 2 * turn + 1) * (width - 1))
    return offsets[node] + first, offsets[node] + (first + 1 + step) % width


def wedges_of(evidence: Evidence, asked: int) -> Wedges:
    """At so many nodes at most. One that leads into the halo twice is left out."""
    return Wedges(*_wedges(evidence, asked))


@kernel
def _wedges(evidence: Evidence, asked: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offsets, neighbours, counts, degrees = evidence
    count, filled, room = len(degrees), 0, PAIRS * min(asked, len(degrees))
    nodes, closed, weights = np.empty((room, 3), np.int32), np.empty(room, np.bool_), np.empty(room)
    for node in range(0, count, count // asked + 1):
        width = offsets[node + 1] - offsets[node]
        pairs = width * (width - 1) // 2
        for turn in range(min(pairs, PAIRS)):
            left, right = wedge(offsets, node, turn)
            one, other = neighbours[min(left, right)], neighbours[max(left, right)]
            if one < count:
                nodes[filled, 0], nodes[filled, 1], nodes[filled, 2] = node, one, other
                closed[filled] = slot_of(offsets, neighbours, one, other) >= 0
                weights[filled] = max(pairs / PAIRS, 1) / width
                weights[filled] *= counts[left] * counts[right] if len(counts) else 1.0
                filled += 1
    return nodes[:filled], closed[:filled], weights[:filled]


@kernel
def triangles_of(evidence: Evidence, halo: int) -> np.ndarray:
    """At each node, the sum over its triangles of the product of their three counts.

    One with another corner in the halo counts half, and one with two cannot be seen.
    """
    offsets, neighbours, counts, degrees = evidence
    count, weighted = len(degrees), len(counts) > 0
    closed, marks = np.zeros(count, np.float32), np.zeros(count + halo, np.float32)
    for node in range(count):
        first, end = offsets[node], offsets[node + 1]
        for slot in range(first, end):
            marks[neighbours[slot]] = counts[slot] if weighted else 1.0
        for other in neighbours[first:end]:
            # The shorter list is the one that is read, which spares a hub's.
            if other >= count or (offsets[other + 1] - offsets[other], other) > (end - first, node):
                continue
            common = np.float32(0)
            for slot in range(np.uint64(offsets[other]), np.uint64(offsets[other + 1])):
                common += marks[unsigned(neighbours[slot])] * (counts[slot] if weighted else _ONE)
            closed[node] += common * marks[other] / 2
            closed[other] += common * marks[other] / 2
        for other in neighbours[first:end]:
            marks[other] = 0
    return closed
