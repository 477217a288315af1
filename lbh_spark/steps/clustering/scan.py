"""Structural clustering of the link space by the mu-fraction rule (LinkSCAN*, Algorithm 3)."""

import math
from functools import partial

import numpy as np

from lbh_spark.runtime.kernels.arrays import longest_segment, renumber
from lbh_spark.runtime.kernels.forests import build_spanning_forest
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.steps.linkspace.ties import Rows, TieGraph

# Points at which the percentile curve is read. More would find knees in its noise.
_CURVE_POINTS = 64


def core_limits(ties: TieGraph, mu: float) -> np.ndarray:
    """Return the similarity that a share mu of each point's ties reach (Definition 5).

    The point is a core for any eps below that limit.
    """
    return np.concatenate(ties.map(_compute_limits, mu=mu))


@kernel
def _compute_limits(rows: Rows, mu: float) -> np.ndarray:
    offsets, weights = rows.offsets, rows.weights
    limits = np.zeros(len(offsets) - 1, np.float32)
    lowest = np.empty(longest_segment(offsets) + 1, np.float32)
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
            while slot > 0 and lowest[slot - 1] > weights[tie]:
                lowest[slot] = lowest[slot - 1]
                slot -= 1
            lowest[slot], filled = weights[tie], min(filled + 1, wanted)
        limits[row] = lowest[wanted - 1]
    return limits


def eps_candidates(limits: np.ndarray, most: int) -> list[float]:
    """Return the knees of the descending curve of limits (section III-F), in ascending order."""
    ordered = np.sort(limits)[::-1]
    curve = ordered[np.linspace(0, len(ordered) - 1, _CURVE_POINTS).astype(int)].astype(float)
    # Each knee is the point furthest from the chord between the knees found so far, which is
    # the paper's extreme of the curve turned by 45 degrees, applied again to each segment.
    knees, steps = [0, len(curve) - 1], np.arange(len(curve))
    for _ in range(most):
        gaps = np.abs(curve - np.interp(steps, knees, curve[knees]))
        if gaps.max() > 1e-6:
            knees = sorted([*knees, int(gaps.argmax())])
    # Just below a knee its own points are cores; on a flat curve all are.
    values = curve[knees[1:-1] or knees[:1]] * (1 - 1e-6)
    return sorted(set(values.tolist()))


def list_eps_near(eps: float, knees: list[float]) -> list[float]:
    """Return the knee `eps`, and values 1/3 and 2/3 of the way to the knee on either side."""
    bounds, place = [0.0, *knees, 1.0], knees.index(eps)
    sides = (bounds[place], bounds[place + 2])
    return [eps, *(eps + share * (side - eps) for side in sides for share in (1 / 3, 2 / 3))]


def find_structural_clusters(ties: TieGraph, limits: np.ndarray, eps: float) -> np.ndarray:
    """Join similar cores, and add each border point to its most similar core. Neutral is -1."""
    cores = limits > np.float64(eps)
    forest_of = partial(_span_cores, cores=cores, eps=eps)
    labels = ties.engine.components(len(cores), forest_of, ties.blocks)
    core_of = np.concatenate(ties.map(_assign_cores, cores=cores, eps=eps))
    return renumber(np.where(core_of < 0, np.int32(-1), labels[core_of]))


def _span_cores(rows: Rows, cores: np.ndarray, eps: float) -> np.ndarray:
    return build_spanning_forest(len(cores), *_list_core_pairs(rows, cores, eps))


@kernel
def _list_core_pairs(rows: Rows, cores: np.ndarray, eps: float) -> tuple[np.ndarray, np.ndarray]:
    """List the pairs of cores whose similarity exceeds eps, each pair once."""
    _, first, offsets, targets, weights = rows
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
def _assign_cores(rows: Rows, cores: np.ndarray, eps: float) -> np.ndarray:
    """Return each point's core: itself, else the most similar (lowest-numbered first), or -1."""
    _, first, offsets, targets, weights = rows
    core_of = np.full(len(offsets) - 1, -1, np.int32)
    for row in range(len(core_of)):
        if cores[first + row]:
            core_of[row] = first + row
            continue
        best = eps
        for tie in range(offsets[row], offsets[row + 1]):
            closer = weights[tie] > best or (weights[tie] == best and targets[tie] < core_of[row])
            if closer and cores[targets[tie]]:
                core_of[row], best = targets[tie], weights[tie]
    return core_of
