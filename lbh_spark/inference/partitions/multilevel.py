"""The resolution sweep on a graph that is too large for one task.

It is Leiden with a lower resolution at each level: move the vertices, refine the communities into
groups, and contract those. Each quotient graph lies in regions, until one task can take over.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.effort import Effort
from lbh_spark.inference.partitions.contraction import (
    contract_regions,
    plan_contraction,
    shuffle_contracted,
)
from lbh_spark.inference.partitions.gathering import assemble_input
from lbh_spark.inference.partitions.leiden import FIRST_LABEL_COST, length_objective
from lbh_spark.inference.partitions.moves import Objective, refine_partition
from lbh_spark.inference.partitions.rounds import (
    Labelling,
    measure_labelling,
    move_across_regions,
    move_within_regions,
)
from lbh_spark.inference.partitions.search import Search
from lbh_spark.inference.partitions.sweep import (
    Solution,
    Sweep,
    find_top_step,
    resolution_at,
    sweep_resolutions,
)
from lbh_spark.inference.replicas import replica_seed
from lbh_spark.model.null_model import null_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.runtime.engine import Blocks
from lbh_spark.runtime.kernels.arrays import (
    connected_components,
    count_labels,
    group_by,
    invert_order,
    renumber,
)
from lbh_spark.runtime.memory import return_free_memory

# A quotient graph's regions hold this many times as many edges. An edge is little work there, and
# each region's halo is most of the vertices, so more regions would only multiply the messages.
_LARGER = 8


class _Handover(NamedTuple):
    """A sweep as far as it ran in regions. Its steps label the first quotient graph's vertices."""

    sweep: Sweep
    first_vertices: np.ndarray  # for each node
    last_vertices: np.ndarray  # in the last quotient graph, for each vertex of the first
    rest: Blocks  # one `SweepInput`


def sweep_multilevel(
    graphs: Sequence[Regions], clusters: np.ndarray, effort: Effort, seed: int
) -> list[Search]:
    """Sweep the graph, which comes first, and each replica."""
    engine, begun = graphs[0].engine, []
    with ExitStack() as held:
        for replica, graph in enumerate(graphs):
            own_seed = replica_seed(seed, replica)
            begun.append(_sweep_in_regions(graph, clusters, replica, effort, own_seed))
            held.callback(begun[-1].rest.release)
        starts = engine.union([own.rest for own in begun])
        held.callback(starts.release)
        ends = engine.map(partial(sweep_resolutions, effort=effort, seed=seed), starts)
    return [
        Search.of(graph, own.sweep.continue_with(end, own.last_vertices), own.first_vertices, seed)
        for graph, own, end in zip(graphs, begun, ends, strict=True)
    ]


def _sweep_in_regions(
    graph: Regions, clusters: np.ndarray, replica: int, effort: Effort, seed: int
) -> _Handover:
    region_size = _LARGER * (graph.link_count // graph.count + 1)
    first_vertices, top = _group_nodes(graph, clusters, effort, seed)
    groups, sweep = first_vertices, Sweep(top, [])
    labels = vertex_of = np.arange(count_labels(groups), dtype=np.int32)
    with ExitStack() as held:
        while (plan := plan_contraction(graph, groups, region_size)).region_count > 1:
            graph = contract_regions(graph, plan)
            held.close()
            held.callback(graph.release)
            rate = null_rate(graph.volume, resolution_at(sweep.next_step, effort))
            step, groups, labels = _take_step(graph, labels, rate, seed + (len(sweep.steps) << 8))
            sweep.steps.append(step.project(vertex_of))
            vertex_of = groups[vertex_of]
        step_number = sweep.next_step if sweep.steps else None
        assemble = partial(assemble_input, labels=renumber(labels), top=step_number, first=replica)
        return_free_memory()
        rest = shuffle_contracted(graph, plan, assemble)
    return_free_memory()
    return _Handover(sweep, first_vertices, vertex_of, rest)


def _group_nodes(
    regions: Regions, clusters: np.ndarray, effort: Effort, seed: int
) -> tuple[np.ndarray, int]:
    """Find the small groups that are the first vertices, and the step that suits their size."""
    start = move_within_regions(regions, clusters, seed)
    objective = partial(length_objective, label_cost=FIRST_LABEL_COST)
    groups = renumber(move_across_regions(regions, start, objective, seed + 1).labels)
    return groups, find_top_step(np.bincount(groups), np.bincount(groups, regions.degrees), effort)


def _take_step(
    graph: Regions, labels: np.ndarray, rate: float, seed: int
) -> tuple[Solution, np.ndarray, np.ndarray]:
    """Return the step at this rate of the null model, and what `_refine_communities` does."""
    start = Labelling.send(graph, labels)
    found = move_across_regions(graph, start, lambda _: Objective(True, rate), seed)
    return measure_labelling(graph, found), *_refine_communities(graph, found, rate, seed)


def _refine_communities(
    graph: Regions, found: Labelling, rate: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Split communities into groups. Return each vertex's group, and each group's community.

    Groups are numbered community by community, so that the next regions cut few communities. A
    community is labelled by its first group.
    """
    partners = graph.concatenate(_find_partners, labels=found.handle, rate=rate, seed=seed)
    groups = connected_components(graph.node_count, graph.order, partners)
    communities = np.empty(count_labels(groups), np.int32)
    communities[groups] = renumber(found.labels)
    firsts, order = group_by(communities, count_labels(communities))
    return invert_order(order)[groups], firsts[communities[order]].astype(np.int32)


def _find_partners(region: Region, labels: np.ndarray, rate: float, seed: int) -> np.ndarray:
    """Return for each vertex another of its group, or itself.

    One that is left alone here goes with its heaviest edge in its community, which may lead to
    another region. Otherwise the leaves of a large star would never be contracted.
    """
    graph, own = QuotientGraph.of_region(region), labels.copy()
    own[region.size :] = -1
    groups = refine_partition(graph, own, rate, seed)
    firsts, members = group_by(groups, count_labels(groups))
    partners, alone = members[firsts[groups]], np.diff(firsts)[groups] == 1
    inside = labels[graph.neighbours] == labels[: graph.size].repeat(np.diff(graph.offsets))
    left, right, _ = graph.keep_edges(inside).heaviest_edges(alone.astype(np.int64))
    partners[left] = right
    return region.nodes[partners]
