"""Communities at one scale, and how coarse that scale is."""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.arrays import count_labels

# As many communities as a reader takes in at a glance.
HANDFUL = 10
# Scales that differ by less than this count as one.
SAME_SCALE = 0.2
# A giant community holds over half of the nodes, and this many times as many as the next.
_GIANT = 5


class Partition(NamedTuple):
    """Labels for the vertices of a quotient graph. Its partitions share one `vertex_of`."""

    labels: np.ndarray  # int32 (vertices,)
    vertex_of: np.ndarray  # int32 (nodes,)

    @classmethod
    def of(cls, labels: np.ndarray) -> "Partition":
        return cls(np.arange(count_labels(labels), dtype=np.int32), labels)

    @property
    def by_node(self) -> np.ndarray:
        return self.labels[self.vertex_of]

    def select_nodes(self, nodes: np.ndarray) -> "Partition":
        return Partition(self.labels, self.vertex_of[nodes])


# What the search found at one scale on replicas, which are copies of the graph with fewer links.
Replicas = tuple[Partition | Cover, ...]


class Level(NamedTuple):
    """The communities of `base`, or unions of them. Coarse levels share one base to save memory."""

    base: Cover
    replicas: Replicas = ()  # none for a level that no search found, such as the cliques
    groups: np.ndarray | None = None  # int32: the union that each community of the base is in
    # These are filled in for the result.
    parents: np.ndarray = np.empty(0, np.int32)  # of each community in the level above, or -1
    stability: float | None = None
    typical_size: float | None = None

    @property
    def cover(self) -> Cover:
        return self.base if self.groups is None else self.base.relabel(self.groups)

    @property
    def group_of(self) -> np.ndarray:
        """The level's community for each community of the base."""
        if self.groups is None:
            return np.arange(self.base.community_count, dtype=np.int32)
        return self.groups


def to_cover(found: Partition | Cover) -> Cover:
    return found if isinstance(found, Cover) else Cover.of_labels(found.by_node)


def scale_of(sizes: np.ndarray) -> float:
    """Return the entropy of the sizes: the log of the effective number of communities."""
    return float(entr(sizes / max(sizes.sum(), 1)).sum())


def has_giant(sizes: np.ndarray) -> bool:
    second, largest = np.sort(np.append(sizes, [0, 0]))[-2:]
    return bool(2 * largest > sizes.sum() and largest > _GIANT * second)
