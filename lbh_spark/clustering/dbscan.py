"""Black holes (LinkBlackHole*, Definition 4) and their clustering by DBSCAN."""

import numpy as np

from lbh_spark.core.arrays import components, owners, renumber
from lbh_spark.core.jit import kernel

# Grid cells to one eps. A finer grid is closer to DBSCAN on the raw points; the pairs of
# neighbouring cells grow with its square.
_CELLS_PER_EPS = 4


def cluster(
    positions: np.ndarray, planes: np.ndarray, eps: np.ndarray, min_points: int
) -> np.ndarray:
    """DBSCAN on each plane with its own eps. Noise is -1."""
    holes, centres, counts = black_holes(positions, owners(planes), eps)
    return renumber(_dbscan(centres, counts, min_points)[holes])


def _dbscan(points: np.ndarray, counts: np.ndarray, min_points: int) -> np.ndarray:
    """With an eps of 1. It gives scikit-learn's labels, without the 1.4 s that its import takes."""
    from scipy.spatial import KDTree

    pairs = KDTree(points).query_pairs(1.0, output_type="ndarray").astype(np.int32)
    left, right = pairs.ravel(), pairs[:, ::-1].ravel()
    core = counts + np.bincount(left, counts[right], len(counts)) >= min_points
    dense, border = core[left] & core[right], ~core[left] & core[right]
    labels = np.where(core, components(len(core), left[dense], right[dense]), len(core))
    np.minimum.at(labels, left[border], labels[right[border]])
    return np.where(labels < len(core), labels, -1).astype(np.int32)


@kernel
def black_holes(
    positions: np.ndarray, plane_of: np.ndarray, eps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Merge the points in each grid cell: each point's black hole, its centre and its count.

    Centres are in units of their plane's eps, and a last coordinate holds the planes apart.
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
        while table[slot] >= 0 and not _same_row(cells, table[slot], found):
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
def _same_row(cells: np.ndarray, one: int, other: int) -> bool:
    differences = 0
    for axis in range(cells.shape[1]):
        differences += cells[one, axis] != cells[other, axis]
    return differences == 0
