"""The model that covers are fitted to: overlapping communities over a random background.

Node i has degree k_i and s_i communities, and gives each a volume k_i / s_i. Nodes i and j
expect this many links between them:

    k_i k_j (background + sum over shared c of cohesion_c / (s_i s_j volume_c))

A community's cohesion is the share of its volume that stays inside it.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.arrays import offsets_of
from lbh_spark.cover import Cover
from lbh_spark.graph import NO_WEIGHTS, Graph
from lbh_spark.jit import kernel

# A node's row is its count of communities, then their numbers. Sixteen fill one cache line.
ROW_WIDTH = 16
MOST_MEMBERSHIPS = ROW_WIDTH - 1
SIZE, VOLUME, INSIDE = 0, 1, 2


class Evidence(NamedTuple):
    """The graph as the model reads it. A link counts by its strength, which is at most 1."""

    offsets: np.ndarray  # int64 (nodes + 1,)
    neighbours: np.ndarray  # int32 (2 links,)
    counts: np.ndarray  # float32 (2 links,), or empty when all are 1
    degrees: np.ndarray  # float64 (nodes,), weighted

    @classmethod
    def of(cls, graph: Graph) -> "Evidence":
        if not graph.weighted:
            return cls(graph.offsets, graph.neighbours, NO_WEIGHTS, graph.degrees.astype(float))
        counts = graph.weight[graph.links]
        degrees = np.add.reduceat(counts.astype(float), graph.offsets[:-1])
        return cls(graph.offsets, graph.neighbours, counts, degrees)

    @property
    def volume(self) -> float:
        return float(self.degrees.sum())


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


def cover_of(rows: np.ndarray) -> Cover:
    """The rows as a cover, with its communities numbered without gaps."""
    offsets = offsets_of(rows[:, 0])
    return Cover(offsets, _listed(rows, offsets)).compacted()


@kernel
def _listed(rows: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    communities = np.empty(offsets[-1], np.int32)
    for node in range(len(rows)):
        for slot in range(rows[node, 0]):
            place = offsets[node] + slot
            while place > offsets[node] and communities[place - 1] > rows[node, slot + 1]:
                communities[place] = communities[place - 1]
                place -= 1
            communities[place] = rows[node, slot + 1]
    return communities
