"""Greedy moves of vertices between disjoint communities, as in Louvain and Leiden.

A move needs only the vertex's neighbours, and the statistics of their communities.
"""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.model.likelihood import background_likelihood, community_likelihood
from lbh_spark.model.null_model import exposure, modularity_gain, modularity_term
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import COLUMNS, INSIDE, SIZE, SQUARES, VOLUME
from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel, no_alloc_kernel, unsigned
from lbh_spark.runtime.kernels.randomness import random_order

# Columns after the statistics: a community's quality, and the moving vertex's links to it.
_QUALITY, _LINKS_TO = COLUMNS, COLUMNS + 1
# Neighbouring numbers are visited in runs, which keeps a large graph's reads in the cache.
_RUNS = 4096
# A vertex is visited again once this share of its links have moved, or hubs would take too long.
_PATIENCE = 0.1
# A community is scored in nats only if the vertex has this share of its most links to any one.
_CONTENDER = 0.4


class Objective(NamedTuple):
    """What moves maximise: modularity, or the nats saved over a background of a fixed rate."""

    modularity: bool
    rate: float  # of the null model or the background
    label_cost: float = 1.0  # how many times the cost of naming members counts
    community_cost: float = 0.0  # nats for being a community at all


@kernel
def _quality(
    size: float, volume: float, inside: float, squares: float, objective: Objective
) -> float:
    """Return a community's term of the objective."""
    rate = objective.rate
    if objective.modularity:
        return modularity_term(inside, rate, volume)
    if size < 0.5:
        return 0.0
    # Stirling's ln n!: members of a large community are cheaper to name.
    orders = (size + 0.5) * math.log(size) - size + 0.92
    labels = objective.label_cost * (orders - objective.community_cost)
    if size < 1.5 or inside <= rate * exposure(volume, squares):
        return labels
    as_background = background_likelihood(rate, volume, inside, squares)
    return labels + community_likelihood(size, volume, inside, squares) - as_background


@kernel
def measure_qualities(statistics: np.ndarray, objective: Objective) -> np.ndarray:
    """Return each community's term of the objective."""
    qualities = np.empty(len(statistics))
    for row, (size, volume, inside, squares) in enumerate(statistics):
        qualities[row] = _quality(size, volume, inside, squares, objective)
    return qualities


@inline_kernel
def _quality_with(
    sums: np.ndarray, own: int, rows: np.ndarray, vertex: int, sign: float, objective: Objective
) -> float:
    """Return the quality of community `own` with the vertex added or, for a sign of -1, removed."""
    return _quality(
        sums[own, SIZE] + sign * rows[vertex, SIZE],
        sums[own, VOLUME] + sign * rows[vertex, VOLUME],
        sums[own, INSIDE] + sign * (rows[vertex, INSIDE] + sums[own, _LINKS_TO]),
        sums[own, SQUARES] + sign * rows[vertex, SQUARES],
        objective,
    )


@inline_kernel
def _gain(
    sums: np.ndarray, own: int, rows: np.ndarray, vertex: int, sign: float, objective: Objective
) -> float:
    """Return the change in that quality. The old one is computed lazily, as few are needed."""
    if np.isnan(sums[own, _QUALITY]):
        sums[own, _QUALITY] = _quality(
            sums[own, 0], sums[own, 1], sums[own, 2], sums[own, 3], objective
        )
    return _quality_with(sums, own, rows, vertex, sign, objective) - sums[own, _QUALITY]


@inline_kernel
def _apply_move(
    sums: np.ndarray, own: int, rows: np.ndarray, vertex: int, sign: float, objective: Objective
) -> None:
    sums[own, _QUALITY] = _quality_with(sums, own, rows, vertex, sign, objective)
    for column in range(COLUMNS):
        sums[own, column] += sign * rows[vertex, column]
    sums[own, INSIDE] += sign * sums[own, _LINKS_TO]


@kernel
def _visiting_order(count: int, seed: int) -> np.ndarray:
    length = count // _RUNS + 1
    order, filled = np.empty(count, np.int32), 0
    for run in random_order((count + length - 1) // length, seed):
        for vertex in range(run * length, min((run + 1) * length, count)):
            order[filled] = vertex
            filled += 1
    return order


def move_vertices(
    graph: QuotientGraph,
    start: np.ndarray,
    statistics: np.ndarray,
    objective: Objective,
    seed: int,
    may_found: bool = False,
) -> np.ndarray:
    """Move vertices to their best communities until none gains, and return the labels.

    `statistics` are those of `start`, and communities keep their numbers. A vertex can leave for a
    new one only if it `may_found` one. Otherwise the label `len(statistics)` is closed to all.
    """
    count, used, labels = graph.size, len(statistics), start.copy()
    sums = np.zeros((used + count * may_found + 1, 8))
    sums[:used, :COLUMNS], sums[:used, _QUALITY] = statistics, np.nan
    sums[used, _LINKS_TO] = 0 if may_found else -np.inf
    queue, touched = _visiting_order(count, seed), np.empty(len(sums) + 1, np.uint32)
    _empty_queue(graph, labels, sums, used, objective, queue, np.zeros(count, np.float32), touched)
    return labels[:count]


@no_alloc_kernel
def _empty_queue(
    graph: QuotientGraph,
    labels: np.ndarray,
    sums: np.ndarray,
    used: int,
    objective: Objective,
    queue: np.ndarray,
    patience: np.ndarray,
    touched: np.ndarray,
) -> None:
    offsets, neighbours, weights, rows = graph
    count, head, waiting = len(queue), 0, len(queue)
    while waiting:
        vertex = queue[head]
        head, waiting = (head + 1) * (head + 1 < count), waiting - 1
        patience[vertex] = _PATIENCE * (rows[vertex, VOLUME] - 2 * rows[vertex, INSIDE]) + 1e-6
        first, end, found = np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1]), 0
        for slot in range(first, end):
            other = touched[found] = unsigned(labels[unsigned(neighbours[slot])])
            found += sums[other, _LINKS_TO] == 0
            sums[other, _LINKS_TO] += weights[slot]
        touched[found], own = used, unsigned(labels[vertex])
        found += used < len(sums) and sums[used, _LINKS_TO] == 0
        best = _best_community(sums, own, rows, vertex, touched[:found], objective)
        if best != own:
            _apply_move(sums, own, rows, vertex, -1.0, objective)
            _apply_move(sums, best, rows, vertex, 1.0, objective)
            labels[vertex], used = best, used + (best == used)
            for slot in range(first, end):
                near = neighbours[slot]
                if near < count and patience[near] > 0 and labels[near] != best:
                    patience[near] -= weights[slot]
                    if patience[near] <= 0:
                        queue[(head + waiting) % count] = near
                        waiting += 1
        for other in touched[:found]:
            sums[other, _LINKS_TO] = 0


@inline_kernel
def _best_community(
    sums: np.ndarray,
    own: int,
    rows: np.ndarray,
    vertex: int,
    others: np.ndarray,
    objective: Objective,
) -> int:
    least, best, gain = 0.0, own, -np.inf
    for other in others[: 0 if objective.modularity else len(others)]:
        least = max(least, _CONTENDER * sums[other, _LINKS_TO])
    for other in others:
        if other != own and sums[other, _LINKS_TO] >= least:
            joined = _gain(sums, other, rows, vertex, 1.0, objective)
            if joined > gain:
                best, gain = other, joined
    # The margin is for rounding, which could otherwise send a vertex to and fro for ever.
    if best != own and gain + _gain(sums, own, rows, vertex, -1.0, objective) > 1e-5:
        return best
    return own


@kernel
def refine_partition(
    graph: QuotientGraph, labels: np.ndarray, rate: float, seed: int
) -> np.ndarray:
    """Split communities into small groups: a vertex that is still alone joins its best neighbour's.

    This is the refinement of Traag, Waltman and van Eck's Leiden algorithm, in its greedy form.
    """
    offsets, neighbours, weights, rows = graph
    count = len(rows)
    groups, alone = np.arange(count, dtype=np.int32), np.ones(count, np.bool_)
    volumes, links_to, touched = rows[:, VOLUME].copy(), np.zeros(count), np.empty(count, np.int32)
    for vertex in _visiting_order(count, seed):
        if not alone[vertex]:
            continue
        found, best, gain = 0, vertex, 0.0
        for slot in range(offsets[vertex], offsets[vertex + 1]):
            if labels[neighbours[slot]] == labels[vertex]:
                group = touched[found] = groups[neighbours[slot]]
                found += links_to[group] == 0
                links_to[group] += weights[slot]
        for group in touched[:found]:
            joined = modularity_gain(links_to[group], rate, volumes[vertex], volumes[group])
            links_to[group] = 0
            if joined > gain:
                best, gain = group, joined
        if best != vertex:
            groups[vertex], alone[best] = best, False
            volumes[best] += volumes[vertex]
    return renumber(groups)
