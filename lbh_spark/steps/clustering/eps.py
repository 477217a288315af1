"""DBSCAN's eps, from the knee of the k-distance curve (LinkBlackHole*, section 4.3)."""

import math

import numpy as np

from lbh_spark.runtime.kernels.arrays import segment_ids, sort_in_place
from lbh_spark.runtime.kernels.jit import kernel

# Points of a plane whose k-distance is measured. The curve's shape settles well before this.
_SAMPLED_POINTS = 2048
_PLOTTED_POINTS = 100
# Once points collapse the knee is near 0, and the fine structure inside a black hole would split
# it. So eps is at least this share of the spacing that the points would have if spread evenly.
_LEAST_SPACING = 0.5


def k_distances(positions: np.ndarray, k: int, floor: float) -> np.ndarray:
    """Return the distances from sampled points to their k-th nearest neighbour, descending.

    Distances are raised to `floor`, which lets the search end at once inside a black hole.
    """
    return _measure_k_distances(positions[np.argsort(positions[:, 0], kind="stable")], k, floor)


@kernel
def _measure_k_distances(points: np.ndarray, k: int, floor: float) -> np.ndarray:
    """Return the descending k-distance curve of points sorted by their first coordinate."""
    count = len(points)
    if count <= k:
        return np.full(1, floor)
    curve = np.empty(min(count, _SAMPLED_POINTS))
    nearest = np.empty(k)
    for sample in range(len(curve)):
        here = (2 * sample + 1) * count // (2 * len(curve))
        nearest[:] = np.inf
        for reach in range(1, count):
            closest = np.inf
            for other in (here - reach, here + reach):
                if not 0 <= other < count:
                    continue
                closest = min(closest, (points[other, 0] - points[here, 0]) ** 2)
                square = 0.0
                for axis in range(points.shape[1]):
                    square += (points[other, axis] - points[here, axis]) ** 2
                for rank in range(k):
                    if square < nearest[rank]:
                        nearest[rank], square = square, nearest[rank]
            if nearest[-1] <= max(closest, floor * floor):
                break
        curve[sample] = max(math.sqrt(nearest[-1]), floor)
    sort_in_place(curve)
    return curve[::-1].copy()


def downsample_curve(curve: np.ndarray) -> list[float]:
    """Return evenly spaced, rounded values of a curve, enough to plot it."""
    places = np.linspace(0, len(curve) - 1, _PLOTTED_POINTS).round().astype(int)
    return [float(f"{value:.3g}") for value in curve[places]]


@kernel
def find_knee(curve: np.ndarray) -> float:
    """Return the value of a descending curve that lies furthest below its end-to-end chord."""
    slope = (curve[-1] - curve[0]) / max(len(curve) - 1, 1)
    best, deepest = len(curve) - 1, 0.0
    for index in range(len(curve)):
        depth = curve[0] + slope * index - curve[index]
        if depth > deepest:
            best, deepest = index, depth
    return curve[best]


def estimate_eps(
    positions: np.ndarray, planes: np.ndarray, min_points: int, softening: float
) -> np.ndarray:
    """Return an eps for each plane of radius 1: the knee of its k-distance curve."""
    order = np.lexsort((positions[:, 0], segment_ids(planes)))
    return _find_knees(positions[order], planes, min_points, softening)


@kernel
def _find_knees(
    positions: np.ndarray, planes: np.ndarray, min_points: int, softening: float
) -> np.ndarray:
    eps = np.empty(len(planes) - 1)
    for plane in range(len(eps)):
        points = positions[planes[plane] : planes[plane + 1]]
        floor = max(softening, _LEAST_SPACING / math.sqrt(len(points)))
        eps[plane] = find_knee(_measure_k_distances(points, min_points - 1, floor))
    return eps
