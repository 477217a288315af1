"""The state of a chain: a cover laid out so that nodes can change their communities in place."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.arrays import offsets_of
from lbh_spark.runtime.kernels.jit import kernel

# Places past the last row. The moves read this many of a row before they look at its length.
READ_AHEAD = 4


class State(NamedTuple):
    """A node's row is its count of communities, then their numbers, ascending, then room.

    Just before the row stands the count of its other communities, which are out of reach here.
    """

    starts: np.ndarray  # int64 (nodes + 1,)
    pool: np.ndarray  # int32
    inside: np.ndarray  # float32, beside the rows of the nodes that move: their links in each

    @classmethod
    def of(cls, cover: Cover, inside: np.ndarray, moving: int, unreachable: np.ndarray) -> "State":
        """Give the first `moving` nodes room to double. `inside` is for their memberships."""
        widths = cover.counts + 2
        widths[:moving] = 2 * widths[:moving] + 1
        starts = offsets_of(widths) + 1
        pool = np.zeros(starts[-1] + READ_AHEAD, np.int32)
        state = cls(starts, pool, np.zeros(starts[moving], np.float32))
        _write_rows(state, cover, inside, unreachable)
        return state

    def counts(self, count: int) -> np.ndarray:
        """Return how many communities each of the first `count` nodes has."""
        return self.pool[self.starts[:count]]

    def capacities(self, count: int) -> np.ndarray:
        """Return how many communities each of the first `count` nodes has room for."""
        return np.diff(self.starts[: count + 1]) - 2

    def to_cover(self, count: int) -> tuple[Cover, np.ndarray]:
        """Return the first `count` nodes' cover, and the links inside of those that move."""
        offsets = offsets_of(self.counts(count))
        communities, inside = _read_rows(self, offsets)
        return Cover(offsets, communities), inside


@kernel
def _write_rows(state: State, cover: Cover, values: np.ndarray, unreachable: np.ndarray) -> None:
    starts, pool, inside = state
    offsets, communities = cover
    for node in range(len(offsets) - 1):
        place = starts[node]
        pool[place - 1], pool[place] = unreachable[node], offsets[node + 1] - offsets[node]
        for slot in range(offsets[node], offsets[node + 1]):
            place += 1
            pool[place] = communities[slot]
            if place < len(inside):
                inside[place] = values[slot]


@kernel
def _read_rows(state: State, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts, pool, inside = state
    communities, values = np.empty(offsets[-1], np.int32), np.zeros(offsets[-1], np.float32)
    for node in range(len(offsets) - 1):
        place = starts[node]
        for slot in range(offsets[node], offsets[node + 1]):
            place += 1
            communities[slot] = pool[place]
            if place < len(inside):
                values[slot] = inside[place]
    return communities, values
