"""A shuffle as DataFrame calls, for classic and Connect sessions alike."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from lbh_spark.runtime.spark.columns import rows_to_pieces
from lbh_spark.runtime.spark.worker import prepare_for_next_task

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# Array entries to a block: about 64 MB. Each task costs tens of milliseconds before it starts.
_BLOCK_SIZE = 1 << 23
# A shuffle makes a piece for every pair of blocks.
_MOST_BLOCKS = 2048


def block_count(size: int, slots: int) -> int:
    blocks = -(-(size // _BLOCK_SIZE + 1) // slots) * slots
    return max(1, min(blocks, size >> 14, _MOST_BLOCKS))


def partition_by_block(frame: "DataFrame", count: int) -> "DataFrame":
    # From Spark 4.1 on. A hash spreads blocks unevenly.
    if hasattr(type(frame), "repartitionById") and frame.sparkSession.version >= "4.1":
        return frame.repartitionById(count, (frame["block"] % count).cast("int"))
    return frame.repartition(count, "block")


def assemble_blocks(
    assemble: Callable[[int, list[Any]], Any], empty: Any, batches: Iterable[pa.RecordBatch]
) -> Iterator[tuple[int, Any]]:
    for block, pieces in rows_to_pieces(batches, empty):
        yield block, assemble(block, pieces)
    prepare_for_next_task()
