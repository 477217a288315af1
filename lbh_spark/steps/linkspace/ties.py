"""Weighted graphs too large for the driver, held by an engine as blocks of rows.

The graph's vertices are called points and its edges ties, to keep them apart from the user's
nodes and links: in link space, a point is a link.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.engine import Blocks, Engine, LocalBlocks, Shuffle, identity
from lbh_spark.runtime.kernels.arrays import accumulate, cut_evenly, longest_segment, offsets_of
from lbh_spark.runtime.kernels.hashing import first_slot, table_mask
from lbh_spark.runtime.kernels.jit import kernel


class Rows(NamedTuple):
    """The ties of consecutive points, starting at point `first`, as compressed sparse rows."""

    block: int
    first: int
    offsets: np.ndarray  # int64 (points + 1,)
    targets: np.ndarray  # int32 (ties,)
    weights: np.ndarray  # float32 (ties,)


class TieList(NamedTuple):
    """Ties as parallel arrays, the form in which they are shuffled to the block of each point."""

    points: np.ndarray  # int32
    targets: np.ndarray  # int32
    weights: np.ndarray  # float32


@dataclass(frozen=True)
class TieGraph:
    """A graph that lists every tie at both ends. Leaving a `with` block frees its blocks."""

    engine: Engine
    blocks: Blocks
    bounds: np.ndarray  # block b holds the points bounds[b] to bounds[b + 1]

    @classmethod
    def gather(
        cls,
        engine: Engine,
        produce: Callable[[Any], Sequence[TieList]],
        items: Sequence[Any] | Blocks,
        bounds: np.ndarray,
        *,
        add_repeats: bool,
    ) -> Self:
        """Build the graph by a shuffle: `produce` turns each item into a tie list per block."""
        assemble = partial(_assemble_rows, bounds=bounds, add_repeats=add_repeats)
        columns = TieList(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.float32))
        shuffle = Shuffle(produce, assemble, len(bounds) - 1, columns)
        # The bounds came from the engine's own count of blocks, so each is worth a partition.
        return cls(engine, engine.exchange(shuffle, items, 1 << 62), bounds)

    @property
    def point_count(self) -> int:
        return int(self.bounds[-1])

    def map(self, work: Callable[..., Any], **named: Any) -> list[Any]:
        return self.engine.map(partial(work, **named), self.blocks)

    def move_to_driver(self) -> "TieGraph":
        """Return this graph with its blocks in this process, and free them on the engine."""
        driver = self.engine.driver
        if driver is self.engine:
            return self
        with self:
            return TieGraph(driver, LocalBlocks(self.map(identity)), self.bounds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.blocks.release()


def even_bounds(points: int, blocks: int) -> np.ndarray:
    """Return the bounds of blocks of equal width, so that a division finds a point's block."""
    width = -(-points // blocks)
    return np.append(np.arange(0, points, width), points)


def split_nodes(graph: Graph, blocks: int) -> list[tuple[int, int]]:
    """Split the nodes into at most `blocks` ranges of about equal total degree."""
    return list(pairwise(cut_evenly(graph.degrees, blocks).tolist()))


def concatenate_rows(blocks: Sequence[Rows]) -> Rows:
    """Concatenate consecutive blocks into one."""
    if len(blocks) == 1:
        return blocks[0]
    return Rows(
        0,
        blocks[0].first,
        offsets_of(np.concatenate([np.diff(rows.offsets) for rows in blocks])),
        np.concatenate([rows.targets for rows in blocks]),
        np.concatenate([rows.weights for rows in blocks]),
    )


def partition_ties(ties: TieList, bounds: np.ndarray, *, both_ways: bool) -> list[TieList]:
    """Split ties by the block of their point, in order. `both_ways` lists each at both ends."""
    offsets, *columns = _sort_by_block(ties, bounds[1], len(bounds) - 1, both_ways)
    return [
        TieList(*(array[offsets[block] : offsets[block + 1]] for array in columns))
        for block in range(len(bounds) - 1)
    ]


@kernel
def _sort_by_block(
    ties: TieList, width: int, blocks: int, both_ways: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Sort ties by block, stably. Return each block's offset, then the three sorted columns."""
    points, targets, weights = ties
    divisor = np.uint32(width)
    offsets = np.zeros(blocks + 1, np.int64)
    for tie in range(len(points)):
        offsets[np.uint32(points[tie]) // divisor + 1] += 1
        if both_ways:
            offsets[np.uint32(targets[tie]) // divisor + 1] += 1
    accumulate(offsets)
    next_slot = offsets[:-1].copy()
    out_points = np.empty(offsets[-1], np.int32)
    out_targets = np.empty(offsets[-1], np.int32)
    out_weights = np.empty(offsets[-1], np.float32)
    for tie in range(len(points)):
        point, target = points[tie], targets[tie]
        for _ in range(2 if both_ways else 1):
            block = np.uint32(point) // divisor
            slot = next_slot[block]
            next_slot[block] += 1
            out_points[slot], out_targets[slot] = point, target
            out_weights[slot] = weights[tie]
            point, target = target, point
    return offsets, out_points, out_targets, out_weights


def _assemble_rows(
    block: int, received: list[TieList], bounds: np.ndarray, add_repeats: bool
) -> Rows:
    """Build a block's rows from the ties that it was sent.

    A row keeps its ties in order of arrival. That order does not depend on how the producers were
    split, so neither does any floating-point sum over the row.
    """
    first = int(bounds[block])
    sizes = np.zeros(bounds[block + 1] - first, np.int64)
    for ties in received:
        _count_ties(ties.points, first, sizes)
    offsets = offsets_of(sizes)
    targets, weights = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.float32)
    next_slot = offsets[:-1].copy()
    for ties in received:
        _place_ties(ties, first, next_slot, targets, weights)
    kept = _merge_repeats(offsets, targets, weights, add_repeats)
    return Rows(block, first, offsets, targets[:kept].copy(), weights[:kept].copy())


@kernel
def _count_ties(points: np.ndarray, first: int, sizes: np.ndarray) -> None:
    for point in points:
        sizes[point - first] += 1


@kernel
def _place_ties(
    ties: TieList,
    first: int,
    next_slot: np.ndarray,
    row_targets: np.ndarray,
    row_weights: np.ndarray,
) -> None:
    points, targets, weights = ties
    for tie in range(len(points)):
        slot = next_slot[points[tie] - first]
        next_slot[points[tie] - first] += 1
        row_targets[slot], row_weights[slot] = targets[tie], weights[tie]


@kernel
def _merge_repeats(
    offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray, add_repeats: bool
) -> int:
    """Compact each row in place to distinct targets, and return how many ties are left."""
    mask = table_mask(max(longest_segment(offsets), 64))
    # A hash table of positions. A position before this row counts as empty, so it is never cleared.
    seen = np.full(mask + 1, -1, np.int64)
    kept = start = 0
    for row in range(len(offsets) - 1):
        row_start, end = kept, offsets[row + 1]
        for tie in range(start, end):
            target = targets[tie]
            slot = first_slot(target, mask)
            while seen[slot] >= row_start and targets[seen[slot]] != target:
                slot = (slot + 1) & mask
            if seen[slot] < row_start:
                seen[slot] = kept
                targets[kept], weights[kept] = target, weights[tie]
                kept += 1
            elif add_repeats:
                weights[seen[slot]] += weights[tie]
        start, offsets[row + 1] = end, kept
    return kept
