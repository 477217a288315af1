"""Overlapping communities of nodes."""

from typing import Any, NamedTuple

import numpy as np

from lbh_spark.runtime.kernels.arrays import (
    count_labels,
    gather_segments,
    group_by,
    locate_segments,
    lower_bound,
    narrow_integers,
    offsets_of,
    segment_ids,
    sort_in_place,
)
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel

# A node in more communities than this says little about any of them, and is slow to read.
HUB_MEMBERSHIPS = 256


class Cover(NamedTuple):
    """Each node's communities, as compressed sparse rows. A node may have none."""

    offsets: np.ndarray  # int64 (nodes + 1,)
    communities: np.ndarray  # int32 (memberships,), ascending for each node

    @classmethod
    def from_pairs(cls, node_count: int, nodes: np.ndarray, communities: np.ndarray) -> "Cover":
        """Build from (node, community) pairs in any order; repeats count once."""
        offsets, order = group_by(np.require(nodes, np.int32, ["C", "W"]), node_count)
        return cls(*_sort_rows(offsets, communities.astype(np.int32)[order]))

    @classmethod
    def of_labels(cls, labels: np.ndarray) -> "Cover":
        """Build from one community for each node."""
        return cls(np.arange(len(labels) + 1), labels)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the offsets as counts, which take an eighth of the bytes."""
        return _from_counts, (narrow_integers(self.counts), self.communities)

    @property
    def node_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def community_count(self) -> int:
        return count_labels(self.communities)

    @property
    def nodes(self) -> np.ndarray:
        """The node of each membership."""
        return segment_ids(self.offsets)

    @property
    def counts(self) -> np.ndarray:
        """How many communities each node has."""
        return np.diff(self.offsets)

    @property
    def keys(self) -> np.ndarray:
        """An ascending number for each membership, equal for equal (node, community) pairs."""
        return self.nodes.astype(np.int64) << 32 | self.communities

    @property
    def sizes(self) -> np.ndarray:
        return _count_members(self.communities, self.community_count)

    def find(self, nodes: np.ndarray, communities: np.ndarray) -> np.ndarray:
        """Return where each (node, community) pair is listed, or -1."""
        pairs = np.broadcast_arrays(nodes, communities)
        return _find_slots(self, *(own.astype(np.int32).ravel() for own in pairs)).reshape(
            pairs[0].shape
        )

    def select_with_slots(self, nodes: np.ndarray) -> tuple["Cover", np.ndarray]:
        """Return `select_nodes(nodes)`, and where each of its memberships is listed here."""
        offsets, slots = gather_segments(self.offsets, nodes)
        return Cover(offsets, self.communities[slots]), slots

    def select_nodes(self, nodes: np.ndarray) -> "Cover":
        """Return the cover whose node i is `nodes[i]`."""
        return Cover(*_select_rows(self, nodes))

    def members(self) -> tuple[np.ndarray, np.ndarray]:
        """Return offsets and nodes: c has `nodes[offsets[c]:offsets[c + 1]]`, ascending."""
        offsets, order = group_by(self.communities, self.community_count)
        return offsets, self.nodes[order]

    def keep(self, memberships: np.ndarray) -> "Cover":
        """Return the cover with only the marked memberships."""
        return Cover(offsets_of(memberships)[self.offsets], self.communities[memberships])

    def keep_strongest(self, strength: np.ndarray) -> "Cover":
        """Keep each node's membership of greatest `strength`; the first, of equals."""
        counts = self.counts
        starts = self.offsets[:-1][counts > 0]
        if len(starts) == 0:
            return self
        greatest = np.maximum.reduceat(strength, starts).repeat(counts[counts > 0])
        tops = np.flatnonzero(strength == greatest)
        return Cover(offsets_of(counts > 0), self.communities[tops[np.searchsorted(tops, starts)]])

    def mark_strongest(self, strength: np.ndarray) -> np.ndarray:
        """Mark the memberships that `keep_strongest` keeps."""
        best, marks = self.keep_strongest(strength), np.zeros(len(strength), bool)
        marks[self.find(best.nodes, best.communities)] = True
        return marks

    def drop_smaller(self, size: int) -> "Cover":
        """Empty the communities of fewer than `size` nodes. No number changes."""
        return self.keep(self.sizes[self.communities] >= size)

    def add_memberships(self, nodes: np.ndarray, communities: np.ndarray) -> "Cover":
        """Return the cover with these pairs too. Repeats count once, and community -1 is none."""
        added = np.require(nodes, np.int32, ["C", "W"]), communities.astype(np.int32)
        return Cover(*_sort_rows(*_append_to_rows(self, *added)))

    def replace_nodes(self, nodes: np.ndarray, rows: "Cover") -> "Cover":
        """Return the cover in which `nodes[i]` has the communities of node i of `rows`."""
        kept = np.ones(len(self.communities), bool)
        kept[gather_segments(self.offsets, nodes)[1]] = False
        return self.keep(kept).add_memberships(nodes[rows.nodes], rows.communities)

    def mark_different(self, other: "Cover") -> np.ndarray:
        """Mark the nodes whose communities differ in another cover of the same nodes."""
        return _mark_different(self, other)

    def mark_communities(self, nodes: np.ndarray) -> np.ndarray:
        """Mark the communities that hold one of the marked nodes."""
        marks = np.zeros(self.community_count, bool)
        marks[self.select_nodes(np.flatnonzero(nodes).astype(np.int32)).communities] = True
        return marks

    def compact(self) -> "Cover":
        """Number the communities without gaps, in the same order."""
        numbers = np.cumsum(self.sizes > 0, dtype=np.int32) - np.int32(1)
        return Cover(self.offsets, numbers[self.communities])

    def relabel(self, numbers: np.ndarray) -> "Cover":
        """Rename community c to numbers[c]. Equal numbers merge, and -1 drops it."""
        return Cover(*_sort_rows(self.offsets, numbers.astype(np.int32)[self.communities]))


def _from_counts(held: np.ndarray, communities: np.ndarray) -> Cover:
    return Cover(offsets_of(held), communities)


@kernel
def _select_rows(cover: Cover, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    (offsets, communities), last = cover, len(cover.communities) - 1
    starts, firsts = locate_segments(offsets, nodes)
    selected = np.empty(starts[-1] + 2, np.int32)
    for index in range(len(nodes) if last >= 0 else 0):
        prefetch(communities, firsts[min(index + 16, len(nodes) - 1)])
        first, start = firsts[index], starts[index]
        # Most lists are this short, and a loop of unknown length is slow to leave.
        selected[start] = communities[min(first, last)]
        selected[start + 1] = communities[min(first + 1, last)]
        for slot in range(2, starts[index + 1] - start):
            selected[start + slot] = communities[first + slot]
    return starts, selected[:-2]


@kernel
def _append_to_rows(
    cover: Cover, nodes: np.ndarray, added: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    (starts, communities), (firsts, order) = cover, group_by(nodes, len(cover.offsets) - 1)
    labels = np.empty(len(communities) + len(added), np.int32)
    for node in range(len(starts) - 1):
        for slot in range(starts[node], starts[node + 1]):
            labels[slot + firsts[node]] = communities[slot]
        for item in range(firsts[node], firsts[node + 1]):
            labels[starts[node + 1] + item] = added[order[item]]
    return starts + firsts, labels


@kernel
def _mark_different(cover: Cover, other: Cover) -> np.ndarray:
    (starts, communities), (firsts, theirs) = cover, other
    marks, first = np.zeros(len(starts) - 1, np.bool_), 0
    # Nodes whose counts agree are compared as one run, since a loop for each is slow to leave.
    for end in range(len(marks) + 1):
        shift = firsts[first] - starts[first]
        if end < len(marks) and firsts[end + 1] - starts[end + 1] == shift:
            continue
        for slot in range(starts[first], starts[end]):
            if communities[slot] != theirs[slot + shift]:
                while starts[first + 1] <= slot:
                    first += 1
                marks[first] = True
        marks[end : end + 1], first = True, end + 1
    return marks


@kernel
def _find_slots(cover: Cover, nodes: np.ndarray, communities: np.ndarray) -> np.ndarray:
    places = np.full(len(nodes), -1, np.int64)
    for pair, node in enumerate(nodes):
        if 0 <= node < len(cover.offsets) - 1:
            places[pair] = find_slot(cover.offsets, cover.communities, node, communities[pair])
    return places


@kernel
def _count_members(labels: np.ndarray, count: int) -> np.ndarray:
    counts = np.zeros(count, np.int64)
    for label in labels:
        counts[label] += 1
    return counts


@kernel
def _sort_rows(offsets: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort each node's labels in place, and remove repeats and -1."""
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
def community_masks(cover: Cover) -> np.ndarray:
    """Hash each node's communities to 32 bits. Nodes that share a community share a bit."""
    starts, communities = cover
    masks = np.zeros(len(starts) - 1, np.uint32)
    for node in range(len(masks)):
        for slot in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            masks[node] |= np.uint32(1 << (communities[slot] & 31))
    return masks


@inline_kernel
def find_slot(starts: np.ndarray, communities: np.ndarray, node: int, community: int) -> int:
    """Return where a cover lists a membership, or -1."""
    first, end = starts[node], starts[node + 1]
    if end - first > 2:
        first = lower_bound(communities, first, end, community)
    elif first < end:  # most lists are this short, and a branch would often be mispredicted
        first += communities[first] < community
    return first if first < end and communities[first] == community else -1


@inline_kernel
def shared_communities(
    starts: np.ndarray, communities: np.ndarray, node: int, other: int, slots: np.ndarray
) -> int:
    """Count the communities that two nodes share. `slots` gets their two memberships of each.

    The shorter list is the one that is read, so a hub's is never scanned.
    """
    swapped = int(starts[node + 1] - starts[node] > starts[other + 1] - starts[other])
    few, many, found = other if swapped else node, node if swapped else other, 0
    for slot in range(starts[few], starts[few + 1]):
        theirs = find_slot(starts, communities, many, communities[slot])
        if theirs >= 0:
            slots[found, swapped], slots[found, 1 - swapped] = slot, theirs
            found += 1
    return found


def typical_size(sizes: np.ndarray) -> float:
    """Return the geometric mean of the communities' sizes, taken over memberships."""
    return float(np.exp(sizes @ np.log(np.maximum(sizes, 1)) / max(sizes.sum(), 1)))
