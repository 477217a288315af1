"""Coarser copies of a graph, on which the layout finds its overall shape cheaply."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.runtime.kernels.arrays import count_labels, offsets_of, renumber
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.steps.linkspace.ties import (
    Rows,
    TieGraph,
    TieList,
    concatenate_rows,
    even_bounds,
    partition_ties,
)

# Larger groups make the layout cheaper, and start to join true communities.
_GROUP_SIZE = 8
_PASSES = 3
# A point with no tie still needs a mass, or its tree cell would have no centre.
MIN_MASS = np.float32(1e-12)
# How many of each point's strongest ties the driver groups by, from the finest graph on.
_WIDTHS = (6, 16, 0)
# A coarse graph with at most this many ties for each original point is as small as the edge list.
_DRIVER_TIES_PER_POINT = 8


@dataclass(frozen=True)
class LayoutGraph:
    """A graph to lay out: the original, or one of its coarser copies."""

    ties: TieGraph
    mass: np.ndarray  # float32 (points,): weighted degree, counting ties inside a group
    planes: np.ndarray  # int64 offsets of the points of each plane


class TieSummary(NamedTuple):
    """A few numbers for each point of a graph, small enough to collect on the driver."""

    degrees: np.ndarray  # weighted
    strongest: Rows  # each point's heaviest ties
    tie_count: int


def coarsen_graph(
    ties: TieGraph, planes: np.ndarray, depth: int, distribute_above: int, cleanup: ExitStack
) -> tuple[list[LayoutGraph], list[np.ndarray]]:
    """Return `depth` graphs from fine to coarse, and each point's group in the next graph."""

    def fetch_if_small(graph: LayoutGraph, summary: TieSummary, limit: int) -> LayoutGraph:
        if summary.tie_count > limit:
            return graph
        return replace(graph, ties=cleanup.enter_context(graph.ties.move_to_driver()))

    summary = summarise_ties(ties, _WIDTHS[0])
    graphs = [fetch_if_small(LayoutGraph(ties, summary.degrees, planes), summary, distribute_above)]
    groupings = []
    coarse_limit = max(distribute_above, _DRIVER_TIES_PER_POINT * ties.point_count)
    for width in _WIDTHS[1:depth]:
        finer = graphs[-1]
        groupings.append(group_points(summary.strongest, finer.mass, finer.planes, _GROUP_SIZE))
        graph = contract_groups(finer, groupings[-1], summary.tie_count)
        summary = summarise_ties(cleanup.enter_context(graph.ties), width)
        graphs.append(fetch_if_small(graph, summary, coarse_limit))
    return graphs, groupings


def summarise_ties(ties: TieGraph, width: int) -> TieSummary:
    """Collect each point's weighted degree and its `width` heaviest ties."""
    degrees, strongest, counts = zip(*ties.map(_summarise_block, width=width), strict=True)
    return TieSummary(
        np.maximum(np.concatenate(degrees), MIN_MASS), concatenate_rows(strongest), sum(counts)
    )


def _summarise_block(rows: Rows, width: int) -> TieSummary:
    kept = offsets_of(np.minimum(np.diff(rows.offsets), width))
    degrees, *strongest = _select_strongest(rows, kept)
    return TieSummary(degrees, Rows(rows.block, rows.first, kept, *strongest), len(rows.targets))


@kernel
def _select_strongest(rows: Rows, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's total weight, and its heaviest ties laid out by the offsets `kept`."""
    _, _, offsets, targets, weights = rows
    degrees = np.zeros(len(offsets) - 1, np.float32)
    best_targets, best_weights = np.empty(kept[-1], np.int32), np.zeros(kept[-1], np.float32)
    for row in range(len(degrees)):
        filled = kept[row]
        for tie in range(offsets[row], offsets[row + 1]):
            weight = weights[tie]
            degrees[row] += weight
            if filled < kept[row + 1]:
                filled += 1
            elif filled == kept[row] or weight <= best_weights[filled - 1]:
                continue
            slot = filled - 1
            while slot > kept[row] and best_weights[slot - 1] < weight:
                best_targets[slot] = best_targets[slot - 1]
                best_weights[slot] = best_weights[slot - 1]
                slot -= 1
            best_targets[slot], best_weights[slot] = targets[tie], weight
    return degrees, best_targets, best_weights


@kernel
def group_points(strongest: Rows, mass: np.ndarray, planes: np.ndarray, size: int) -> np.ndarray:
    """Move each point in turn to the group that gains most modularity, up to `size` points."""
    _, _, offsets, targets, weights = strongest
    groups = np.arange(len(mass), dtype=np.int32)
    sizes = np.ones(len(mass), np.int32)
    masses = mass.astype(np.float64)
    weight_to = np.zeros(len(mass), np.float32)
    for plane in range(len(planes) - 1):
        start, end = planes[plane], planes[plane + 1]
        total = masses[start:end].sum()
        for _ in range(_PASSES):
            for point in range(start, end):
                best = groups[point]
                sizes[best] -= 1
                masses[best] -= mass[point]
                for tie in range(offsets[point], offsets[point + 1]):
                    if tie + 48 < len(targets):
                        prefetch(groups, targets[tie + 48])
                        later_group = groups[targets[tie + 24]]
                        prefetch(weight_to, later_group)
                        prefetch(masses, later_group)
                    weight_to[groups[targets[tie]]] += weights[tie]
                share = mass[point] / total
                best_gain = weight_to[best] - share * masses[best]
                for tie in range(offsets[point], offsets[point + 1]):
                    other = groups[targets[tie]]
                    gain = weight_to[other] - share * masses[other]
                    if gain > best_gain and sizes[other] < size:
                        best, best_gain = other, gain
                    weight_to[other] = 0
                groups[point] = best
                sizes[best] += 1
                masses[best] += mass[point]
    return renumber(groups)


def contract_groups(graph: LayoutGraph, groups: np.ndarray, tie_count: int) -> LayoutGraph:
    """Build the graph with a point for each group, summing the weights between two groups."""
    count, engine = count_labels(groups), graph.ties.engine
    bounds = even_bounds(count, engine.block_count(tie_count // 2))
    produce = partial(_contract_block, groups=groups, bounds=bounds)
    ties = TieGraph.gather(engine, produce, graph.ties.blocks, bounds, add_repeats=True)
    mass = np.bincount(groups, graph.mass).astype(np.float32)
    return LayoutGraph(ties, mass, np.append(groups[graph.planes[:-1]], count).astype(np.int64))


def _contract_block(rows: Rows, groups: np.ndarray, bounds: np.ndarray) -> list[TieList]:
    return partition_ties(_list_ties_between_groups(rows, groups), bounds, both_ways=False)


@kernel
def _list_ties_between_groups(rows: Rows, groups: np.ndarray) -> TieList:
    """List the ties that join two groups, with group numbers in place of points."""
    _, first, offsets, targets, weights = rows
    points, out_targets = np.empty_like(targets), np.empty_like(targets)
    out_weights = np.empty_like(weights)
    count = 0
    for row in range(len(offsets) - 1):
        own = groups[first + row]
        for tie in range(offsets[row], offsets[row + 1]):
            points[count], out_targets[count] = own, groups[targets[tie]]
            out_weights[count] = weights[tie]
            count += out_targets[count] != own
    return TieList(points[:count], out_targets[:count], out_weights[:count])
