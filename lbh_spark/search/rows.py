"""The model that covers are fitted to: overlapping communities over a random background.

Node i has degree k_i and s_i communities, and gives each a volume k_i / s_i. Nodes i and j
expect this many links between them:

    k_i k_j (background + sum over shared c of cohesion_c / (s_i s_j volume_c))

A community's cohesion is the share of its volume that stays inside it.
"""

import numpy as np

from lbh_spark.core.arrays import offsets_of
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel

# A node's row is its count of communities, then their numbers. Sixteen fill one cache line.
ROW_WIDTH = 16
MOST_MEMBERSHIPS = ROW_WIDTH - 1
SIZE, VOLUME, INSIDE = 0, 1, 2


def rows_of(cover: Cover) -> np.ndarray:
    """The cover as rows. A node in too many communities keeps the first."""
    # Made by NumPy, which asks for huge pages: rows are read in random order.
    rows = np.empty((cover.node_count, ROW_WIDTH), np.int32)
    _fill(rows, cover.offsets, cover.communities)
    return rows


@kernel
def _fill(rows: np.ndarray, offsets: np.ndarray, communities: np.ndarray) -> None:
    rows[:] = 0
    for node in range(len(rows)):
        rows[node, 0] = min(offsets[node + 1] - offsets[node], MOST_MEMBERSHIPS)
        for slot in range(rows[node, 0]):
            rows[node, slot + 1] = communities[offsets[node] + slot]


def listed(rows: np.ndarray, values: np.ndarray) -> tuple[Cover, np.ndarray]:
    """The rows as a cover, and for each of its memberships what `values` has in the same place."""
    offsets = offsets_of(rows[:, 0])
    communities, aligned = _listed(rows, values, offsets)
    return Cover(offsets, communities), aligned


@kernel
def _listed(
    rows: np.ndarray, values: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    communities, aligned = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.float32)
    for node in range(len(rows)):
        for slot in range(1, rows[node, 0] + 1):
            place = offsets[node] + slot - 1
            while place > offsets[node] and communities[place - 1] > rows[node, slot]:
                communities[place], aligned[place] = communities[place - 1], aligned[place - 1]
                place -= 1
            communities[place], aligned[place] = rows[node, slot], values[node, slot]
    return communities, aligned
