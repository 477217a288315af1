"""Structural clustering of the link space by the mu-fraction rule (LinkSCAN*, Algorithm 3)."""

import math

import numpy as np

from lbh_spark.core.arrays import renumber, widest
from lbh_spark.core.jit import kernel
from lbh_spark.linkspace.ties import Rows, TieGraph

# Points at which the percentile curve is read. More would find knees in its noise.
_CURVE_POINTS = 64


def core_limits(ties: TieGraph, mu: float) -> np.ndarray:
    """For each point, the similarity that a share mu of its ties reach (Definition 5).

    The point is a core for any eps below that.
    """
    return np.concatenate(ties.map(_limits, mu))


@kernel
def _limits(rows: Rows, mu: float) -> np.ndarray:
    offsets, weights = rows.offsets, rows.weights
    limits = np.zeros(len(offsets) - 1, np.float32)
    best = np.empty(widest(offsets) + 1, np.float32)
    for row in range(len(limits)):
        count = offsets[row + 1] - offsets[row]
        if count == 0:
            continue
        # The `wanted` lowest weights are kept in order; the last of them is the limit.
        wanted, filled = count - max(math.ceil(mu * count - 1e-9), 1) + 1, 0
        if wanted > 64:
            limits[row] = np.sort(weights[offsets[row] : offsets[row + 1]])[wanted - 1]
            continue
        for tie in range(offsets[row], offsets[row + 1]):
            slot = filled
            while slot > 0 and best[slot - 1] > weights[tie]:
                best[slot] = best[slot - 1]
                slot -= 1
            best[slot], filled = weights[tie], min(filled + 1, wanted)
        limits[row] = best[wanted - 1]
    return limits


def eps_candidates(limits: np.ndarray, most: int) -> list[float]:
    """The knees of the descending curve of limits (section III-F), in ascending order."""
    ordered = np.sort(limits)[::-1]
    curve = ordered[np.linspace(0, len(ordered) - 1, _CURVE_POINTS).astype(int)].astype(float)
    # Each knee is the point furthest from the chord between the knees found so far, which is
    # the paper's extreme of the curve turned by 45 degrees, applied again to each part.
    knees, steps = [0, len(curve) - 1], np.arange(len(curve))
    for _ in range(most):
        gaps = np.abs(curve - np.interp(steps, knees, curve[knees]))
        if gaps.max() > 1e-6:
            knees = sorted([*knees, int(gaps.argmax())])
    # Just below a knee its own points are cores; on a flat curve all are.
    values = curve[knees[1:-1] or knees[:1]] * (1 - 1e-6)
    return sorted(set(values.tolist()))


def around(eps: float, knees: list[float]) -> list[float]:
    """A knee, and the values a third and two thirds of the way to those beside it."""
    bounds, place = [0.0, *knees, 1.0], knees.index(eps)
    sides = (bounds[place], bounds[place + 2])
    return [eps, *(eps + share * (side - eps) for side in sides for share in (1 / 3, 2 / 3))]


def structural_clusters(ties: TieGraph, limits: np.ndarray, eps: float) -> np.ndarray:
    """Cores that are similar join up. A border point follows its most similar core. -1: neutral."""
    cores = limits > np.float64(eps)
    labels = ties.engine.components(len(cores), _core_pairs, ties.blocks, (cores, eps))
    leaders = np.concatenate(ties.map(_leaders, (cores, eps)))
    return renumber(np.where(leaders < 0, np.int32(-1), labels[leaders]))


@kernel
def _core_pairs(rows: Rows, shared: tuple[np.ndarray, float]) -> tuple[np.ndarray, np.ndarray]:
    (_, first, offsets, targets, weights), (cores, eps) = rows, shared
    points, others = np.empty_like(targets), np.empty_like(targets)
    count = 0
    for row in range(len(offsets) - 1):
        if cores[first + row]:
            for tie in range(offsets[row], offsets[row + 1]):
                other = targets[tie]
                points[count], others[count] = first + row, other
                count += (weights[tie] > eps) & (other < first + row) & cores[other]
    return points[:count], others[:count]


@kernel
def _leaders(rows: Rows, shared: tuple[np.ndarray, float]) -> np.ndarray:
    """A core leads itself. Of equally similar cores, the lowest in number leads a border point."""
    (_, first, offsets, targets, weights), (cores, eps) = rows, shared
    leaders = np.full(len(offsets) - 1, -1, np.int32)
    for row in range(len(leaders)):
        if cores[first + row]:
            leaders[row] = first + row
            continue
        best = eps
        for tie in range(offsets[row], offsets[row + 1]):
            closer = weights[tie] > best or (weights[tie] == best and targets[tie] < leaders[row])
            if closer and cores[targets[tie]]:
                leaders[row], best = targets[tie], weights[tie]
    return leaders
