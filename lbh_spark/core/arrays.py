"""Grouping and splitting integer-labelled arrays in linear time.

The kernels at the end stand in for NumPy's inside other kernels, where Numba takes up to three
seconds to compile each of those.
"""

import numpy as np

from lbh_spark.core.jit import inlined, kernel
from lbh_spark.core.processor import prefetch


@kernel
def group_by(labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort: items `order[offsets[g]:offsets[g + 1]]` have label g.

    Items with a negative label are left out.
    """
    offsets = np.zeros(count + 1, np.int64)
    for label in labels:
        if label >= 0:
            offsets[label + 1] += 1
    accumulate(offsets)
    order = np.empty(offsets[-1], np.int32)
    free = offsets[:-1].copy()
    for item, label in enumerate(labels):
        if label >= 0:
            order[free[label]] = item
            free[label] += 1
    return offsets, order


@kernel
def renumber(labels: np.ndarray) -> np.ndarray:
    """Number labels from 0 in order of first appearance. Negative labels become -1."""
    numbers = np.full(len(labels), -1, np.int32)
    known = np.full(largest(labels) + 1, -1, np.int32)
    count = 0
    for item, label in enumerate(labels):
        if label >= 0:
            if known[label] < 0:
                known[label] = count
                count += 1
            numbers[item] = known[label]
    return numbers


@kernel
def components(count: int, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """The connected component of each of `count` items, numbered by lowest member."""
    parent = np.arange(count, dtype=np.int32)
    for pair in range(len(src)):
        left, right = src[pair], dst[pair]
        while parent[left] != left:
            parent[left] = parent[parent[left]]
            left = parent[left]
        while parent[right] != right:
            parent[right] = parent[parent[right]]
            right = parent[right]
        parent[max(left, right)] = min(left, right)
    for item in range(count):
        parent[item] = parent[parent[item]]
    return renumber(parent)


@kernel
def summed(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """float64 (count, columns): the rows of `values` that have each label, added up."""
    sums = np.zeros((count, values.shape[1]))
    for row, label in enumerate(labels):
        for column in range(values.shape[1]):
            sums[label, column] += values[row, column]
    return sums


def label_count(labels: np.ndarray) -> int:
    """How many labels a numbering from 0 uses."""
    return int(labels.max()) + 1 if labels.size else 0


def narrowed(array: np.ndarray) -> np.ndarray:
    """Whole numbers that are not negative, in as few bytes as they allow. Others stay."""
    if array.dtype.kind != "i" or array.min(initial=0) < 0:
        return array
    return array.astype(np.min_scalar_type(array.max(initial=0)))


def owners(offsets: np.ndarray) -> np.ndarray:
    """For each item, the segment of `offsets` that it lies in."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Where each of consecutive segments starts, and where the last ends."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    offsets[1:] = sizes
    accumulate(offsets)
    return offsets


def even_cuts(costs: np.ndarray, parts: int) -> np.ndarray:
    """Bounds of at most `parts` non-empty runs of items with about equal total cost."""
    total = np.cumsum(costs, dtype=np.float64)
    if len(total) == 0:
        return np.zeros(1, np.int64)
    inner = np.searchsorted(total, total[-1] * np.arange(1, parts) / parts, side="right")
    return np.unique(np.concatenate(([0], inner, [len(costs)])))


@kernel
def spans(offsets: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offsets of these segments laid end to end, and where each started."""
    starts, firsts = np.zeros(len(segments) + 1, np.int64), np.empty(len(segments), np.int64)
    for index, segment in enumerate(segments):
        prefetch(offsets, segments[min(index + 16, len(segments) - 1)])
        firsts[index] = offsets[segment]
        starts[index + 1] = starts[index] + offsets[segment + 1] - firsts[index]
    return starts, firsts


@kernel
def gathered(offsets: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same offsets, and where each of their items came from."""
    starts, firsts = spans(offsets, segments)
    items = np.empty(starts[-1] + 2, np.int64)
    for index, first in enumerate(firsts):
        # Most segments are this short, and a loop of unknown length is slow to leave.
        items[starts[index]], items[starts[index] + 1] = first, first + 1
        for item in range(starts[index] + 2, starts[index + 1]):
            items[item] = first + item - starts[index]
    return starts, items[:-2]


@kernel
def sort_in_place(values: np.ndarray) -> None:
    """Shell's sort, for short runs."""
    gap = len(values)
    while gap > 1:
        gap = max(gap * 5 // 11, 1) if gap > 16 else 1
        for end in range(gap, len(values)):
            value, place = values[end], end
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value


@kernel
def accumulate(counts: np.ndarray) -> None:
    for index in range(1, len(counts)):
        counts[index] += counts[index - 1]


@kernel
def largest(values: np.ndarray) -> int:
    """At least 0."""
    most = 0
    for value in values:
        most = max(most, value)
    return most


@kernel
def widest(offsets: np.ndarray) -> int:
    """The length of the longest segment."""
    most = 0
    for segment in range(len(offsets) - 1):
        most = max(most, offsets[segment + 1] - offsets[segment])
    return most


@inlined
def position(sorted_values: np.ndarray, start: int, end: int, value: int) -> int:
    """The first position in [start, end) whose value is not below `value`, or `end`."""
    while start < end:
        middle = (start + end) >> 1
        if sorted_values[middle] < value:
            start = middle + 1
        else:
            end = middle
    return start
