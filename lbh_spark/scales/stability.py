"""How well communities come back when the graph is thinned and the search is run again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import group_by, label_count, largest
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


class Cells:
    """Nodes that share a block in each of some replicas. One stands for all, on every rung."""

    def __init__(self, replicas: Sequence[np.ndarray]) -> None:
        cells = replicas[0]
        for block_of in replicas[1:]:
            cells = _crossed(*group_by(cells, label_count(cells)), block_of)
        self._masses, nodes = np.bincount(cells), np.empty(label_count(cells), np.int32)
        nodes[cells] = np.arange(len(cells), dtype=np.int32)
        self._blocks = {id(block_of): block_of[nodes] for block_of in replicas}

    def stability(
        self, own: Partition, witnesses: Sequence[Partition], weights: np.ndarray
    ) -> float:
        cover, *others = (
            Cover.of_labels(labels[self._blocks[id(block_of)]])
            for labels, block_of in (own, *witnesses)
        )
        found = [jaccard for _, jaccard in _matches(cover, others, self._masses)]
        sizes = np.bincount(cover.communities, self._masses)
        return weighted_mean(np.average(found, 0, weights), sizes, self._masses.sum())


@kernel
def _crossed(offsets: np.ndarray, members: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A number for each node, equal for those of one group that have one label."""
    cells, last, count = np.empty_like(labels), np.full(largest(labels) + 1, -1, np.int32), 0
    for group in range(len(offsets) - 1):
        first = count
        for node in members[offsets[group] : offsets[group + 1]]:
            if last[labels[node]] < first:
                last[labels[node]], count = count, count + 1
            cells[node] = last[labels[node]]
    return cells


def stability_of(cover: Cover, witnesses: Witnesses) -> np.ndarray:
    """Each community's Jaccard index with its best match, averaged over the witnesses."""
    return np.mean([jaccard for _, jaccard in _matches(cover, witnesses)], 0)


def overall_stability(
    cover: Cover, witnesses: Witnesses, groups: np.ndarray | None = None
) -> float:
    """Of the cover, or of these `groups` of its communities. Large ones are judged by a sample."""
    groups = np.arange(cover.community_count) if groups is None else groups
    sizes = np.bincount(groups + 1, cover.sizes)
    step = min(int(typical_size(sizes)) // _MEMBERS, cover.node_count // _MEMBERS**3)
    if step > 1:
        nodes = np.arange(0, cover.node_count, step, dtype=np.int32)
        cover, witnesses = cover.picked(nodes), tuple(_of(own, nodes) for own in witnesses)
    cover = cover.relabelled(groups)
    return weighted_mean(stability_of(cover, witnesses), cover.sizes, cover.node_count)


def weighted_mean(stability: np.ndarray, sizes: np.ndarray, nodes: int) -> float:
    """Each community counts by what it tells of its members, so giants and crumbs count little."""
    information = sizes * np.log(nodes / np.maximum(sizes, 1)) + 1e-9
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
        return witness.picked(nodes)
    return witness._replace(block_of=witness.block_of[nodes])


def _matches(
    cover: Cover, witnesses: Sequence[Witness], masses: np.ndarray | None = None
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each node stands for its mass of nodes."""
    offsets, members = cover.members()
    own = np.ones(len(members), np.int32) if masses is None else masses[members].astype(np.int32)
    single, found = own * (np.diff(cover.offsets) == 1)[members], []
    for witness in witnesses:
        theirs = cover_of(witness)
        sizes = theirs.sizes if masses is None else np.bincount(theirs.communities, masses)
        missable = own if theirs is witness else single
        seen = theirs.picked(members)
        found.append(_best_matches(offsets, own, missable, seen, sizes.astype(np.int64)))
    return found


@kernel
def _best_matches(
    offsets: np.ndarray, masses: np.ndarray, single: np.ndarray, witness: Cover, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each community, the label whose nodes are most like its members, and how alike.

    The members are listed community by community. A partition must put an overlapping node
    somewhere, so only the mass of `single` members can be missed.
    """
    starts, labels = witness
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
