"""The planes of a layout, set side by side so that one picture shows them all."""

import numpy as np

from lbh_spark.runtime.kernels.arrays import count_labels, group_by
from lbh_spark.runtime.kernels.jit import kernel


def arrange_planes(positions: np.ndarray, plane_of: np.ndarray) -> np.ndarray:
    """Keep the largest plane in place, and stack the rest by size in columns to its right."""
    count = count_labels(plane_of)
    if count == 1:
        return positions
    offsets, order = group_by(plane_of, count)
    sizes = np.diff(offsets)
    extent = np.maximum.reduceat(np.abs(positions[order, :2]).max(axis=1), offsets[:-1])
    extent = np.maximum(extent, 1.0)
    ranking = np.argsort(-sizes, kind="stable")
    half_sides = extent[ranking[0]] * np.sqrt(sizes / sizes.max())
    centres = np.zeros((count, positions.shape[1]))
    centres[ranking, :2] = _stack_in_columns(1.05 * half_sides[ranking])
    scale = half_sides / extent
    return (positions * scale[plane_of, None] + centres[plane_of]).astype(np.float32)


@kernel
def _stack_in_columns(half_sides: np.ndarray) -> np.ndarray:
    """Return centres (squares, 2) that stack squares of descending size from the origin."""
    centres = np.zeros((len(half_sides), 2))
    height = 2 * np.sqrt((half_sides**2).sum())
    left, width, used = -half_sides[0], 2 * half_sides[0], 0.0
    for square, half in enumerate(half_sides):
        if used + 2 * half > height * (1 + 1e-9):
            left, width, used = left + width, 2 * half, 0.0
        centres[square, 0], centres[square, 1] = left + half, used + half - half_sides[0]
        used += 2 * half
    return centres
