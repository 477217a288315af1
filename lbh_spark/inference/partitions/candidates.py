"""*Candidates*: the sweep's partitions, each with the nats that it saves and its stability."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.levels import Level, Partition, to_cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.effort import Effort, effort_for
from lbh_spark.inference.partitions.aggregation import aggregate_nodes, fits_one_task, gather_nodes
from lbh_spark.inference.partitions.passes import SUBGRAPH_SIZE, sweep_in_passes
from lbh_spark.inference.partitions.sweep import Sweep, SweepInput, sweep_from_top
from lbh_spark.inference.stability import find_representatives, partition_stability
from lbh_spark.model.description_length import membership_length, nats_saved_by_partition
from lbh_spark.model.null_model import expected_links, null_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import INSIDE, SIZE

# Caps the odds of a partition that always comes back. Less favours coarse answers, such as the
# connected components; more lets a smooth cloud of points be cut into tiles.
_DOUBT = 0.14
# The share of the labels' cost that the score is spared, since faint communities cannot pay for
# their own. With all of it, the finest candidate always wins.
_REBATE = 0.15


class Candidate(NamedTuple):
    labels: np.ndarray  # int32 (vertices,)
    sizes: np.ndarray
    saved: float  # nats
    step: int  # of the sweep, from 0; -1 for the whole graph as one community
    merged: bool
    # These are filled in on the driver.
    vertex_of: np.ndarray = np.empty(0, np.int32)
    replicas: tuple[Partition, ...] = ()  # at this step and the two beside it
    stability: float = 0.0

    @property
    def partition(self) -> Partition:
        return Partition(self.labels, self.vertex_of)

    @property
    def level(self) -> Level:
        return Level(to_cover(self.partition), self.replicas)

    @property
    def score(self) -> float:
        """The nats saved, with labels a little cheaper, times the odds that it comes back."""
        odds = self.stability / (1 - self.stability + _DOUBT)
        return (self.saved + _REBATE * membership_length(self.sizes)) * odds


def find_partitions(regions: Regions, clusters: np.ndarray, seed: int) -> list[Candidate]:
    """Sweep the graph and its replicas. The first candidate is the whole graph as one community."""
    effort = effort_for(regions.link_count)
    candidates, (own, *others), vertices = _run_sweeps(regions, clusters, effort, seed)

    def attach(candidate: Candidate, vertices: Sequence[np.ndarray]) -> Candidate:
        whole, step = Partition(candidates[0].labels, vertices[0]), candidate.step
        replicas = [whole] if step < 0 else []  # no thinning changes the whole
        for other, vertex_of in zip(others, vertices[1:], strict=True) if step >= 0 else ():
            for near in (max(step - 1, 0), step, step + 1):
                at = max(near + other.top - own.top, 0)
                found = other.steps[at].labels(candidate.merged) if at < len(other.steps) else None
                replicas.append(whole if found is None else Partition(found, vertex_of))
        return candidate._replace(vertex_of=vertices[0], replicas=tuple(replicas))

    nodes, masses = find_representatives(vertices)
    few = [vertex_of[nodes] for vertex_of in vertices]

    def complete(candidate: Candidate) -> Candidate:
        sample = attach(candidate, few)
        # Interpolated to steps half an octave away. Farther ones would tell against coarse
        # candidates, which change most from step to step.
        weights = np.resize([1, 6 * effort.octaves - 2, 1], len(sample.replicas))
        stability = partition_stability(sample.partition, sample.replicas, weights, masses)
        return attach(candidate, vertices)._replace(stability=stability)

    return regions.engine.driver.map(complete, candidates)


def _run_sweeps(
    regions: Regions, clusters: np.ndarray, effort: Effort, seed: int
) -> tuple[list[Candidate], Sequence[Sweep], Sequence[np.ndarray]]:
    """Return the candidates; and for the graph and each replica, its sweep and nodes' vertices."""
    engine, work = regions.engine, partial(_sweep_and_list, effort=effort, seed=seed)
    if fits_one_task(regions):
        blocks = gather_nodes(regions, clusters, effort.replicas + 1, seed)
        try:
            listed, sweeps = zip(*engine.map(work, blocks), strict=True)
        finally:
            blocks.release()
        return listed[0], sweeps, [np.arange(regions.node_count, dtype=np.int32)] * len(sweeps)
    starts, vertices = aggregate_nodes(regions, clusters, effort.replicas + 1, seed)
    if starts[0].graph.size <= SUBGRAPH_SIZE:
        listed, sweeps = zip(*engine.map(work, starts), strict=True)
        return listed[0], sweeps, vertices
    passed = sweep_in_passes(engine, starts, effort, seed)
    return _list_candidates(starts[0].graph, passed[0]), passed, vertices


def _sweep_and_list(start: SweepInput, effort: Effort, seed: int) -> tuple[list[Candidate], Sweep]:
    sweep = sweep_from_top(start, effort, seed)
    return [] if start.replica else _list_candidates(start.graph, sweep), sweep


def _list_candidates(graph: QuotientGraph, sweep: Sweep) -> list[Candidate]:
    unlisted = graph.unlisted_links()
    rate = null_rate(max(unlisted.sum(), 0.5))

    def measure(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        statistics, ends = graph.statistics_by(labels), np.bincount(labels, unlisted)
        statistics[:, INSIDE] += expected_links(rate, ends, ends) / 2  # they fall at random
        return labels, statistics[:, SIZE].copy(), nats_saved_by_partition(statistics)

    candidates = [Candidate(*measure(graph.components()), -1, True)]
    for at, step in enumerate(sweep.steps):
        if at == 0 or step is not sweep.steps[at - 1]:
            merged = labels, sizes, saved = measure(step.merged)
            unmerged = merged if step.unmerged is None else measure(step.unmerged)
        if not np.array_equal(labels, candidates[0].labels):
            candidates.append(Candidate(*merged, at, True))
        # Communities that barely pay for their labels merge on a replica, even if not here.
        if step.unmerged is not None or saved < _REBATE * membership_length(sizes):
            candidates.append(Candidate(*unmerged, at, False))
    return candidates
