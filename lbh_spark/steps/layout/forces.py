"""The forces of the (a, r) energy model (LinkBlackHole*, Eq. 1 and 2)."""

import numpy as np

from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import kernel, no_alloc_kernel
from lbh_spark.steps.layout.quadtree import END, LEAF_SIZE, SKIP, START, Forest
from lbh_spark.steps.layout.space import SOFTENING
from lbh_spark.steps.linkspace.ties import Rows

_SOFTENING_SQUARED = np.float32(SOFTENING**2)
_MANTISSAS = 256
# With more points than the cache holds, positions are prefetched some ties ahead.
_CACHED_POINTS = 1 << 18
_AHEAD = np.uint64(32)


def build_power_table(exponent: float) -> np.ndarray:
    """Tabulate x^exponent at each float32 binary exponent, then at each leading mantissa."""
    scales = np.exp2(np.clip((np.arange(256) - 127.0) * exponent, -120, 120))
    mantissas = (1 + (np.arange(_MANTISSAS) + 0.5) / _MANTISSAS) ** exponent
    return np.concatenate((scales, mantissas)).astype(np.float32)


@kernel
def _look_up_power(value: np.float32, table: np.ndarray) -> np.float32:
    """Raise a positive value to the table's exponent, within 0.2% per unit of the exponent."""
    bits = np.float32(value).view(np.uint32)
    return table[np.uint32(bits >> 23 & 255)] * table[np.uint32(256 + (bits >> 15 & 255))]


@kernel
def attraction(
    rows: Rows, positions: np.ndarray, table: np.ndarray, axes: tuple[int, ...]
) -> np.ndarray:
    """Compute Eq. 1 for a block of points; `table` holds the exponent (a - 1) / 2.

    Returns (points, dim + 2): the force sum of w d^(a-1) (q - p), the stiffness sum of
    w d^(a-1), and the virial sum of w d^(a+1).
    """
    dim = len(axes)
    _, first, offsets, targets, weights = rows
    flat = positions.reshape(-1)
    out = np.empty((len(offsets) - 1, dim + 2), np.float32)
    # Coordinates past the third go through memory; the usual ones stay in registers.
    further = np.empty(dim, np.float32)
    prefetching, last = len(positions) > _CACHED_POINTS, np.uint64(len(targets) - 1)
    for row in range(len(out)):
        here = np.uint64((first + row) * dim)
        force_x = force_y = force_z = stiffness = virial = np.float32(0)
        for axis in range(3, dim):
            further[axis] = 0
        for tie in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            if prefetching:
                prefetch(positions, targets[min(tie + _AHEAD, last)])
            there = np.uint64(targets[tie]) * np.uint64(dim)
            x = flat[there] - flat[here]
            y = flat[there + np.uint64(1)] - flat[here + np.uint64(1)]
            z = flat[there + np.uint64(2)] - flat[here + np.uint64(2)] if dim > 2 else np.float32(0)
            square = x * x + y * y + (z * z + _SOFTENING_SQUARED)
            for axis in range(3, dim):
                gap = positions[targets[tie], axis] - positions[first + row, axis]
                square += gap * gap
            pull = weights[tie] * _look_up_power(square, table)
            force_x, force_y, force_z = force_x + pull * x, force_y + pull * y, force_z + pull * z
            for axis in range(3, dim):
                gap = positions[targets[tie], axis] - positions[first + row, axis]
                further[axis] += pull * gap
            stiffness += pull
            virial += pull * square
        out[row, 0], out[row, 1], out[row, 2] = force_x, force_y, force_z
        for axis in range(3, dim):
            out[row, axis] = further[axis]
        out[row, dim], out[row, dim + 1] = stiffness, virial
    return out


@kernel
def repulsion(
    forest: Forest, first: int, end: int, theta: float, table: np.ndarray, axes: tuple[int, ...]
) -> np.ndarray:
    """Compute Eq. 2, the sum of m d^(r-1) (p - q), for the bodies of the leaves [first, end).

    `table` holds the exponent (r - 1) / 2, or is empty for r = -1. The tree is walked once for each
    leaf, and the sources found act on all the leaf's points at once, in SIMD lanes.
    """
    dim = len(axes)
    bodies, cells, _, leaves = forest
    if first == end:
        return np.empty((0, dim), np.float32)
    base = cells[leaves[first, 0], START]
    out = np.empty((cells[leaves[end - 1, 0], END] - base, dim), np.float32)
    sources = np.empty((len(bodies) + 1, dim + 1), np.float32)
    lanes = np.empty(2 * dim * LEAF_SIZE, np.float32)
    box = np.empty((dim, 2), np.float32)
    for leaf in range(first, end):
        start, stop = cells[leaves[leaf, 0], START], cells[leaves[leaf, 0], END]
        for axis in range(dim):
            low = high = bodies[start, axis]
            for lane in range(LEAF_SIZE):
                value = bodies[min(start + lane, stop - 1), axis]
                lanes[axis * LEAF_SIZE + lane], lanes[(dim + axis) * LEAF_SIZE + lane] = value, 0
                low, high = min(low, value), max(high, value)
            box[axis, 0], box[axis, 1] = low, high
        count = _collect_sources(forest, leaf, box, theta, sources, axes)
        _add_repulsion(sources, count, lanes, table, axes)
        for lane in range(stop - start):
            for axis in range(dim):
                out[start - base + lane, axis] = lanes[(dim + axis) * LEAF_SIZE + lane]
    return out


@no_alloc_kernel
def _collect_sources(
    forest: Forest,
    leaf: int,
    box: np.ndarray,
    theta: float,
    sources: np.ndarray,
    axes: tuple[int, ...],
) -> int:
    """Fill `sources` with the cells and bodies that push a leaf in this `box`, and count them."""
    (bodies, cells, centres, leaves), dim = forest, len(axes)
    start = cells[leaves[leaf, 0], START]
    count, cell = 0, leaves[leaf, 1]
    last = cells[cell, SKIP]
    while cell < last:
        distance = np.float32(0)
        for axis in range(dim):
            gap = max(box[axis, 0] - centres[cell, axis], centres[cell, axis] - box[axis, 1])
            distance += max(gap, np.float32(0)) * max(gap, np.float32(0))
        side = centres[cell, dim + 1]
        apart = not cells[cell, START] <= start < cells[cell, END]
        # A cell smaller than the softening is a black hole, and acts as one body.
        if side < _SOFTENING_SQUARED or (apart and side < theta * theta * distance):
            for column in range(dim + 1):
                sources[count, column] = centres[cell, column]
            count += 1
            cell = cells[cell, SKIP]
            continue
        if cells[cell, SKIP] == cell + 1:
            for body in range(cells[cell, START], cells[cell, END]):
                for column in range(dim + 1):
                    sources[count, column] = bodies[body, column]
                count += 1
        cell += 1
    return count


@kernel
def _add_repulsion(
    sources: np.ndarray, count: int, lanes: np.ndarray, table: np.ndarray, axes: tuple[int, ...]
) -> None:
    """Add each source's push to each lane. Every lane sums in the same order on any processor."""
    dim = len(axes)
    inverse_square = len(table) == 0
    for source in range(count):
        mass = sources[source, dim]
        x, y = sources[source, 0], sources[source, 1]
        if inverse_square and dim == 2:
            for lane in range(LEAF_SIZE):
                gap_x, gap_y = lanes[lane] - x, lanes[LEAF_SIZE + lane] - y
                push = mass / (_SOFTENING_SQUARED + gap_x * gap_x + gap_y * gap_y)
                lanes[2 * LEAF_SIZE + lane] += push * gap_x
                lanes[3 * LEAF_SIZE + lane] += push * gap_y
            continue
        for lane in range(LEAF_SIZE):
            square = _SOFTENING_SQUARED
            for axis in range(dim):
                gap = lanes[axis * LEAF_SIZE + lane] - sources[source, axis]
                square += gap * gap
            push = mass / square if inverse_square else mass * _look_up_power(square, table)
            for axis in range(dim):
                gap = lanes[axis * LEAF_SIZE + lane] - sources[source, axis]
                lanes[(dim + axis) * LEAF_SIZE + lane] += push * gap
