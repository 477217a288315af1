"""Weighted graphs too large for the driver, held by an engine as blocks of rows.

The graph's vertices are called points and its edges ties, to keep them apart from the user's
nodes and links: in link space, a point is a link.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from lbh_spark.core.arrays import accumulate, offsets_of, widest
from lbh_spark.core.jit import kernel
from lbh_spark.core.tasks import Blocks, Engine, Kept, Shuffle


class Rows(NamedTuple):
    """The ties of the points from `first` on, as compressed sparse rows."""

    block: int
    first: int
    offsets: np.ndarray  # int64 (points + 1,)
    targets: np.ndarray  # int32 (ties,)
    weights: np.ndarray  # float32 (ties,)


class Piece(NamedTuple):
    """Ties on their way to the block that holds their `points`."""

    points: np.ndarray  # int32
    targets: np.ndarray  # int32
    weights: np.ndarray  # float32


@dataclass(frozen=True)
class TieGraph:
    """Every tie is listed at both ends. Leaving a `with` block frees what the engine holds."""

    engine: Engine
    blocks: Blocks
    bounds: np.ndarray  # block b holds the points bounds[b] to bounds[b + 1]

    @classmethod
    def gather(
        cls,
        engine: Engine,
        produce: Callable[[Any, Any], Sequence[Piece]],
        items: Sequence[Any] | Blocks,
        shared: Any,
        bounds: np.ndarray,
        *,
        add_repeats: bool,
    ) -> Self:
        """Build from the pieces that each item produces, one for each block."""
        assemble = partial(_assemble, bounds=bounds, add_repeats=add_repeats)
        columns = Piece(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.float32))
        shuffle = Shuffle(produce, assemble, len(bounds) - 1, columns)
        # The bounds came from the engine's own count of blocks, so each is worth a partition.
        return cls(engine, engine.exchange(shuffle, items, shared, 1 << 62), bounds)

    @property
    def point_count(self) -> int:
        return int(self.bounds[-1])

    def map(self, work: Callable[[Rows, Any], Any], shared: Any = None) -> list[Any]:
        return self.engine.map(work, self.blocks, shared)

    def on_driver(self) -> "TieGraph":
        """The same graph in this process. What the engine held is freed."""
        driver = self.engine.driver
        if driver is self.engine:
            return self
        with self:
            return TieGraph(driver, Kept(self.map(_itself)), self.bounds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.blocks.release()


def _itself(rows: Rows, _: None) -> Rows:
    return rows


def even_bounds(points: int, blocks: int) -> np.ndarray:
    """Blocks of equal width, so that a division finds a point's block."""
    width = -(-points // blocks)
    return np.append(np.arange(0, points, width), points)


def joined(blocks: Sequence[Rows]) -> Rows:
    """Consecutive blocks as one."""
    if len(blocks) == 1:
        return blocks[0]
    return Rows(
        0,
        blocks[0].first,
        offsets_of(np.concatenate([np.diff(rows.offsets) for rows in blocks])),
        np.concatenate([rows.targets for rows in blocks]),
        np.concatenate([rows.weights for rows in blocks]),
    )


def deal(ties: Piece, bounds: np.ndarray, *, both_ways: bool) -> list[Piece]:
    """One piece for each block, keeping the order. `both_ways` lists each tie at both ends."""
    offsets, *dealt = _deal(*ties, bounds[1], len(bounds) - 1, both_ways)
    return [
        Piece(*(array[offsets[block] : offsets[block + 1]] for array in dealt))
        for block in range(len(bounds) - 1)
    ]


@kernel
def _deal(
    points: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    width: int,
    blocks: int,
    both_ways: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    divisor = np.uint32(width)
    offsets = np.zeros(blocks + 1, np.int64)
    for tie in range(len(points)):
        offsets[np.uint32(points[tie]) // divisor + 1] += 1
        if both_ways:
            offsets[np.uint32(targets[tie]) // divisor + 1] += 1
    accumulate(offsets)
    free = offsets[:-1].copy()
    dealt_points = np.empty(offsets[-1], np.int32)
    dealt_targets = np.empty(offsets[-1], np.int32)
    dealt_weights = np.empty(offsets[-1], np.float32)
    for tie in range(len(points)):
        point, target = points[tie], targets[tie]
        for _ in range(2 if both_ways else 1):
            block = np.uint32(point) // divisor
            slot = free[block]
            free[block] += 1
            dealt_points[slot], dealt_targets[slot] = point, target
            dealt_weights[slot] = weights[tie]
            point, target = target, point
    return offsets, dealt_points, dealt_targets, dealt_weights


def _assemble(block: int, pieces: list[Piece], bounds: np.ndarray, add_repeats: bool) -> Rows:
    """A row keeps the order in which its ties arrive. That order is the same however the
    producers were split, and so is every floating-point sum over the row."""
    first = int(bounds[block])
    sizes = np.zeros(bounds[block + 1] - first, np.int64)
    for piece in pieces:
        _count(piece.points, first, sizes)
    offsets = offsets_of(sizes)
    targets, weights = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.float32)
    free = offsets[:-1].copy()
    for piece in pieces:
        _place(*piece, first, free, targets, weights)
    kept = _merge_repeats(offsets, targets, weights, add_repeats)
    return Rows(block, first, offsets, targets[:kept].copy(), weights[:kept].copy())


@kernel
def _count(points: np.ndarray, first: int, sizes: np.ndarray) -> None:
    for point in points:
        sizes[point - first] += 1


@kernel
def _place(
    points: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    first: int,
    free: np.ndarray,
    row_targets: np.ndarray,
    row_weights: np.ndarray,
) -> None:
    for tie in range(len(points)):
        slot = free[points[tie] - first]
        free[points[tie] - first] += 1
        row_targets[slot], row_weights[slot] = targets[tie], weights[tie]


@kernel
def _merge_repeats(
    offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray, add_repeats: bool
) -> int:
    """Compact each row in place to distinct targets, and return how many ties are left."""
    size, longest = 256, widest(offsets)
    while size < 4 * longest:
        size *= 2
    # A hash table of positions. Those before the current row count as empty, so it is never wiped.
    seen = np.full(size, -1, np.int64)
    kept = start = 0
    for row in range(len(offsets) - 1):
        row_start, end = kept, offsets[row + 1]
        for tie in range(start, end):
            target = targets[tie]
            slot = (np.int64(target) * 0x9E3779B1 >> 15) & (size - 1)
            while seen[slot] >= row_start and targets[seen[slot]] != target:
                slot = (slot + 1) & (size - 1)
            if seen[slot] < row_start:
                seen[slot] = kept
                targets[kept], weights[kept] = target, weights[tie]
                kept += 1
            elif add_repeats:
                weights[seen[slot]] += weights[tie]
        start, offsets[row + 1] = end, kept
    return kept
