"""Hashes of names, to number them quickly and to notice a source that has changed."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.core.buffers import text_and_offsets, to_arrow, to_numpy
from lbh_spark.core.jit import kernel
from lbh_spark.core.randomness import mixed
from lbh_spark.rows.edges import Edges


class Directory(NamedTuple):
    """All the names, for tasks to look some up at a cost that follows those alone."""

    names: pa.Array
    marks: np.ndarray  # ascending
    numbers: np.ndarray  # int32: the name that each mark is of. Empty if the marks are the names.

    @classmethod
    def of(cls, names: pa.Array) -> "Directory":
        """Integer names must be ascending."""
        if names.type == pa.int64():
            return cls(names[:0], to_numpy(names, np.int64), np.empty(0, np.int32))
        marks = marks_of(names)
        order = np.argsort(marks).astype(np.int32)
        return cls(names, marks[order], order)

    def numbers_of(self, names: pa.Array) -> np.ndarray:
        """Each must be among the names."""
        if len(self.numbers) == 0 or len(names) == 0:
            return np.searchsorted(self.marks, to_numpy(names, np.int64)).astype(np.int32)
        from pyarrow import compute

        numbers = self.numbers[np.searchsorted(self.marks, marks_of(names))]
        if compute.all(compute.equal(self.names.take(to_arrow(numbers)), names)).as_py():
            return numbers
        return to_numpy(compute.index_in(names, value_set=self.names), np.int32)  # marks collided


def marks_of(names: pa.Array) -> np.ndarray:
    return _marks(*text_and_offsets(names))


def digest_of(rows: Edges) -> int:
    """The same for the same rows in any order."""
    ends = rows.ends.astype(np.int64) if rows.labels is None else marks_of(rows.labels)[rows.ends]
    weights = np.empty(0) if rows.weight is None else rows.weight.astype(np.float64)
    return int(_digest(np.ascontiguousarray(ends).view(np.uint64), weights.view(np.uint64)))


@kernel
def _marks(text: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """FNV-1a."""
    marks = np.empty(len(offsets) - 1, np.uint64)
    for name in range(len(marks)):
        mark = np.uint64(0xCBF29CE484222325)
        for place in range(offsets[name], offsets[name + 1]):
            mark = (mark ^ np.uint64(text[place])) * np.uint64(0x100000001B3)
        marks[name] = mark
    return marks


@kernel
def _digest(ends: np.ndarray, weights: np.ndarray) -> np.uint64:
    total = np.uint64(len(ends))
    for row in range(len(ends)):
        mark = mixed(mixed(ends[row, 0] + np.uint64(1)) + ends[row, 1])
        total += mixed(mark + weights[row]) if len(weights) else mark
    return total
