"""How well communities come back when the graph is thinned and the search is run again."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import label_count
from lbh_spark.core.cover import Cover, slot_of, typical_size
from lbh_spark.core.jit import kernel

# Communities of this stability are plain to see, and of this one beyond doubt.
CLEAR, CERTAIN = 0.8, 0.95
# Members of a typical community that a sample keeps. It has the cube of this many nodes, at least.
_MEMBERS = 40


class Partition(NamedTuple):
    """Labels for blocks of nodes. Partitions of the same blocks share their one long array."""

    labels: np.ndarray  # int32 (blocks,)
    block_of: np.ndarray  # int32 (nodes,)

    @classmethod
    def of(cls, labels: np.ndarray) -> "Partition":
        return cls(np.arange(label_count(labels), dtype=np.int32), labels)

    @property
    def by_node(self) -> np.ndarray:
        return self.labels[self.block_of]


# What a search found on a replica.
Witness = Partition | Cover
Witnesses = tuple[Witness, ...]


def cover_of(witness: Witness) -> Cover:
    return witness if isinstance(witness, Cover) else Cover.of_labels(witness.by_node)


def stability_of(
    cover: Cover, witnesses: Witnesses, weights: np.ndarray | None = None
) -> np.ndarray:
    """Each community's Jaccard index with its best match, averaged over the witnesses."""
    return np.average([jaccard for _, jaccard in _matches(cover, witnesses)], 0, weights)


def overall_stability(
    cover: Cover,
    witnesses: Witnesses,
    weights: np.ndarray | None = None,
    groups: np.ndarray | None = None,
) -> float:
    """Of the cover, or of these `groups` of its communities. Large ones are judged by a sample."""
    sizes = cover.sizes if groups is None else np.bincount(groups + 1, cover.sizes)
    step = min(int(typical_size(sizes)) // _MEMBERS, cover.node_count // _MEMBERS**3)
    if step > 1:
        nodes = np.arange(0, cover.node_count, step, dtype=np.int32)
        cover, witnesses = cover.of_nodes(nodes)[0], tuple(_of(own, nodes) for own in witnesses)
    cover = cover if groups is None else cover.relabelled(groups)
    return weighted_mean(stability_of(cover, witnesses, weights), cover)


def weighted_mean(stability: np.ndarray, cover: Cover) -> float:
    """Each community counts by what it tells of its members, so giants and crumbs count little."""
    sizes = cover.sizes
    information = sizes * np.log(cover.node_count / np.maximum(sizes, 1)) + 1e-9
    return float(np.average(stability, weights=information))


def stability_and_loyalty(cover: Cover, witnesses: Witnesses) -> tuple[np.ndarray, np.ndarray]:
    """`stability_of`; and for each membership, the share of witnesses that keep it."""
    matched, loyalty = _matches(cover, witnesses), np.zeros(len(cover.communities))
    for witness, (matches, _) in zip(witnesses, matched, strict=True):
        _count_kept(cover, cover_of(witness), matches, isinstance(witness, Partition), loyalty)
    return np.mean([jaccard for _, jaccard in matched], 0), loyalty / len(witnesses)


@kernel
def _count_kept(
    cover: Cover, witness: Cover, matches: np.ndarray, disjoint: bool, kept: np.ndarray
) -> None:
    """A partition can keep only one of a node's memberships, and that stands for all of them."""
    (starts, communities), (offsets, labels) = cover, witness
    for node in range(len(starts) - 1):
        for slot in range(starts[node], starts[node + 1]):
            if slot_of(offsets, labels, node, matches[communities[slot]]) >= 0:
                for own in range(starts[node], starts[node + 1]):
                    kept[own] += disjoint or own == slot
                if disjoint:
                    break


def _of(witness: Witness, nodes: np.ndarray) -> Witness:
    if isinstance(witness, Cover):
        return witness.of_nodes(nodes)[0]
    return witness._replace(block_of=witness.block_of[nodes])


def _matches(cover: Cover, witnesses: Witnesses) -> list[tuple[np.ndarray, np.ndarray]]:
    members, single, found = cover.members(), np.diff(cover.offsets) == 1, []
    for witness in witnesses:
        theirs = cover_of(witness)
        found.append(_best_matches(*members, single | (theirs is witness), theirs, theirs.sizes))
    return found


@kernel
def _best_matches(
    offsets: np.ndarray, members: np.ndarray, single: np.ndarray, witness: Cover, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each community, the label whose nodes are most like its members, and how alike.

    A partition must put an overlapping node somewhere, so only `single` members can be missed.
    """
    starts, labels = witness
    shared, singles = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int64)
    matches, jaccard = np.full(len(offsets) - 1, -1, np.int32), np.zeros(len(offsets) - 1)
    for community in range(len(matches)):
        nodes, expected = members[offsets[community] : offsets[community + 1]], 0
        for node in nodes:
            for slot in range(starts[node], starts[node + 1]):
                shared[labels[slot]] += 1
                singles[labels[slot]] += single[node]
            expected += single[node]
        for node in nodes:
            for slot in range(starts[node], starts[node + 1]):
                label = labels[slot]
                alike = shared[label] / (sizes[label] + expected - singles[label])
                shared[label] = singles[label] = 0
                if alike > jaccard[community]:
                    matches[community], jaccard[community] = label, alike
    return matches, jaccard
