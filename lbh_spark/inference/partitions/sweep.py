"""The resolution sweep on one graph: Leiden from fine to coarse, each step from the one before."""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.inference.effort import LEAST_OCTAVES, Effort
from lbh_spark.inference.partitions.leiden import (
    aggregate_partition,
    run_leiden,
    shorten_by_moves,
)
from lbh_spark.inference.partitions.moves import refine_partition
from lbh_spark.inference.replicas import replica_seed
from lbh_spark.model.description_length import nats_saved_by_partition
from lbh_spark.model.null_model import null_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import INSIDE, SIZE, VOLUME
from lbh_spark.runtime.kernels.arrays import count_labels

_LEAST_TOP_RESOLUTION = 8.0
# The first step is at most this many times too coarse for the median node's community.
_MOST_COARSER = 8
# The sweep ends when two links' ends are this likely to share a community.
_NEARLY_WHOLE = 0.75
# It also ends when the null model expects so few links in all. What is apart then stays apart.
_NEGLIGIBLE = 1e-4
# The graph is contracted once it has this many vertices to a community, and this many in all.
_FINE_GRAIN, _MANY_VERTICES = 6, 1 << 14


class SweepInput(NamedTuple):
    replica: int  # 0 is the graph itself
    graph: QuotientGraph
    labels: np.ndarray  # int32 (vertices,): to start from
    top: int | None = None  # the first step; unless it is given, the one that suits the labels


class Solution(NamedTuple):
    """A partition of the vertices."""

    labels: np.ndarray  # int32, from 0 without gaps
    statistics: np.ndarray

    @property
    def divided(self) -> bool:
        return len(self.statistics) > 1

    @property
    def saved(self) -> float:
        return nats_saved_by_partition(self.statistics)

    def project(self, vertex_of: np.ndarray) -> "Solution":
        """Label the vertices of a finer graph, each of which is in `vertex_of` here."""
        return Solution(self.labels[vertex_of], self.statistics)


class Sweep(NamedTuple):
    top: int  # the number of the first step; they count down
    steps: list[Solution]

    @property
    def next_step(self) -> int:
        return self.top - len(self.steps)

    @property
    def divided_steps(self) -> list[int]:
        return [self.top - at for at, step in enumerate(self.steps) if step.divided]

    def solution_at(self, step: int) -> Solution:
        """Return a step's partition. Before the first it is the first, and after the last whole."""
        if step > self.next_step:
            return self.steps[max(self.top - step, 0)]
        labels, statistics = self.steps[-1]
        whole = statistics.sum(axis=0, keepdims=True)
        whole[:, INSIDE] = whole[:, VOLUME] / 2
        return Solution(np.zeros_like(labels), whole)

    def continue_with(self, rest: "Sweep", vertex_of: np.ndarray) -> "Sweep":
        """Append the steps on a coarser graph, in which each vertex here is in `vertex_of`."""
        if not self.steps:
            return rest
        return Sweep(self.top, self.steps + [step.project(vertex_of) for step in rest.steps])


def sweep_resolutions(start: SweepInput, effort: Effort, seed: int) -> Sweep:
    """Take steps of ever lower resolution, until one community is nearly the whole graph."""
    replica, graph, labels, top = start
    seed = replica_seed(seed, replica)
    if top is None:
        labels = shorten_by_moves(graph, labels, seed)
        statistics = graph.statistics_by(labels)
        top = find_top_step(statistics[:, SIZE], statistics[:, VOLUME], effort)
    vertex_of, volume = np.arange(graph.size, dtype=np.int32), graph.statistics[:, VOLUME].sum()
    sweep = Sweep(top, [])
    while True:
        before, resolution = labels, resolution_at(sweep.next_step, effort)
        for _ in range(effort.iterations):
            seed += 1
            labels = run_leiden(graph, labels, resolution, seed)
        if sweep.steps and np.array_equal(before, labels):
            sweep.steps.append(sweep.steps[-1])
        else:
            moved = shorten_by_moves(graph, labels, seed)
            sweep.steps.append(Solution(moved[vertex_of], graph.statistics_by(moved)))
        nearly_whole = resolution < 1 and _concentration(graph, labels) >= _NEARLY_WHOLE
        if nearly_whole or resolution * volume < _NEGLIGIBLE:
            return sweep
        if graph.size > max(_FINE_GRAIN * count_labels(labels), _MANY_VERTICES):
            groups = refine_partition(graph, labels, null_rate(volume, resolution), seed)
            graph, labels = aggregate_partition(graph, labels, groups)
            vertex_of = groups[vertex_of]


def resolution_at(step: int, effort: Effort) -> float:
    """Below 1, steps are as short as they ever are: two or three communities soon become one."""
    return 2.0 ** (step * (effort.octaves if step > 0 else LEAST_OCTAVES))


def find_top_step(sizes: np.ndarray, volumes: np.ndarray, effort: Effort) -> int:
    """Return the step for the average link's community, or a finer one if most nodes' are small."""
    order = np.argsort(volumes, kind="stable")
    median = volumes[order[np.searchsorted(np.cumsum(sizes[order]), sizes.sum() / 2)]]
    by_node = float(volumes.sum() / max(median, 1.0)) / _MOST_COARSER
    by_link = float(volumes.sum() ** 2 / (volumes**2).sum())
    octave = math.floor(math.log2(max(by_link, by_node, _LEAST_TOP_RESOLUTION)))
    return math.floor(octave / effort.octaves)


def _concentration(graph: QuotientGraph, labels: np.ndarray) -> float:
    """Return the chance that two random ends of links have the same label."""
    volumes = np.bincount(labels, graph.statistics[:, VOLUME])
    return float((volumes**2).sum() / volumes.sum() ** 2)
