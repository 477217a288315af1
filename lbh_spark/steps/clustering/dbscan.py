"""Black holes (LinkBlackHole*, Definition 4) and their clustering by DBSCAN."""

import numpy as np

from lbh_spark.runtime.kernels.arrays import connected_components, renumber, segment_ids
from lbh_spark.runtime.kernels.jit import kernel

# Grid cells per eps. A finer grid is closer to DBSCAN on the raw points; the pairs of
# neighbouring cells grow with its square.
_CELLS_PER_EPS = 4


def cluster_planes(
    positions: np.ndarray, planes: np.ndarray, eps: np.ndarray, min_points: int
) -> np.ndarray:
    """Run DBSCAN on each plane with that plane's eps. Noise is -1."""
    holes, centres, counts = find_black_holes(positions, segment_ids(planes), eps)
    return renumber(_run_dbscan(centres, counts, min_points)[holes])


def _run_dbscan(points: np.ndarray, counts: np.ndarray, min_points: int) -> np.ndarray:
    """Run weighted DBSCAN with eps = 1. It matches scikit-learn's, whose import takes 1.4 s."""
    from scipy.spatial import KDTree

    pairs = KDTree(points).query_pairs(1.0, output_type="ndarray").astype(np.int32)
    left, right = pairs.ravel(), pairs[:, ::-1].ravel()
    core = counts + np.bincount(left, counts[right], len(counts)) >= min_points
    dense, border = core[left] & core[right], ~core[left] & core[right]
    labels = np.where(core, connected_components(len(core), left[dense], right[dense]), len(core))
    np.minimum.at(labels, left[border], labels[right[border]])
    return np.where(labels < len(core), labels, -1).astype(np.int32)


@kernel
def find_black_holes(
    positions: np.ndarray, plane_of: np.ndarray, eps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Merge the points in each grid cell into a black hole.

    Returns each point's black hole, and each black hole's centre and point count. Centres are in
    units of their plane's eps, and an extra coordinate keeps the planes apart.
    """
    count, dim = positions.shape
    size = 16
    while size < 2 * count:
        size *= 2
    table = np.full(size, -1, np.int32)
    cells = np.empty((count, dim + 1), np.int64)
    holes = np.empty(count, np.int32)
    found = 0
    for point in range(count):
        cells[found, dim] = plane_of[point]
        key = cells[found, dim]
        for axis in range(dim):
            cell = np.floor(positions[point, axis] * (_CELLS_PER_EPS / eps[plane_of[point]]))
            cells[found, axis] = cell
            key = (key * 0x9E3779B1 + cells[found, axis]) * 0x85EBCA6B
        slot = (key >> 20) & (size - 1)
        while table[slot] >= 0 and not _is_same_row(cells, table[slot], found):
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0:
            table[slot] = found
            found += 1
        holes[point] = table[slot]
    centres, counts = np.zeros((found, dim + 1)), np.zeros(found)
    for point in range(count):
        hole = holes[point]
        counts[hole] += 1
        for axis in range(dim):
            centres[hole, axis] += positions[point, axis] / eps[plane_of[point]]
    for hole in range(found):
        for axis in range(dim):
            centres[hole, axis] /= counts[hole]
        centres[hole, dim] = 2.0 * cells[hole, dim]
    return holes, centres, counts


@kernel
def _is_same_row(cells: np.ndarray, one: int, other: int) -> bool:
    differences = 0
    for axis in range(cells.shape[1]):
        differences += cells[one, axis] != cells[other, axis]
    return differences == 0
