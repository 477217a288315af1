"""Stability: how well communities come back when the search is repeated on a replica."""

from collections.abc import Sequence

import numpy as np

from lbh_spark.graph.cover import Cover, find_slot, typical_size
from lbh_spark.graph.levels import Level, Partition, Replicas, to_cover
from lbh_spark.runtime.kernels.arrays import count_labels, group_by, max_or_zero
from lbh_spark.runtime.kernels.jit import kernel

# Communities are faint below the first stability, plain to see at the next, and then beyond doubt.
FAINT, CLEAR, CERTAIN = 0.5, 0.8, 0.95
# Members of a typical community that a sample keeps. It has the cube of this many nodes, at least.
_MEMBERS = 40


def community_stability(cover: Cover, replicas: Replicas) -> np.ndarray:
    """Return each community's Jaccard index with its best match, averaged over the replicas."""
    return np.mean([jaccard for _, jaccard in _match_communities(cover, replicas)], 0)


def level_stability(level: Level) -> float:
    """Return the mean stability of a level. Large communities are judged by a sample of nodes."""
    cover, replicas, groups = level.base, level.replicas, level.group_of
    sizes = np.bincount(groups + 1, cover.sizes)
    step = min(int(typical_size(sizes)) // _MEMBERS, cover.node_count // _MEMBERS**3)
    if step > 1:
        nodes = np.arange(0, cover.node_count, step, dtype=np.int32)
        cover = cover.select_nodes(nodes)
        replicas = tuple(replica.select_nodes(nodes) for replica in replicas)
    cover = cover.relabel(groups)
    return mean_stability(community_stability(cover, replicas), cover.sizes, cover.node_count)


def partition_stability(
    partition: Partition, replicas: Replicas, weights: np.ndarray, masses: np.ndarray
) -> float:
    """Return the mean stability over weighted replicas. Node i stands for `masses[i]` nodes."""
    cover = to_cover(partition)
    found = [jaccard for _, jaccard in _match_communities(cover, replicas, masses)]
    sizes = np.bincount(cover.communities, masses)
    return mean_stability(np.average(found, 0, weights), sizes, masses.sum())


def mean_stability(stability: np.ndarray, sizes: np.ndarray, nodes: int) -> float:
    """Weigh each community by what it tells of its members, so giant and tiny ones count little."""
    information = sizes * np.log(nodes / np.maximum(sizes, 1)) + 1e-9
    return float(np.average(stability, weights=information))


def membership_stability(cover: Cover, replicas: Replicas) -> tuple[np.ndarray, np.ndarray]:
    """Return `community_stability`, and the share of replicas that keep each membership."""
    matched, kept = _match_communities(cover, replicas), np.zeros(len(cover.communities))
    for replica, (matches, _) in zip(replicas, matched, strict=True):
        _count_kept(cover, to_cover(replica), matches, isinstance(replica, Partition), kept)
    return np.mean([jaccard for _, jaccard in matched], 0), kept / len(replicas)


def find_representatives(partitions: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Pick one node of each set that all the partitions keep together. Also count each set."""
    cells = partitions[0]
    for labels in partitions[1:]:
        cells = _intersect(*group_by(cells, count_labels(cells)), labels)
    nodes = np.empty(count_labels(cells), np.int32)
    nodes[cells] = np.arange(len(cells), dtype=np.int32)
    return nodes, np.bincount(cells)


@kernel
def _intersect(offsets: np.ndarray, members: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Number the nodes, equally for those of one group that have one label."""
    cells, last, count = np.empty_like(labels), np.full(max_or_zero(labels) + 1, -1, np.int32), 0
    for group in range(len(offsets) - 1):
        first = count
        for node in members[offsets[group] : offsets[group + 1]]:
            if last[labels[node]] < first:
                last[labels[node]], count = count, count + 1
            cells[node] = last[labels[node]]
    return cells


@kernel
def _count_kept(
    cover: Cover, replica: Cover, matches: np.ndarray, disjoint: bool, kept: np.ndarray
) -> None:
    """Count the memberships that a replica keeps. In a partition, one stands for all a node's."""
    (starts, communities), (offsets, labels) = cover, replica
    for node in range(len(starts) - 1):
        for slot in range(starts[node], starts[node + 1]):
            if find_slot(offsets, labels, node, matches[communities[slot]]) >= 0:
                for own in range(starts[node], starts[node + 1]):
                    kept[own] += disjoint or own == slot
                if disjoint:
                    break


def _match_communities(
    cover: Cover, replicas: Replicas, masses: np.ndarray | None = None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Match the communities in each replica. Each node stands for its mass of nodes."""
    offsets, members = cover.members()
    own = np.ones(len(members), np.int32) if masses is None else masses[members].astype(np.int32)
    single, found = own * (cover.counts == 1)[members], []
    for replica in replicas:
        theirs = to_cover(replica)
        sizes = theirs.sizes if masses is None else np.bincount(theirs.communities, masses)
        missable = own if theirs is replica else single
        seen = theirs.select_nodes(members)
        found.append(_find_matches(offsets, own, missable, seen, sizes.astype(np.int64)))
    return found


@kernel
def _find_matches(
    offsets: np.ndarray, masses: np.ndarray, single: np.ndarray, replica: Cover, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find for each community the label whose nodes are most like its members, and how alike.

    The members are listed community by community. A partition must put an overlapping node
    somewhere, so only the mass of `single` members can be missed.
    """
    starts, labels = replica
    shared, singles = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int64)
    matches, jaccard = np.full(len(offsets) - 1, -1, np.int32), np.zeros(len(offsets) - 1)
    for community in range(len(matches)):
        first, end, expected = offsets[community], offsets[community + 1], 0
        for member in range(first, end):
            for slot in range(starts[member], starts[member + 1]):
                shared[labels[slot]] += masses[member]
                singles[labels[slot]] += single[member]
            expected += single[member]
        for label in labels[starts[first] : starts[end]]:
            alike = shared[label] / (sizes[label] + expected - singles[label])
            shared[label] = singles[label] = 0
            if alike > jaccard[community]:
                matches[community], jaccard[community] = label, alike
    return matches, jaccard
