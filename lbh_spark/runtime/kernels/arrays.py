"""Grouping and splitting integer-labelled arrays in linear time.

The last five kernels replace NumPy functions inside other kernels, because Numba takes up to three
seconds to compile each NumPy original.
"""

import numpy as np

from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel


@kernel
def group_by(labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort items stably by label, so that `order[offsets[g]:offsets[g + 1]]` have label g.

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
    known = np.full(max_or_zero(labels) + 1, -1, np.int32)
    count = 0
    for item, label in enumerate(labels):
        if label >= 0:
            if known[label] < 0:
                known[label] = count
                count += 1
            numbers[item] = known[label]
    return numbers


@kernel
def connected_components(count: int, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """Label `count` items by connected component, in order of each one's lowest member."""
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
def sum_by_label(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Add up the rows of `values` that have each label, as float64 (count, columns)."""
    sums = np.zeros((count, values.shape[1]))
    for row, label in enumerate(labels):
        for column in range(values.shape[1]):
            sums[label, column] += values[row, column]
    return sums


def count_labels(labels: np.ndarray) -> int:
    """Return how many labels a numbering from 0 uses."""
    return int(labels.max()) + 1 if labels.size else 0


def narrow_integers(array: np.ndarray) -> np.ndarray:
    """Cast non-negative integers to the smallest type that holds them. Leave other arrays."""
    if array.dtype.kind != "i" or array.min(initial=0) < 0:
        return array
    return array.astype(np.min_scalar_type(array.max(initial=0)))


def segment_ids(offsets: np.ndarray) -> np.ndarray:
    """Return, for each item, the segment of `offsets` that it lies in."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Return where each of consecutive segments starts, and where the last ends."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    offsets[1:] = sizes
    accumulate(offsets)
    return offsets


def distinct(values: np.ndarray) -> np.ndarray:
    """Return the distinct values in ascending order, sooner than `np.unique` does."""
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])[: len(values)]]


def invert_order(order: np.ndarray) -> np.ndarray:
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=order.dtype)
    return places


def sum_earlier_by_label(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Add up, for each item, the values of the earlier ones with the same label."""
    order, sums = np.argsort(labels, kind="stable"), np.empty_like(values)
    before = np.cumsum(values[order]) - values[order]
    sums[order] = before - before[np.searchsorted(labels[order], labels[order])]
    return sums


def rank_within_labels(labels: np.ndarray) -> np.ndarray:
    """Count for each item the earlier ones with the same label."""
    return sum_earlier_by_label(labels, np.ones(len(labels), np.int64))


def cut_evenly(costs: np.ndarray, parts: int) -> np.ndarray:
    """Return the bounds of at most `parts` non-empty runs of items of about equal cost."""
    total = np.cumsum(costs, dtype=np.float64)
    if len(total) == 0:
        return np.zeros(1, np.int64)
    inner = np.searchsorted(total, total[-1] * np.arange(1, parts) / parts, side="right")
    return np.unique(np.concatenate(([0], inner, [len(costs)])))


@kernel
def locate_segments(offsets: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets of the chosen segments laid end to end, and their original starts."""
    starts, firsts = np.zeros(len(segments) + 1, np.int64), np.empty(len(segments), np.int64)
    for index, segment in enumerate(segments):
        prefetch(offsets, segments[min(index + 16, len(segments) - 1)])
        firsts[index] = offsets[segment]
        starts[index + 1] = starts[index] + offsets[segment + 1] - firsts[index]
    return starts, firsts


@kernel
def gather_segments(offsets: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets of the chosen segments laid end to end, and each item's old index."""
    starts, firsts = locate_segments(offsets, segments)
    items = np.empty(starts[-1] + 2, np.int64)
    for index, first in enumerate(firsts):
        # Most segments have at most two items, and a loop of unknown length mispredicts its exit.
        items[starts[index]], items[starts[index] + 1] = first, first + 1
        for item in range(starts[index] + 2, starts[index + 1]):
            items[item] = first + item - starts[index]
    return starts, items[:-2]


@kernel
def sort_in_place(values: np.ndarray) -> None:
    """Sort a short array by Shell's method."""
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
def max_or_zero(values: np.ndarray) -> int:
    most = 0
    for value in values:
        most = max(most, value)
    return most


@kernel
def longest_segment(offsets: np.ndarray) -> int:
    most = 0
    for segment in range(len(offsets) - 1):
        most = max(most, offsets[segment + 1] - offsets[segment])
    return most


@inline_kernel
def lower_bound(sorted_values: np.ndarray, start: int, end: int, value: int) -> int:
    """Return the first position in [start, end) whose value is at least `value`, or `end`."""
    while start < end:
        middle = (start + end) >> 1
        if sorted_values[middle] < value:
            start = middle + 1
        else:
            end = middle
    return start


@inline_kernel
def insert_ranked(labels: np.ndarray, scores: np.ndarray, label: int, score: float) -> None:
    """Insert into a ranking by falling score, after any equals. The lowest drops out."""
    place = room = len(scores)
    while place > 0 and scores[place - 1] < score:
        place -= 1
        if place + 1 < room:
            labels[place + 1], scores[place + 1] = labels[place], scores[place]
    if place < room:
        labels[place], scores[place] = label, score
