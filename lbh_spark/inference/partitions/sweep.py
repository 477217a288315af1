"""The resolution sweep on one graph: Leiden from fine to coarse, each step from the one before."""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.inference.effort import Effort
from lbh_spark.inference.partitions.leiden import (
    FIRST_LABEL_COST,
    aggregate_partition,
    run_leiden,
    shorten_by_merges,
    shorten_by_moves,
)
from lbh_spark.inference.partitions.moves import refine_partition
from lbh_spark.model.null_model import null_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import SIZE, VOLUME
from lbh_spark.runtime.kernels.arrays import count_labels

_LEAST_TOP_RESOLUTION = 8.0
# The first step is at most this many times too coarse for the median node's community.
_MOST_COARSER = 8
# The sweep ends when two links' ends are this near as likely to share a community as a component.
_NEARLY_WHOLE = 0.75
# The graph is contracted once it has this many vertices to a community, and this many in all.
_FINE_GRAIN, _MANY_VERTICES = 6, 1 << 14


class SweepInput(NamedTuple):
    replica: int  # 0 is the graph itself
    graph: QuotientGraph
    labels: np.ndarray  # int32 (vertices,): to start from
    copies: float = 1.0  # how many times its volume the whole graph has


class Step(NamedTuple):
    """The labels that one resolution gives the vertices."""

    merged: np.ndarray
    unmerged: np.ndarray | None  # before communities were merged, if any were

    @classmethod
    def of(cls, unmerged: np.ndarray, merged: np.ndarray) -> "Step":
        return cls(merged, unmerged if unmerged.max() > merged.max() else None)

    def labels(self, merged: bool) -> np.ndarray:
        return self.merged if merged or self.unmerged is None else self.unmerged


class Sweep(NamedTuple):
    top: int  # the number of the first step; step s is at the resolution 2 ** (s * octaves)
    steps: list[Step]
    groups: np.ndarray  # the vertex of the last quotient graph that each vertex is in
    labels: np.ndarray  # Leiden's last, for those groups


def sweep_from_top(start: SweepInput, effort: Effort, seed: int) -> Sweep:
    """Sweep all resolutions, from the one that suits the starting labels."""
    own_seed = seed + (start.replica << 40)
    labels = shorten_by_moves(start.graph, start.labels, own_seed, label_cost=FIRST_LABEL_COST)
    top = find_top_step(start.graph, labels, effort)
    return sweep_resolutions(start._replace(labels=labels), top, None, effort, seed)


def sweep_resolutions(
    start: SweepInput, top: int, last: int | None, effort: Effort, seed: int
) -> Sweep:
    """Take the steps from `top` down to `last`, or until the communities are the components."""
    replica, graph, labels, copies = start
    seed += replica << 40
    vertex_of, volume = np.arange(graph.size, dtype=np.int32), graph.statistics[:, VOLUME].sum()
    enough = _NEARLY_WHOLE * _concentration(graph, graph.components())
    step, steps = top, list[Step]()
    while True:
        before, resolution = labels, 2.0 ** (step * effort.octaves) / copies
        for _ in range(effort.iterations):
            seed += 1
            labels = run_leiden(graph, labels, resolution, seed)
        if steps and np.array_equal(before, labels):
            steps.append(steps[-1])
        else:
            moved = shorten_by_moves(graph, labels, seed, copies, FIRST_LABEL_COST)
            merged = shorten_by_merges(graph, moved, seed, copies)
            steps.append(Step.of(moved[vertex_of], merged[vertex_of]))
        if last is None and step < 0 and _concentration(graph, labels) >= enough:
            return Sweep(top, steps, vertex_of, labels)
        if step == last or graph.size > max(_FINE_GRAIN * count_labels(labels), _MANY_VERTICES):
            groups = refine_partition(graph, labels, null_rate(volume, resolution), seed)
            graph, labels = aggregate_partition(graph, labels, groups)
            vertex_of = groups[vertex_of]
        if step == last:
            return Sweep(top, steps, vertex_of, labels)
        step -= 1


def find_top_step(graph: QuotientGraph, labels: np.ndarray, effort: Effort) -> int:
    """Return the step for the average link's community, or a finer one if most nodes' are small."""
    volumes, nodes = (np.bincount(labels, graph.statistics[:, at]) for at in (VOLUME, SIZE))
    order = np.argsort(volumes, kind="stable")
    median = volumes[order[np.searchsorted(np.cumsum(nodes[order]), nodes.sum() / 2)]]
    by_node = float(volumes.sum() / max(median, 1.0)) / _MOST_COARSER
    by_link = float(volumes.sum() ** 2 / (volumes**2).sum())
    octave = math.floor(math.log2(max(by_link, by_node, _LEAST_TOP_RESOLUTION)))
    return math.floor(octave / effort.octaves)


def _concentration(graph: QuotientGraph, labels: np.ndarray) -> float:
    """Return the chance that two random ends of links have the same label."""
    volumes = np.bincount(labels, graph.statistics[:, VOLUME])
    return float((volumes**2).sum() / volumes.sum() ** 2)
