"""Triangles, counted or sampled. They are what a community has and a random graph lacks."""

import numpy as np

from lbh_spark.core.cover import slot_of
from lbh_spark.core.jit import inlined, kernel, unsigned
from lbh_spark.core.randomness import uniform
from lbh_spark.core.region import Evidence

# Nodes that are asked, at most, and pairs of its neighbours that each is asked about.
ASKED, PAIRS = 1 << 12, 32
_ONE = np.float32(1)


@inlined
def wedge(offsets: np.ndarray, node: int, turn: int) -> tuple[int, int]:
    """Two of a node's links. A node with few pairs gives each in turn, and others a random one."""
    width = offsets[node + 1] - offsets[node]
    first, step = turn % width, turn // width
    if width * (width - 1) > 2 * PAIRS:
        first = int(uniform(0, node, 2 * turn) * width)
        step = int(uniform(0, node, 2 * turn + 1) * (width - 1))
    return offsets[node] + first, offsets[node] + (first + 1 + step) % width


@kernel
def excess_triangles(
    evidence: Evidence, labels: np.ndarray, links: np.ndarray, ends: float
) -> np.ndarray:
    """Triangles beyond chance, for each link of the nodes asked: within one label, and the rest.

    Chance gives two nodes the product of their `links` over the graph's `ends` of links.
    """
    offsets, neighbours, counts, degrees = evidence
    found, count = np.zeros(2), len(degrees)
    for node in range(0, count, count // ASKED + 1):
        pairs = np.int64(links[node]) * (links[node] - 1) // 2
        for turn in range(min(pairs, PAIRS)):
            left, right = wedge(offsets, node, turn)
            one, other = neighbours[min(left, right)], neighbours[max(left, right)]
            if one >= count:
                continue
            closed = slot_of(offsets, neighbours, one, other) >= 0
            excess = closed - min(links[one] / ends * links[other], 1.0)
            excess *= counts[left] * counts[right] if len(counts) else 1.0
            broken = labels[one] != labels[node] or labels[other] != labels[node]
            found[int(broken)] += excess * max(pairs / PAIRS, 1) / links[node]
    return found


@kernel
def closure_of(evidence: Evidence) -> tuple[float, int]:
    """The sum of the clustering coefficients of the nodes asked, and how many those are."""
    offsets, neighbours, _, degrees = evidence
    total, asked, count = 0.0, 0, len(degrees)
    for node in range(0, count, count // ASKED + 1):
        width, closed, tried = offsets[node + 1] - offsets[node], 0, 0
        for turn in range(min(width * (width - 1) // 2, PAIRS)):
            left, right = wedge(offsets, node, turn)
            one, other = neighbours[min(left, right)], neighbours[max(left, right)]
            if one < count:
                closed, tried = closed + (slot_of(offsets, neighbours, one, other) >= 0), tried + 1
        total, asked = total + closed / max(tried, 1), asked + (tried > 0)
    return total, asked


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
