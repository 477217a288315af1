"""From regions to the quotient graph that is swept: the nodes, or in a large graph small groups.

A region's nodes move against the labels that its halo last had, and the statistics it was sent.
"""

from collections.abc import Sequence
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
from lbh_spark.inference.partitions.sweep import SweepInput
from lbh_spark.inference.replicas import thin_region
from lbh_spark.model.null_model import null_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import COLUMNS, SIZE, VOLUME
from lbh_spark.runtime.engine import Blocks
from lbh_spark.runtime.kernels.arrays import (
    count_labels,
    distinct,
    renumber,
    segment_ids,
    sum_by_label,
)
from lbh_spark.runtime.kernels.hashing import factorize

# The edges of a community that leave its region: so many for each member, and at least so many.
# A small region may send `_FREE_EDGES` in all, and ask about as many communities.
_EDGES, _LEAST_EDGES, _FREE_EDGES = 0.5, 2, 1 << 14
# In a larger one, a node with more links than this waits until two of them agree.
_FEW_LINKS = 3.0
# Rounds of node moves across regions, after one within each. Fewer leave too many nodes misplaced.
_ROUNDS = 3
# Up to here the nodes themselves are swept. Past it, that one task would be most of the run.
_MOST_NODES, _MOST_LINKS = 1 << 17, 1 << 22


class Fragment(NamedTuple):
    """A region's part of a quotient graph."""

    vertices: np.ndarray
    statistics: np.ndarray
    left: np.ndarray
    right: np.ndarray
    weights: np.ndarray


def fits_one_task(regions: Regions) -> bool:
    small = regions.node_count <= _MOST_NODES and regions.link_count <= _MOST_LINKS
    return small or regions.count == 1


def gather_nodes(regions: Regions, clusters: np.ndarray, count: int, seed: int) -> Blocks:
    """Make a `SweepInput` of all nodes for each of `count` replicas. The caller releases them."""
    groups = regions.concatenate(
        _refine_clusters, clusters=own_part(clusters), volume=regions.volume, seed=seed
    )
    parts, size = regions.parts(_list_nodes, count=count, seed=seed), count * regions.link_count
    return parts.exchange(partial(_assemble_nodes, labels=renumber(groups)), count, size)


def aggregate_nodes(
    regions: Regions, clusters: np.ndarray, count: int, seed: int
) -> tuple[Sequence[SweepInput], Sequence[np.ndarray]]:
    """Collect a `SweepInput` of small groups for each replica, with the vertex of each node."""
    (labels,) = regions.step(
        _move_within, clusters=own_part(clusters), volume=regions.volume, count=count, seed=seed
    )
    shares = regions.map(_count_shares, labels=labels, seed=seed)
    for turn in range(1, _ROUNDS + 1):
        sums, tables = zip(*map(add_tables, zip(*shares, strict=True)), strict=True)
        objectives = [length_objective(own[own[:, SIZE] > 0], FIRST_LABEL_COST) for own in sums]
        own_tables = scatter(list(zip(*tables, strict=True)))
        labels, shares = regions.step(
            _move_across,
            labels=labels,
            tables=own_tables,
            objectives=objectives,
            seed=seed,
            turn=turn,
        )
    fragments = list(zip(*regions.map(_contract_region, labels=labels, seed=seed), strict=True))

    def assemble(replica: int) -> tuple[SweepInput, np.ndarray]:
        # Vertices keep the order of their labels, and so lie region by region.
        ids, rows, left, right, weights = map(np.concatenate, zip(*fragments[replica], strict=True))
        names, numbers = distinct(ids), np.empty(regions.node_count, np.int32)
        numbers[names] = alone = np.arange(len(names), dtype=np.int32)
        graph = _join_fragments(
            [Fragment(numbers[ids], rows, numbers[left], numbers[right], weights)]
        )
        vertex_of = numbers[np.concatenate([own[replica] for own in shares])]
        return SweepInput(replica, graph, alone), vertex_of

    starts, vertices = zip(*regions.engine.driver.map(assemble, range(count)), strict=True)
    return starts, vertices


def community_graph(regions: Regions, cover: Cover) -> QuotientGraph:
    """Collect each community's statistics and its heaviest edges.

    A node in several communities lends its links to one of them.
    """
    count = cover.community_count
    fragments = regions.map(_contract_cover, cover=with_halo(cover), spare=count)
    vertices = np.arange(count + 1, dtype=np.int32)
    return _join_fragments(fragments, count + 1).subgraph(vertices[:-1], vertices)


def _contract_cover(region: Region, cover: Cover, spare: int) -> Fragment:
    counts = cover.counts
    slots = np.where(counts > 0, cover.offsets[:-1] + region.nodes % np.maximum(counts, 1), -1)
    return _contract_region(region, np.append(cover.communities, np.int32(spare))[slots, None], 0)[
        0
    ]


def _join_fragments(fragments: Sequence[Fragment], count: int = 0) -> QuotientGraph:
    ids, rows, left, right, weights = map(np.concatenate, zip(*fragments, strict=True))
    statistics = sum_by_label(ids, rows, count or count_labels(ids))
    return QuotientGraph.from_edges(left, right, weights, statistics, mirrored=True)


def _assemble_nodes(replica: int, fragments: list[Fragment], labels: np.ndarray) -> SweepInput:
    return SweepInput(replica, _join_fragments(fragments), labels)


def _refine_clusters(region: Region, clusters: np.ndarray, volume: float, seed: int) -> np.ndarray:
    """Split the clusters into small groups, since no later move can split a community."""
    labels = np.append(clusters, np.full(len(region.halo), -1, np.int32))
    groups = refine_partition(QuotientGraph.of(region.adjacency), labels, null_rate(volume), seed)
    return groups + np.int32(region.first)


def _move_within(
    region: Region, clusters: np.ndarray, volume: float, count: int, seed: int
) -> tuple[np.ndarray]:
    """Move nodes between the region's own groups. Return a column of labels for each replica."""
    groups, columns = _refine_clusters(region, clusters, volume, seed) - np.int32(region.first), []
    start = np.append(groups, np.full(len(region.halo), count_labels(groups), np.int32))
    copies = volume / region.adjacency.degrees.sum()
    for replica in range(count):
        graph = _replica_graph(region, replica, seed)
        statistics = graph.statistics_by(start)
        objective = length_objective(statistics, FIRST_LABEL_COST, copies=copies)
        columns.append(move_vertices(graph, start, statistics, objective, seed))
    return (with_halo(np.column_stack(columns) + np.int32(region.first)),)


def _count_shares(region: Region, labels: np.ndarray, seed: int) -> list[Table]:
    columns = enumerate(labels.T)
    return [_count_share(_replica_graph(region, at, seed), own.copy()) for at, own in columns]


def _count_share(graph: QuotientGraph, labels: np.ndarray) -> Table:
    """Return the region's share of the statistics of each community that its nodes might join."""
    local, names = factorize(labels)
    adjacency = Adjacency(*graph[:3], graph.statistics[:, VOLUME].copy())
    most_links = _FEW_LINKS if len(labels) > _FREE_EDGES else np.inf
    wanted = find_reachable(adjacency, Cover.of_labels(local), most_links)
    statistics = graph.statistics_by(local)
    rows = np.zeros((len(wanted), COLUMNS), np.float32)
    rows[: len(statistics)], order = statistics, np.argsort(names[wanted])
    return Table(names[wanted[order]], rows[order])


def _move_across(
    region: Region,
    labels: np.ndarray,
    tables: Sequence[Table],
    objectives: Sequence[Objective],
    seed: int,
    turn: int,
) -> tuple[np.ndarray, list[Any]]:
    """Return new labels, and the shares for the next round; after the last, the labels again."""
    columns, shares = [], list[Any]()
    for replica, (table, objective) in enumerate(zip(tables, objectives, strict=True)):
        graph, seen = _replica_graph(region, replica, seed), labels[:, replica].copy()
        rows = move_vertices(graph, table.find(seen), table.rows, objective, seed + turn)
        own = seen[: region.size] = table.communities[rows]
        columns.append(own)
        shares.append(_count_share(graph, seen) if turn < _ROUNDS else own)
    return with_halo(np.column_stack(columns)), shares


def _contract_region(region: Region, labels: np.ndarray, seed: int) -> list[Fragment]:
    share, found = max(_EDGES, _FREE_EDGES / region.size) if len(region.halo) else np.inf, []
    for replica, column in enumerate(labels.T):
        local, ids = factorize(column.copy())
        graph = _replica_graph(region, replica, seed).contract(local)
        limits = np.clip(share * graph.statistics[:, SIZE], _LEAST_EDGES, len(ids))
        left, right, weights = graph.heaviest_edges(limits.astype(np.int64))
        found.append(Fragment(ids[: graph.size], graph.statistics, ids[left], ids[right], weights))
    return found


def _list_nodes(region: Region, count: int, seed: int) -> list[Fragment]:
    ids = region.nodes
    left, right = ids[segment_ids(region.adjacency.offsets)], ids[region.adjacency.neighbours]
    graphs = (_replica_graph(region, replica, seed) for replica in range(count))
    return [Fragment(ids[: region.size], it.statistics, left, right, it.weights) for it in graphs]


def _replica_graph(region: Region, replica: int, seed: int) -> QuotientGraph:
    """Return a replica of the region. Replica 0 is the region itself."""
    region = thin_region(region, seed + (replica << 40)) if replica else region
    return QuotientGraph.of(region.adjacency)
