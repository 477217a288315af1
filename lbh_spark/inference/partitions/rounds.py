"""Greedy moves of vertices between disjoint communities, in a graph of several regions.

In each round, a region's vertices move against the labels that its halo last had, and against the
statistics of the communities that it asked for.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.reach import find_reachable
from lbh_spark.graph.regions.arguments import own_part, scatter, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.regions.tables import Table, add_tables
from lbh_spark.inference.partitions.leiden import FIRST_LABEL_COST, length_objective
from lbh_spark.inference.partitions.moves import Objective, move_vertices, refine_partition
from lbh_spark.inference.partitions.sweep import Solution
from lbh_spark.model.null_model import null_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import COLUMNS, SIZE, VOLUME
from lbh_spark.runtime.kernels.arrays import count_labels, distinct, renumber, sum_by_label
from lbh_spark.runtime.kernels.hashing import factorize

# A region that sees no more nodes than this asks about every community that could draw one.
_FEW_NODES = 1 << 14
# In a larger one, a node with more links than this waits until two of them agree.
_FEW_LINKS = 3.0
# Rounds end once under this share of the vertices moves in one. Later stages mend the rest.
_SETTLED, _MOST_ROUNDS = 0.15, 10


class Labelling(NamedTuple):
    """A partition between two rounds. Its labels are below the number of vertices."""

    labels: np.ndarray  # int32 (vertices,)
    handle: Any  # on the labels of each region's vertices and halo

    @classmethod
    def send(cls, regions: Regions, labels: np.ndarray) -> "Labelling":
        return cls(labels, regions.send(labels))


def move_within_regions(regions: Regions, clusters: np.ndarray, seed: int) -> Labelling:
    """Split each region's clusters into small groups, and move its nodes between those."""
    handle, labels = regions.step(
        _move_within, clusters=own_part(clusters), volume=regions.volume, seed=seed
    )
    return Labelling(np.concatenate(labels), handle)


def move_across_regions(
    regions: Regions, start: Labelling, objective_of: Callable[[np.ndarray], Objective], seed: int
) -> Labelling:
    """Run rounds of moves, each with the objective for the communities' statistics at its start."""
    for turn in range(_MOST_ROUNDS):
        sums, tables = add_tables(regions.map(_report_share, labels=start.handle))
        handle, labels = regions.step(
            _move_across,
            labels=start.handle,
            table=scatter(tables),
            objective=objective_of(sums[sums[:, SIZE] > 0]),
            seed=seed + turn,
            upwards=turn % 2 == 1,
        )
        before, start = start.labels, Labelling(np.concatenate(labels), handle)
        if regions.count == 1 or np.mean(before != start.labels) < _SETTLED:
            break
    return start


def move_nodes(regions: Regions, start: Labelling, label_cost: float, seed: int) -> Solution:
    """Move single nodes while that shortens the description."""
    objective = partial(length_objective, label_cost=label_cost)
    return measure_labelling(regions, move_across_regions(regions, start, objective, seed))


def measure_labelling(regions: Regions, found: Labelling) -> Solution:
    """Number the communities from 0, and count their statistics."""
    shares = regions.map(count_statistics, labels=found.handle)
    labels, numbers = renumber(found.labels), np.empty(regions.node_count, np.int32)
    numbers[found.labels] = labels
    return Solution(labels, sum_statistics(shares, numbers))


def sum_statistics(
    shares: Sequence[tuple[np.ndarray, np.ndarray]], numbers: np.ndarray
) -> np.ndarray:
    """Add up what `count_statistics` gave for each region. Label l gets row `numbers[l]`."""
    names, rows = map(np.concatenate, zip(*shares, strict=True))
    return sum_by_label(numbers[names], rows, count_labels(numbers[names]))


def refine_clusters(region: Region, clusters: np.ndarray, volume: float, seed: int) -> np.ndarray:
    """Split the clusters into small groups, since no later move can split a community."""
    labels = np.append(clusters, np.full(len(region.halo), -1, np.int32))
    groups = refine_partition(QuotientGraph.of_region(region), labels, null_rate(volume), seed)
    return groups + np.int32(region.first)


def count_statistics(region: Region, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels of the region's own vertices, and its share of their statistics."""
    local, names = factorize(labels)
    statistics = QuotientGraph.of_region(region).statistics_by(local)
    return names[: len(statistics)], statistics


def _move_within(
    region: Region, clusters: np.ndarray, volume: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    groups = refine_clusters(region, clusters, volume, seed) - np.int32(region.first)
    start = np.append(groups, np.full(len(region.halo), count_labels(groups), np.int32))
    graph, copies = QuotientGraph.of_region(region), volume / region.adjacency.degrees.sum()
    statistics = graph.statistics_by(start)
    objective = length_objective(statistics, FIRST_LABEL_COST, copies=copies)
    labels = move_vertices(graph, start, statistics, objective, seed) + np.int32(region.first)
    return with_halo(labels), labels


def _move_across(
    region: Region, labels: np.ndarray, table: Table, objective: Objective, seed: int, upwards: bool
) -> tuple[np.ndarray, np.ndarray]:
    graph, rows = QuotientGraph.of_region(region), table.find(labels)
    if len(region.statistics):
        # Two lone vertices in two regions would swap labels for ever. So a round lets vertices
        # join the communities of other regions in one direction only.
        held = np.zeros(len(table.rows) + 1, bool)
        held[rows[: region.size]] = True
        rows[~held[rows] & ((labels >= region.own.stop) != upwards)] = len(table.rows)
    moved = table.communities[move_vertices(graph, rows, table.rows, objective, seed)]
    return with_halo(moved), moved


def _report_share(region: Region, labels: np.ndarray) -> Table:
    """Return the region's share of each community that a vertex might join."""
    graph, (local, names) = QuotientGraph.of_region(region), factorize(labels)
    adjacency = Adjacency(*graph[:3], graph.statistics[:, VOLUME].copy())
    most_links = _FEW_LINKS if len(labels) > _FEW_NODES else np.inf
    wanted = find_reachable(adjacency, Cover.of_labels(local), most_links)
    if len(region.statistics):
        wanted = distinct(
            np.append(wanted, local[graph.heaviest_edges(np.ones(graph.size, int))[1]])
        )
    statistics = graph.statistics_by(local)
    rows = np.zeros((len(wanted), COLUMNS), np.float32)
    rows[: len(statistics)], order = statistics, np.argsort(names[wanted])
    return Table(names[wanted[order]], rows[order])
