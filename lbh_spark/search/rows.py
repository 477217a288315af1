"""A cover laid out so that nodes can change their communities in place."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import offsets_of
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel

# Places past the last row. The moves read this many of a row before they look at its length.
READ_AHEAD = 4


class Rows(NamedTuple):
    """A node's row is its count of communities, then their numbers, ascending, then room.

    Just before the row stands the count of its other communities, which are strangers here.
    """

    starts: np.ndarray  # int64 (nodes + 1,)
    pool: np.ndarray  # int32
    inside: np.ndarray  # float32, beside the rows of the nodes that move: their links in each

    @classmethod
    def of(cls, cover: Cover, inside: np.ndarray, moving: int, strangers: np.ndarray) -> "Rows":
        """The first `moving` nodes get room to double, and `inside` is of their memberships."""
        widths = np.diff(cover.offsets) + 2
        widths[:moving] = 2 * widths[:moving] + 1
        starts = offsets_of(widths) + 1
        pool = np.zeros(starts[-1] + READ_AHEAD, np.int32)
        rows = cls(starts, pool, np.zeros(starts[moving], np.float32))
        _fill(rows, cover, inside, strangers)
        return rows

    def held(self, count: int) -> np.ndarray:
        """How many communities each of the first `count` nodes has."""
        return self.pool[self.starts[:count]]

    def room(self, count: int) -> np.ndarray:
        """How many it could have."""
        return np.diff(self.starts[: count + 1]) - 2

    def listed(self, count: int) -> tuple[Cover, np.ndarray]:
        """The cover of the first `count` nodes, and the links inside of those that move."""
        offsets = offsets_of(self.held(count))
        communities, inside = _listed(self, offsets)
        return Cover(offsets, communities), inside


@kernel
def _fill(rows: Rows, cover: Cover, values: np.ndarray, strangers: np.ndarray) -> None:
    starts, pool, inside = rows
    offsets, communities = cover
    for node in range(len(offsets) - 1):
        place = starts[node]
        pool[place - 1], pool[place] = strangers[node], offsets[node + 1] - offsets[node]
        for slot in range(offsets[node], offsets[node + 1]):
            place += 1
            pool[place] = communities[slot]
            if place < len(inside):
                inside[place] = values[slot]


@kernel
def _listed(rows: Rows, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts, pool, inside = rows
    communities, values = np.empty(offsets[-1], np.int32), np.zeros(offsets[-1], np.float32)
    for node in range(len(offsets) - 1):
        place = starts[node]
        for slot in range(offsets[node], offsets[node + 1]):
            place += 1
            communities[slot] = pool[place]
            if place < len(inside):
                values[slot] = inside[place]
    return communities, values
