"""Overlapping communities of nodes."""

from typing import Any, NamedTuple

import numpy as np

from lbh_spark.core.arrays import (
    gathered,
    group_by,
    label_count,
    narrowed,
    offsets_of,
    owners,
    position,
    sort_in_place,
    spans,
)
from lbh_spark.core.jit import inlined, kernel
from lbh_spark.core.processor import prefetch


class Cover(NamedTuple):
    """Each node's communities, as compressed sparse rows. A node may have none."""

    offsets: np.ndarray  # int64 (nodes + 1,)
    communities: np.ndarray  # int32 (memberships,), ascending for each node

    @classmethod
    def from_pairs(cls, node_count: int, nodes: np.ndarray, communities: np.ndarray) -> "Cover":
        """From (node, community) pairs in any order; repeats count once."""
        offsets, order = group_by(np.require(nodes, np.int32, ["C", "W"]), node_count)
        return cls(*_tidied(offsets, communities.astype(np.int32)[order]))

    @classmethod
    def of_labels(cls, labels: np.ndarray) -> "Cover":
        """From one community for each node."""
        return cls(np.arange(len(labels) + 1), labels)

    def __reduce__(self) -> tuple[Any, ...]:
        """The offsets travel as counts, which take an eighth of the bytes."""
        return _from_counts, (narrowed(np.diff(self.offsets)), self.communities)

    @property
    def node_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def community_count(self) -> int:
        return label_count(self.communities)

    @property
    def nodes(self) -> np.ndarray:
        """The node of each membership."""
        return owners(self.offsets)

    @property
    def keys(self) -> np.ndarray:
        """An ascending number for each membership, equal for equal (node, community) pairs."""
        return self.nodes.astype(np.int64) << 32 | self.communities

    @property
    def sizes(self) -> np.ndarray:
        return _counted(self.communities, self.community_count)

    def find(self, nodes: np.ndarray, communities: np.ndarray) -> np.ndarray:
        """Where each (node, community) pair is listed, or -1."""
        pairs = np.broadcast_arrays(nodes, communities)
        return _found(self, *(own.astype(np.int32).ravel() for own in pairs)).reshape(
            pairs[0].shape
        )

    def of_nodes(self, nodes: np.ndarray) -> tuple["Cover", np.ndarray]:
        """The cover whose node i is `nodes[i]`, and where each of its memberships lies here."""
        offsets, slots = gathered(self.offsets, nodes)
        return Cover(offsets, self.communities[slots]), slots

    def picked(self, nodes: np.ndarray) -> "Cover":
        """That cover alone, which is quicker."""
        return Cover(*_picked(self, nodes))

    def members(self) -> tuple[np.ndarray, np.ndarray]:
        """Community c is `nodes[offsets[c]:offsets[c + 1]]`, ascending. Returns offsets, nodes."""
        offsets, order = group_by(self.communities, self.community_count)
        return offsets, self.nodes[order]

    def keeping(self, memberships: np.ndarray) -> "Cover":
        """With only the marked memberships."""
        return Cover(offsets_of(memberships)[self.offsets], self.communities[memberships])

    def joined_by(self, nodes: np.ndarray, communities: np.ndarray) -> "Cover":
        """With these further memberships."""
        order = np.argsort(nodes, kind="stable")
        labels = np.insert(self.communities, self.offsets[nodes[order]], communities[order])
        offsets = self.offsets + offsets_of(np.bincount(nodes, minlength=self.node_count))
        return Cover(*_tidied(offsets, labels))

    def compacted(self) -> "Cover":
        """The same communities, numbered without gaps."""
        numbers = np.cumsum(self.sizes > 0, dtype=np.int32) - np.int32(1)
        return Cover(self.offsets, numbers[self.communities])

    def relabelled(self, numbers: np.ndarray) -> "Cover":
        """Community c becomes numbers[c]. Equal numbers merge, and -1 drops it."""
        return Cover(*_tidied(self.offsets, numbers.astype(np.int32)[self.communities]))


def _from_counts(held: np.ndarray, communities: np.ndarray) -> Cover:
    return Cover(offsets_of(held), communities)


@kernel
def _picked(cover: Cover, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    (offsets, communities), last = cover, len(cover.communities) - 1
    starts, firsts = spans(offsets, nodes)
    picked = np.empty(starts[-1] + 2, np.int32)
    for index in range(len(nodes) if last >= 0 else 0):
        prefetch(communities, firsts[min(index + 16, len(nodes) - 1)])
        first, start = firsts[index], starts[index]
        # Most lists are this short, and a loop of unknown length is slow to leave.
        picked[start] = communities[min(first, last)]
        picked[start + 1] = communities[min(first + 1, last)]
        for slot in range(2, starts[index + 1] - start):
            picked[start + slot] = communities[first + slot]
    return starts, picked[:-2]


@kernel
def _found(cover: Cover, nodes: np.ndarray, communities: np.ndarray) -> np.ndarray:
    places = np.full(len(nodes), -1, np.int64)
    for pair, node in enumerate(nodes):
        if 0 <= node < len(cover.offsets) - 1:
            places[pair] = slot_of(cover.offsets, cover.communities, node, communities[pair])
    return places


@kernel
def _counted(labels: np.ndarray, count: int) -> np.ndarray:
    counts = np.zeros(count, np.int64)
    for label in labels:
        counts[label] += 1
    return counts


@kernel
def _tidied(offsets: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's labels in ascending order, without repeats and without -1."""
    starts, filled = np.zeros(len(offsets), np.int64), 0
    for node in range(len(offsets) - 1):
        first, end = offsets[node], offsets[node + 1]
        if end - first == 2 and labels[first] > labels[first + 1]:
            labels[first], labels[first + 1] = labels[first + 1], labels[first]
        elif end - first > 2:
            sort_in_place(labels[first:end])
        last = -1
        for slot in range(first, end):
            if labels[slot] > last:
                last = labels[filled] = labels[slot]
                filled += 1
        starts[node + 1] = filled
    return starts, labels[:filled]


@kernel
def masks_of(cover: Cover) -> np.ndarray:
    """A few bits for each node. Two nodes share no community unless they share a bit."""
    starts, communities = cover
    masks = np.zeros(len(starts) - 1, np.uint32)
    for node in range(len(masks)):
        for slot in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            masks[node] |= np.uint32(1 << (communities[slot] & 31))
    return masks


@inlined
def slot_of(starts: np.ndarray, communities: np.ndarray, node: int, community: int) -> int:
    """Where a cover lists a membership, or -1."""
    first, end = starts[node], starts[node + 1]
    if end - first > 2:
        first = position(communities, first, end, community)
    elif first < end:  # most lists are this short, and a branch would often be mispredicted
        first += communities[first] < community
    return first if first < end and communities[first] == community else -1


@inlined
def in_common(
    starts: np.ndarray, communities: np.ndarray, node: int, other: int, slots: np.ndarray
) -> int:
    """How many communities two nodes share. `slots` gets a row for each: the two memberships.

    The shorter list is the one that is read, which spares a hub's.
    """
    turned = int(starts[node + 1] - starts[node] > starts[other + 1] - starts[other])
    few, many, found = other if turned else node, node if turned else other, 0
    for slot in range(starts[few], starts[few + 1]):
        theirs = slot_of(starts, communities, many, communities[slot])
        if theirs >= 0:
            slots[found, turned], slots[found, 1 - turned] = slot, theirs
            found += 1
    return found


def typical_size(sizes: np.ndarray) -> float:
    """That of the community of a typical member: the geometric mean over memberships."""
    return float(np.exp(sizes @ np.log(np.maximum(sizes, 1)) / max(sizes.sum(), 1)))
