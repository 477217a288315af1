"""One scale seldom suits a whole graph: beside large communities, small ones get lumped."""

from collections.abc import Sequence

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level, Partition
from lbh_spark.inference.partitions.candidates import Candidate
from lbh_spark.inference.stability import CERTAIN, community_stability
from lbh_spark.runtime.kernels.arrays import count_labels, renumber

# A smaller community is stable by chance.
_LEAST_SIZE = 4


def split_small_communities(selected: Candidate, partitions: Sequence[Candidate]) -> Level:
    """Replace a small community by those of a finer partition, if it is a union of certain ones."""
    (labels, vertex_of), replicas = selected.partition, selected.replicas
    nodes = np.bincount(vertex_of)
    for finer in sorted(partitions, key=lambda other: len(other.sizes)):
        if len(finer.sizes) <= len(selected.sizes) or len(finer.replicas) != len(replicas):
            continue
        children, parents = finer.labels, np.empty(len(finer.sizes), np.int32)
        parents[children] = labels
        sound = np.bincount(children, parents[children] != labels) == 0
        sound &= finer.sizes >= _LEAST_SIZE
        if not (tried := _mark_divisible(labels, nodes, parents, sound[children])[labels]).any():
            continue
        cover = finer.level.cover.keep(tried[vertex_of])
        sound &= np.resize(community_stability(cover, finer.replicas), len(sound)) >= CERTAIN
        sound &= np.bincount(children, tried) > 0
        if (taken := _mark_divisible(labels, nodes, parents, sound[children])[labels]).any():
            labels = _mix_labels(labels, children, taken)
            replicas = tuple(
                Partition.of(_mix_labels(own.by_node, theirs.by_node, taken[vertex_of]))
                for own, theirs in zip(replicas, finer.replicas, strict=True)
            )
    return Level(Cover.of_labels(labels[vertex_of]), replicas)


def _mix_labels(own: np.ndarray, theirs: np.ndarray, taken: np.ndarray) -> np.ndarray:
    return renumber(np.where(taken, theirs + count_labels(own), own))


def _mark_divisible(
    labels: np.ndarray, nodes: np.ndarray, parents: np.ndarray, sound: np.ndarray
) -> np.ndarray:
    """Mark the small communities that have several children, and only `sound` vertices."""
    sizes, unsound = np.bincount(labels, nodes), np.bincount(labels, ~sound)
    small = 2 * sizes < np.average(sizes, weights=sizes)
    return small & (unsound == 0) & (np.bincount(parents, minlength=len(sizes)) > 1)
