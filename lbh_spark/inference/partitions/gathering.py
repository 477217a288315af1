"""Bringing a graph that fits one task, and each of its replicas, to a task that sweeps it."""

from functools import partial

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.regions.arguments import own_part
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.effort import Effort
from lbh_spark.inference.partitions.contraction import Fragment, join_fragments
from lbh_spark.inference.partitions.leiden import shorten_by_merges
from lbh_spark.inference.partitions.rounds import refine_clusters
from lbh_spark.inference.partitions.search import Search
from lbh_spark.inference.partitions.sweep import Solution, SweepInput, sweep_resolutions
from lbh_spark.inference.replicas import replica_seed, thin_region
from lbh_spark.model.description_length import CHANCE
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.runtime.local import LocalEngine


def sweep_nodes(regions: Regions, clusters: np.ndarray, effort: Effort, seed: int) -> list[Search]:
    """Sweep the graph and each replica, with a vertex for each node."""
    groups = regions.concatenate(
        refine_clusters, clusters=own_part(clusters), volume=regions.volume, seed=seed
    )
    count, assemble = effort.replicas + 1, partial(assemble_input, labels=renumber(groups))
    parts = regions.parts(_list_nodes, count=count, seed=seed)
    starts = parts.exchange(assemble, count, count * regions.link_count)
    try:
        return regions.engine.map(partial(_search, effort=effort, seed=seed), starts)
    finally:
        starts.release()


def assemble_input(
    number: int,
    fragments: list[Fragment],
    labels: np.ndarray,
    top: int | None = None,
    first: int = 0,
) -> SweepInput:
    """Make block `number` of a shuffle, whose blocks are the replicas from the `first` on."""
    whole = join_fragments(0, fragments, np.array([0, len(labels)]))
    return SweepInput(first + number, QuotientGraph.of_region(whole), labels, top)


def _search(start: SweepInput, effort: Effort, seed: int) -> Search:
    regions = Regions.whole(Adjacency.from_lists(*start.graph[:3]), LocalEngine())
    search = Search.of(regions, sweep_resolutions(start, effort, seed), regions.order, seed)
    found = [*search.sweep.steps, search.combined]
    if start.replica or max(solution.saved for solution in found) > CHANCE * regions.volume / 2:
        return search
    # A few communities may still beat chance, once all the others have merged into one.
    merged = (shorten_by_merges(start.graph, solution.labels, seed) for solution in found)
    solutions = (Solution(labels, start.graph.statistics_by(labels)) for labels in merged)
    return search._replace(merged=max(solutions, key=lambda solution: solution.saved))


def _list_nodes(region: Region, count: int, seed: int) -> list[Fragment]:
    """Return a fragment for each replica. Replica 0 is the graph itself."""
    nodes, fragments = region.nodes, []
    neighbours = nodes[region.adjacency.neighbours]
    for replica in range(count):
        seen = thin_region(region, replica_seed(seed, replica)) if replica else region
        offsets, _, weights, statistics = QuotientGraph.of_region(seen)
        fragments.append(Fragment(nodes[: region.size], statistics, offsets, neighbours, weights))
    return fragments
