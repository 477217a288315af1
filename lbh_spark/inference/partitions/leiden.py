"""Searches for one partition: Leiden on modularity, and moves that shorten the description."""

import math

import numpy as np

from lbh_spark.inference.partitions.moves import Objective, move_vertices, refine_partition
from lbh_spark.model.description_length import fit_background
from lbh_spark.model.null_model import exposure, null_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import INSIDE, SIZE, SQUARES, VOLUME
from lbh_spark.runtime.kernels.arrays import count_labels, renumber

# Nodes first move with their labels at this share of the cost, or the rough communities of a fine
# scale would drain into the largest before they had found their members.
FIRST_LABEL_COST = 0.5
# When whole groups move, a community counts as at most this many times as dense as the background.
# In a large graph it is far more, and the few links of one shared member would merge two.
MOST_CONTRAST = 80.0


def run_leiden(
    graph: QuotientGraph, labels: np.ndarray, resolution: float, seed: int
) -> np.ndarray:
    """Run one iteration of the Leiden algorithm from these labels, and return the new ones."""
    objective = Objective(True, null_rate(float(graph.statistics[:, VOLUME].sum()), resolution))
    vertex_of = np.arange(graph.size)
    while True:
        statistics = graph.statistics_by(labels)
        labels = renumber(
            move_vertices(graph, labels, statistics, objective, seed + graph.size, may_found=True)
        )
        groups = refine_partition(graph, labels, objective.rate, seed - graph.size)
        if count_labels(groups) == graph.size:
            return renumber(labels[vertex_of])
        graph, labels = aggregate_partition(graph, labels, groups)
        vertex_of = groups[vertex_of]


def aggregate_partition(
    graph: QuotientGraph, labels: np.ndarray, groups: np.ndarray
) -> tuple[QuotientGraph, np.ndarray]:
    """Contract the groups, each of which lies in one community. Return the graph and its labels."""
    coarse = graph.contract(groups)
    coarse_labels = np.empty(coarse.size, np.int32)
    coarse_labels[groups] = labels
    return coarse, coarse_labels


def run_leiden_by_component(
    graph: QuotientGraph, components: np.ndarray, labels: np.ndarray, resolution: float, seed: int
) -> np.ndarray:
    """Run Leiden on many components at once, each with its own volume in the null model."""
    statistics = graph.statistics.copy()
    statistics[:, VOLUME] /= np.sqrt(np.bincount(components, statistics[:, VOLUME]))[components]
    resolution *= statistics[:, VOLUME].sum()
    return run_leiden(graph._replace(statistics=statistics), labels, resolution, seed)


def shorten_by_moves(
    graph: QuotientGraph, labels: np.ndarray, seed: int, label_cost: float = FIRST_LABEL_COST
) -> np.ndarray:
    """Move single vertices while that shortens the description."""
    statistics = graph.statistics_by(labels)
    merging = graph.size < statistics[:, SIZE].sum()
    objective = length_objective(statistics, label_cost, merging=merging)
    return renumber(move_vertices(graph, labels, statistics, objective, seed))


def shorten_by_merges(graph: QuotientGraph, labels: np.ndarray, seed: int) -> np.ndarray:
    """Find the shortest description nearby: move vertices, merge communities, and move again."""
    labels = shorten_by_moves(graph, labels, seed, 1.0)
    coarse = graph.contract(labels)
    objective = length_objective(coarse.statistics, 1.0, merging=True)
    while True:
        alone = np.arange(coarse.size, dtype=np.int32)
        merged = renumber(move_vertices(coarse, alone, coarse.statistics, objective, seed))
        if count_labels(merged) == coarse.size:
            return shorten_by_moves(graph, labels, seed, 1.0)
        coarse, labels = coarse.contract(merged), merged[labels]


def length_objective(
    statistics: np.ndarray, label_cost: float, *, merging: bool = False, copies: float = 1.0
) -> Objective:
    """Return the objective of nats saved, over the background that these communities leave.

    That is never denser than the null model. If the communities are only a part of the graph, it is
    taken to be so many `copies` of them.
    """
    volume = copies * float(statistics[:, VOLUME].sum())
    rate = min(fit_background(statistics, volume, copies), null_rate(volume))
    if merging:
        pairs = float(exposure(statistics[:, VOLUME], statistics[:, SQUARES]).sum())
        rate = max(rate, float(statistics[:, INSIDE].sum()) / max(pairs, 1) / MOST_CONTRAST)
    community_cost = math.log(statistics[:, SIZE].sum() / len(statistics) ** 2 / copies)
    return Objective(False, rate, label_cost, community_cost)
