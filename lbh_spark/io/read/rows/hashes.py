"""Hashes of names, to number them quickly and to notice a source that has changed."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.runtime.arrow import strings_to_buffers, to_arrow, to_numpy
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import mix_bits


class NameIndex(NamedTuple):
    """All the names, indexed so that a task's look-ups cost in proportion to their number."""

    names: pa.Array
    hashes: np.ndarray  # ascending. Integer names are their own hashes.
    numbers: np.ndarray  # int32: the name that each hash belongs to. Empty for integer names.

    @classmethod
    def of(cls, names: pa.Array) -> "NameIndex":
        """Index the names. Integer names must be ascending."""
        if names.type == pa.int64():
            return cls(names[:0], to_numpy(names, np.int64), np.empty(0, np.int32))
        hashes = hash_names(names)
        order = np.argsort(hashes).astype(np.int32)
        return cls(names, hashes[order], order)

    def numbers_of(self, names: pa.Array) -> np.ndarray:
        """Return the node number of each name. All must be in the index."""
        if len(self.numbers) == 0 or len(names) == 0:
            return np.searchsorted(self.hashes, to_numpy(names, np.int64)).astype(np.int32)
        from pyarrow import compute

        numbers = self.numbers[np.searchsorted(self.hashes, hash_names(names))]
        if compute.all(compute.equal(self.names.take(to_arrow(numbers)), names)).as_py():
            return numbers
        return to_numpy(compute.index_in(names, value_set=self.names), np.int32)  # a collision


def hash_names(names: pa.Array) -> np.ndarray:
    """Hash each name. An integer gets the hash of its text."""
    if names.type == pa.int64():
        return _hash_strings(*_spell_integers(to_numpy(names, np.int64).copy()))
    return _hash_strings(*strings_to_buffers(names))


def digest_rows(rows: Edges) -> int:
    """Return a hash of the rows that does not depend on their order."""
    ends = rows.ends.astype(np.int64) if rows.labels is None else hash_names(rows.labels)[rows.ends]
    weights = np.empty(0) if rows.weight is None else rows.weight.astype(np.float64)
    return int(_sum_row_hashes(np.ascontiguousarray(ends).view(np.uint64), weights.view(np.uint64)))


@kernel
def _spell_integers(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the text and offsets of decimal numbers. Arrow's cast is slow to load."""
    text, offsets = np.empty(20 * len(values), np.uint8), np.zeros(len(values) + 1, np.int64)
    ten = np.uint64(10)
    for index, value in enumerate(values):
        rest, start = np.uint64(-value if value < 0 else value), offsets[index]
        end, shorter = start + 1 + (value < 0), rest // ten
        while shorter:
            end, shorter = end + 1, shorter // ten
        text[start], offsets[index + 1] = ord("-"), end
        for place in range(end - 1, start + (value < 0) - 1, -1):
            text[place], rest = ord("0") + int(rest % ten), rest // ten
    return text, offsets


@kernel
def _hash_strings(text: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the FNV-1a hash of each string `text[offsets[i]:offsets[i + 1]]`."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for name in range(len(hashes)):
        value = np.uint64(0xCBF29CE484222325)
        for place in range(offsets[name], offsets[name + 1]):
            value = (value ^ np.uint64(text[place])) * np.uint64(0x100000001B3)
        hashes[name] = value
    return hashes


@kernel
def _sum_row_hashes(ends: np.ndarray, weights: np.ndarray) -> np.uint64:
    total = np.uint64(len(ends))
    for row in range(len(ends)):
        value = mix_bits(mix_bits(ends[row, 0] + np.uint64(1)) + ends[row, 1])
        total += mix_bits(value + weights[row]) if len(weights) else value
    return total
