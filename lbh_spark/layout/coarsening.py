"""Coarser copies of a graph, on which the layout finds its large shape cheaply."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import label_count, offsets_of, renumber
from lbh_spark.core.jit import kernel
from lbh_spark.core.processor import prefetch
from lbh_spark.linkspace.ties import Piece, Rows, TieGraph, deal, even_bounds, joined

# Larger groups make the layout cheaper, and start to join true communities.
GROUP_SIZE = 8
_PASSES = 3
# A point with no tie still needs a mass, or its tree cell would have no centre.
LEAST_MASS = np.float32(1e-12)


@dataclass(frozen=True)
class Level:
    ties: TieGraph
    mass: np.ndarray  # float32 (points,): weighted degree, counting ties inside a group
    planes: np.ndarray  # int64 offsets of the points of each plane


class Survey(NamedTuple):
    """What the driver may know of a level: a few numbers for each point."""

    degrees: np.ndarray  # weighted
    strongest: Rows  # each point's heaviest ties
    tie_count: int


def survey(ties: TieGraph, width: int) -> Survey:
    degrees, strongest, counts = zip(*ties.map(_survey_block, width), strict=True)
    return Survey(np.maximum(np.concatenate(degrees), LEAST_MASS), joined(strongest), sum(counts))


def _survey_block(rows: Rows, width: int) -> Survey:
    kept = offsets_of(np.minimum(np.diff(rows.offsets), width))
    degrees, *strongest = _strongest(rows, kept)
    return Survey(degrees, Rows(rows.block, rows.first, kept, *strongest), len(rows.targets))


@kernel
def _strongest(rows: Rows, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's total weight, and as many of its heaviest ties as the offsets `kept` hold."""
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
def group(strongest: Rows, mass: np.ndarray, planes: np.ndarray, size: int) -> np.ndarray:
    """Each point in turn joins the group, of fewer than `size`, that gains the most modularity."""
    _, _, offsets, targets, weights = strongest
    groups = np.arange(len(mass), dtype=np.int32)
    sizes = np.ones(len(mass), np.int32)
    masses = mass.astype(np.float64)
    pull = np.zeros(len(mass), np.float32)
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
                        coming = groups[targets[tie + 24]]
                        prefetch(pull, coming)
                        prefetch(masses, coming)
                    pull[groups[targets[tie]]] += weights[tie]
                share = mass[point] / total
                best_gain = pull[best] - share * masses[best]
                for tie in range(offsets[point], offsets[point + 1]):
                    other = groups[targets[tie]]
                    gain = pull[other] - share * masses[other]
                    if gain > best_gain and sizes[other] < size:
                        best, best_gain = other, gain
                    pull[other] = 0
                groups[point] = best
                sizes[best] += 1
                masses[best] += mass[point]
    return renumber(groups)


def contract(level: Level, groups: np.ndarray, tie_count: int) -> Level:
    """The graph of the groups, with the weights between two groups added up."""
    count, engine = label_count(groups), level.ties.engine
    bounds = even_bounds(count, engine.block_count(tie_count // 2))
    ties = TieGraph.gather(
        engine, _regrouped, level.ties.blocks, (groups, bounds), bounds, add_repeats=True
    )
    mass = np.bincount(groups, level.mass).astype(np.float32)
    return Level(ties, mass, np.append(groups[level.planes[:-1]], count).astype(np.int64))


def _regrouped(rows: Rows, shared: tuple[np.ndarray, np.ndarray]) -> list[Piece]:
    groups, bounds = shared
    return deal(Piece(*_between_groups(rows, groups)), bounds, both_ways=False)


@kernel
def _between_groups(rows: Rows, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ties that leave their group, as ties from that group to the one they reach."""
    _, first, offsets, targets, weights = rows
    points, reached = np.empty_like(targets), np.empty_like(targets)
    kept = np.empty_like(weights)
    count = 0
    for row in range(len(offsets) - 1):
        own = groups[first + row]
        for tie in range(offsets[row], offsets[row + 1]):
            points[count], reached[count], kept[count] = own, groups[targets[tie]], weights[tie]
            count += reached[count] != own
    return points[:count], reached[:count], kept[:count]
