"""Barnes-Hut trees, one for each plane, over points in Morton order.

A cell is halved one axis at a time, so two levels here make one level of a quadtree and three
make one of an octree. The same code then serves any dimension.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.steps.layout.space import MAX_RADIUS, axes_of

# The most points in a leaf, and the width of the vector loop that moves them.
LEAF_SIZE = 32
START, END, SKIP = 0, 1, 2


class Forest(NamedTuple):
    """Trees with cells in depth-first order. SKIP is the first cell after a cell's subtree."""

    bodies: np.ndarray  # float32 (points, dim + 1): position and mass, in Morton order
    cells: np.ndarray  # int32 (cells, 3): START and END in `bodies`, and SKIP
    centres: np.ndarray  # float32 (cells, dim + 2): centre of mass, mass, squared longest side
    leaves: np.ndarray  # int32 (leaves, 2): the cell, and the root of its tree


def build_forest(
    positions: np.ndarray, mass: np.ndarray, planes: np.ndarray
) -> tuple[Forest, np.ndarray]:
    """Build a tree for each plane, and return the trees with the point index of each body."""
    axes = axes_of(positions)
    keys, order = _sort_by_morton_key(positions, planes, axes)
    cells, leaves = _split_into_cells(keys, planes)
    bodies, centres = _summarise_cells(positions, mass, order, cells, axes)
    return Forest(bodies, cells, centres, leaves), order


@kernel
def _sort_by_morton_key(
    positions: np.ndarray, planes: np.ndarray, axes: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the Morton keys, sorted within each plane, and the point of each key."""
    dim = len(axes)
    bits = min(16, 63 // dim)
    dilated = np.zeros(256, np.int64)
    for byte in range(1, 256):
        dilated[byte] = dilated[byte >> 1] << dim | byte & 1
    keys = np.zeros(len(positions), np.int64)
    for point in range(len(positions)):
        for axis in range(dim):
            cell = int((positions[point, axis] + MAX_RADIUS) * ((1 << bits) / (2 * MAX_RADIUS)))
            cell = min(max(cell, 0), (1 << bits) - 1)
            keys[point] |= dilated[cell & 255] << axis
            if bits > 8:
                keys[point] |= dilated[cell >> 8] << (8 * dim + axis)
    order = np.arange(len(positions), dtype=np.int32)
    spare_keys, spare_order = np.empty_like(keys), np.empty_like(order)
    counts = np.empty(1 << 11, np.int32)
    for plane in range(len(planes) - 1):
        start, end = planes[plane], planes[plane + 1]
        if end - start > LEAF_SIZE:
            _radix_sort(
                keys[start:end], order[start:end], bits * dim, spare_keys, spare_order, counts
            )
    return keys, order


@kernel
def _radix_sort(
    keys: np.ndarray,
    order: np.ndarray,
    bits: int,
    spare_keys: np.ndarray,
    spare_order: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Sort both arrays by the low `bits` of `keys`, stably and in place."""
    size = len(keys)
    width = 6 if size < 128 else 8 if size < 4096 else 11
    mask = (1 << width) - 1
    for shift in range(0, bits, width):
        counts[: mask + 1] = 0
        for item in range(size):
            counts[np.uint32(keys[item] >> shift & mask)] += 1
        total = 0
        for value in range(mask + 1):
            counts[value], total = total, total + counts[value]
        for item in range(size):
            digit = np.uint32(keys[item] >> shift & mask)
            slot = np.uint32(counts[digit])
            counts[digit] += 1
            spare_keys[slot], spare_order[slot] = keys[item], order[item]
        for item in range(size):
            keys[item], order[item] = spare_keys[item], spare_order[item]


@kernel
def _split_into_cells(keys: np.ndarray, planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Build cells and leaves by splitting keys at their highest differing bit, or in half."""
    cells = np.empty((2 * len(keys), 3), np.int32)
    leaves = np.empty((len(keys), 2), np.int32)
    pending = np.empty((128, 2), np.int64)
    count = leaf_count = 0
    for plane in range(len(planes) - 1):
        root, depth = count, 1
        pending[0, 0], pending[0, 1] = planes[plane], planes[plane + 1]
        while depth > 0:
            depth -= 1
            start, end = pending[depth, 0], pending[depth, 1]
            cells[count, START], cells[count, END] = start, end
            if end - start <= LEAF_SIZE:
                leaves[leaf_count, 0], leaves[leaf_count, 1] = count, root
                leaf_count += 1
            else:
                middle = _find_split(keys, start, end)
                pending[depth, 0], pending[depth, 1] = middle, end
                pending[depth + 1, 0], pending[depth + 1, 1] = start, middle
                depth += 2
            count += 1
    for cell in range(count - 1, -1, -1):
        is_leaf = cells[cell, END] - cells[cell, START] <= LEAF_SIZE
        cells[cell, SKIP] = cell + 1 if is_leaf else cells[cells[cell + 1, SKIP], SKIP]
    return cells[:count].copy(), leaves[:leaf_count].copy()


@kernel
def _find_split(keys: np.ndarray, start: int, end: int) -> int:
    """Return where the highest differing bit turns 1, or about the middle if keys are equal."""
    first, last = keys[start], keys[end - 1]
    if first == last:
        return start + (end - start + 2 * LEAF_SIZE - 1) // (2 * LEAF_SIZE) * LEAF_SIZE
    while end - start > 1:
        middle = (start + end) >> 1
        if keys[middle] ^ first < keys[middle] ^ last:
            start = middle
        else:
            end = middle
    return end


@kernel
def _summarise_cells(
    positions: np.ndarray,
    mass: np.ndarray,
    order: np.ndarray,
    cells: np.ndarray,
    axes: tuple[int, ...],
) -> tuple[np.ndarray, np.ndarray]:
    """Compute `bodies` and `centres`. A cell's size is that of its points' bounding box."""
    dim = len(axes)
    bodies = np.empty((len(order), dim + 1), np.float32)
    for body, point in enumerate(order):
        later = order[min(body + 16, len(order) - 1)]
        prefetch(positions, later)
        prefetch(mass, later)
        for axis in range(dim):
            bodies[body, axis] = positions[point, axis]
        bodies[body, dim] = mass[point]
    centres = np.empty((len(cells), dim + 2), np.float32)
    boxes = np.empty((len(cells), dim, 2), np.float32)
    for cell in range(len(cells) - 1, -1, -1):
        is_leaf = cells[cell, SKIP] == cell + 1
        side = total = 0.0
        for axis in range(dim):
            if is_leaf:
                low = high = bodies[cells[cell, START], axis]
                moment = total = 0.0
                for body in range(cells[cell, START], cells[cell, END]):
                    low, high = min(low, bodies[body, axis]), max(high, bodies[body, axis])
                    moment += np.float64(bodies[body, axis]) * bodies[body, dim]
                    total += bodies[body, dim]
            else:
                left, right = cell + 1, cells[cell + 1, SKIP]
                low = min(boxes[left, axis, 0], boxes[right, axis, 0])
                high = max(boxes[left, axis, 1], boxes[right, axis, 1])
                moment = np.float64(centres[left, axis]) * centres[left, dim]
                moment += np.float64(centres[right, axis]) * centres[right, dim]
                total = np.float64(centres[left, dim]) + centres[right, dim]
            boxes[cell, axis, 0], boxes[cell, axis, 1] = low, high
            centres[cell, axis] = moment / total
            side = max(side, high - low)
        centres[cell, dim], centres[cell, dim + 1] = total, side * side
    return bodies, centres
