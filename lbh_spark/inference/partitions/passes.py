"""A resolution sweep that is too large for one task, in passes of a few steps.

Fine communities are local, so a pass sweeps subgraphs side by side. Then the graph is contracted,
and cut into fewer subgraphs for the next pass, until one is left.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.regions.node_values import concatenate_labels
from lbh_spark.inference.effort import Effort
from lbh_spark.inference.partitions.sweep import (
    Step,
    Sweep,
    SweepInput,
    find_top_step,
    sweep_resolutions,
)
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import VOLUME
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.arrays import (
    connected_components,
    count_labels,
    cut_evenly,
    group_by,
    invert_order,
    renumber,
)

# The vertices of a subgraph, and the edges that each vertex keeps after a contraction.
SUBGRAPH_SIZE, _KEPT_EDGES = 1 << 15, 8
# Of resolution in a pass, which leaves a few times fewer vertices.
_OCTAVES = 6


class _Progress(NamedTuple):
    """One replica's sweep, between two passes."""

    start: SweepInput  # of the next pass
    vertex_of: np.ndarray  # for each vertex that it began with
    steps: list[Step]


def sweep_in_passes(
    engine: Engine, starts: Sequence[SweepInput], effort: Effort, seed: int
) -> list[Sweep]:
    top = step = find_top_step(starts[0].graph, starts[0].labels, effort)
    sweeps = [_Progress(start, start.labels, []) for start in starts]
    while True:
        count = -(-sweeps[0].start.graph.size // SUBGRAPH_SIZE) if step > 0 else 1
        last = step + 1 - math.ceil(_OCTAVES / effort.octaves) if count > 1 else None
        cuts = engine.driver.map(partial(_cut_graph, count=count), [it.start for it in sweeps])
        run_pass = partial(sweep_resolutions, top=step, last=last, effort=effort, seed=seed)
        done = iter(engine.map(run_pass, [one for _, subgraphs in cuts for one in subgraphs]))
        joins = [
            partial(_join_pieces, sweep, places, [*islice(done, len(subgraphs))], last is None)
            for sweep, (places, subgraphs) in zip(sweeps, cuts, strict=True)
        ]
        sweeps = engine.driver.map(lambda join: join(), joins)
        if last is None:
            return [Sweep(top, it.steps, it.vertex_of, it.start.labels) for it in sweeps]
        step = last - 1


def _cut_graph(start: SweepInput, count: int) -> tuple[np.ndarray, list[SweepInput]]:
    """Return each vertex's place, and subgraphs. A vertex goes with its heaviest edge."""
    replica, graph, labels, _ = start
    if count == 1:
        return np.arange(graph.size, dtype=np.int32), [start]
    trees = connected_components(graph.size, *graph.heaviest_edges(np.ones(graph.size, int))[:2])
    order, volumes = group_by(trees, count_labels(trees))[1], graph.statistics[:, VOLUME]
    places, subgraphs = invert_order(order), []
    for first, end in pairwise(cut_evenly(np.ones(graph.size), count)):
        own = order[first:end]
        subgraph, copies = (
            graph.subgraph(own, places - np.int32(first)),
            volumes.sum() / volumes[own].sum(),
        )
        subgraphs.append(SweepInput(replica, subgraph, renumber(labels[own]), copies))
    return places, subgraphs


def _join_pieces(
    sweep: _Progress, places: np.ndarray, pieces: list[Sweep], last: bool
) -> _Progress:
    start, vertex_of, steps = sweep
    first = places[vertex_of]
    for step in zip(*(piece.steps for piece in pieces), strict=True):
        both = (
            concatenate_labels([own.labels(merged) for own in step]) for merged in (False, True)
        )
        steps = [*steps, Step.of(*(labels[first] for labels in both))]
    if last:
        return _Progress(start, vertex_of, steps)
    groups = concatenate_labels([piece.groups for piece in pieces])[places]
    graph = start.graph.contract(groups)
    limits = np.full(graph.size, _KEPT_EDGES * max(SUBGRAPH_SIZE // graph.size, 1))
    graph = QuotientGraph.from_edges(*graph.heaviest_edges(limits), graph.statistics, mirrored=True)
    labels = concatenate_labels([piece.labels for piece in pieces])
    return _Progress(SweepInput(start.replica, graph, labels), groups[vertex_of], steps)
