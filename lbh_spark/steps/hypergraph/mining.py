"""Close-knit link groups, mined as cosine patterns.

A pattern is a set of nodes, and its keystones are their common neighbours. Its support counts
them, and its cosine is the support over the geometric mean of its nodes' degrees. The links from
the pattern to one keystone are a group. Nodes are added in ascending order of degree, so the
cosine only falls, and a pattern below the thresholds need not be extended.
"""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.arrays import lower_bound
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel

# A clique of n nodes has 2^n patterns. So the groups of the patterns that start at one node may
# hold this many pairs of links for each link of that node: smallest patterns first, then closest.
ALLOWANCE = 16
# Of a hub's neighbours, this many are tried as a pattern's next node.
_MOST_TRIED = 1024
_SLACK = 1e-9


class Thresholds(NamedTuple):
    support: int
    cosine: float
    allowance: int = ALLOWANCE


class Groups(NamedTuple):
    offsets: np.ndarray  # int64 (groups + 1,)
    links: np.ndarray  # int32
    cosines: np.ndarray  # float32 (groups,)


@kernel
def mine_groups(graph: Graph, first: int, end: int, thresholds: Thresholds) -> Groups:
    """Find the groups of every pattern whose first node is in [first, end)."""
    offsets, neighbours = graph.offsets, graph.neighbours
    degrees = np.diff(offsets)
    capacity = thresholds.allowance * (offsets[end] - offsets[first])
    ends, cosines = np.zeros(capacity + 1, np.int64), np.empty(capacity, np.float32)
    links, groups = np.empty(2 * capacity, np.int32), 0
    counts, seen = np.zeros(len(degrees), np.int32), np.empty(len(degrees), np.int32)
    for root in range(first, end):
        adjacent = neighbours[offsets[root] : offsets[root + 1]]
        by_degree = adjacent[np.argsort(degrees[adjacent], kind="mergesort")]
        queue = [(np.full(1, root, np.int32), by_degree)]
        budget = thresholds.allowance * degrees[root]
        for pattern, keystones in queue:
            pairs = len(pattern) * (len(pattern) + 1) // 2
            if budget < pairs * thresholds.support:
                break
            nodes, node_cosines = _find_extensions(
                graph, degrees, pattern, keystones, thresholds, counts, seen
            )
            for choice in np.argsort(-node_cosines, kind="mergesort"):
                shared = _keep_adjacent(offsets, neighbours, keystones, nodes[choice])
                budget -= pairs * len(shared)
                if budget < 0:
                    break
                extended = np.append(pattern, nodes[choice])
                queue.append((extended, shared))
                for keystone in shared:
                    for index, node in enumerate(extended):
                        slot = lower_bound(neighbours, offsets[node], offsets[node + 1], keystone)
                        links[ends[groups] + index] = graph.links[slot]
                    ends[groups + 1] = ends[groups] + len(extended)
                    cosines[groups] = node_cosines[choice]
                    groups += 1
    return Groups(ends[: groups + 1].copy(), links[: ends[groups]].copy(), cosines[:groups].copy())


@kernel
def _find_extensions(
    graph: Graph,
    degrees: np.ndarray,
    pattern: np.ndarray,
    keystones: np.ndarray,
    thresholds: Thresholds,
    counts: np.ndarray,
    seen: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the later nodes that keep the pattern above the thresholds, and each new cosine."""
    offsets, neighbours, last = graph.offsets, graph.neighbours, pattern[-1]
    logs = 0.0
    for node in pattern:
        logs += math.log(degrees[node])
    floor = thresholds.cosine * math.exp(logs / len(pattern))
    needed = max(thresholds.support, math.ceil(floor - _SLACK))
    # A node with enough keystones has one outside the `needed - 1` of highest degree. So those,
    # which may be hubs, are binary-searched and not scanned.
    scanned, found = max(len(keystones) - needed + 1, 0), 0
    for keystone in keystones[:scanned]:
        start, degree = offsets[keystone], degrees[keystone]
        place = lower_bound(neighbours, start, start + degree, last) - start
        for step in range(place + 1, place + min(degree, _MOST_TRIED)):
            other = neighbours[start + (step if step < degree else step - degree)]
            if degrees[other] > degrees[last] or (degrees[other] == degrees[last] and other > last):
                seen[found] = other
                found += counts[other] == 0
                counts[other] += 1
    nodes, cosines, kept = np.empty(found, np.int32), np.empty(found), 0
    for other in seen[:found]:
        mean = math.exp((logs + math.log(degrees[other])) / (len(pattern) + 1))
        least = max(thresholds.support, thresholds.cosine * mean - _SLACK)
        support, counts[other] = counts[other], 0
        for index in range(scanned, len(keystones)):
            if support + len(keystones) - index < least:
                break
            support += _is_linked(offsets, neighbours, other, keystones[index])
        if support >= least:
            nodes[kept], cosines[kept] = other, support / mean
            kept += 1
    return nodes[:kept], cosines[:kept]


@kernel
def _keep_adjacent(
    offsets: np.ndarray, neighbours: np.ndarray, keystones: np.ndarray, node: int
) -> np.ndarray:
    shared, count = np.empty_like(keystones), 0
    for keystone in keystones:
        shared[count] = keystone
        count += _is_linked(offsets, neighbours, node, keystone)
    return shared[:count]


@inline_kernel
def _is_linked(offsets: np.ndarray, neighbours: np.ndarray, node: int, other: int) -> bool:
    found = lower_bound(neighbours, offsets[node], offsets[node + 1], other)
    return found < offsets[node + 1] and neighbours[found] == other
