"""The Spark engine through DataFrame calls alone, which is all that Spark Connect has.

Values lie in rows of `index, run, content`. With no broadcast variable, what tasks share reaches
them by a broadcast join, against one marker row in each partition.
"""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.runtime.arrow import to_arrow, to_binary_array
from lbh_spark.runtime.engine import Output, Parts, Shuffle, identity
from lbh_spark.runtime.kernels.forests import merge_forests
from lbh_spark.runtime.spark import columns, shuffling
from lbh_spark.runtime.spark.base import SOURCE_BIT, SessionEngine
from lbh_spark.runtime.spark.executors import require_build, this_build
from lbh_spark.runtime.spark.worker import prepare_for_next_task

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_ROWS = "index long, run long, content binary"
_MARKER = -1
_RUN, _RUNS_AT_ONCE = 1 << 21, 16  # bytes to a row, and rows to a message, which holds 128 MB

Values = Iterable[tuple[int, Any]]
Encoder = Callable[[Values], Iterator[pa.RecordBatch]]


class Held:
    """Blocks in a local checkpoint, which the server frees once the client lets go of it."""

    def __init__(self, *frames: "DataFrame") -> None:
        self._frames = frames

    @property
    def frame(self) -> "DataFrame":
        frames = self._frames
        while frames[1:]:  # as a balanced tree, since a server refuses a deep plan
            frames = (*frames[2:], frames[0].union(frames[1]))
        return frames[0]

    def release(self) -> None:
        self._frames = ()


class ConnectEngine(SessionEngine):
    result_limit = math.inf  # results reach a client as a stream

    def map(self, work: Callable[[Any], Output], items: Any) -> list[Output]:
        if not isinstance(items, Held) and len(items) == 0:
            return []
        rows = self._run(_encode_rows, work, items, _ROWS)
        return [value for _, value in _decode_rows(rows.toArrow().to_batches())]

    def iterate(self, parts: Parts) -> Iterator[tuple[int, Any]]:
        """Yield the parts with their numbers, one at a time."""
        runs: list[bytes] = []
        rows = self._run(_encode_rows, parts.work, parts.items, _ROWS)
        for index, _, content in rows.toLocalIterator():
            runs.append(content)
            if len(content) < _RUN:
                yield index, pickle.loads(b"".join(runs))
                runs.clear()

    def exchange(self, shuffle: Shuffle, items: Any, size: int) -> Held:
        from pyspark.sql.pandas.types import from_arrow_schema

        shuffle = columns.with_columns(shuffle)
        schema = columns.schema_of(shuffle.columns)
        encode = partial(_encode_pieces, schema)
        pieces = self._run(encode, shuffle.produce, items, from_arrow_schema(schema))
        pieces = shuffling.partition_by_block(pieces, self._partition_count(shuffle, size))
        assemble = partial(_assemble_blocks, shuffle.assemble, shuffle.columns)
        return Held(pieces.mapInArrow(assemble, _ROWS).localCheckpoint())

    def cache_column(self, pickles: "DataFrame") -> Held:
        """Keep the pickled values in a frame's one column as blocks."""
        return Held(pickles.mapInArrow(_number_values, _ROWS).localCheckpoint())

    def cache_results(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Held:
        """Keep what `work` gives for each item as blocks."""
        return Held(self._run(_encode_block, work, items, _ROWS).localCheckpoint())

    def upload(self, item: Any) -> Held:
        """Send one block from the client."""
        return self.cache_results(identity, [item])

    def union(self, held: Sequence[Held]) -> Held:
        """Join blocks into one sequence, in no useful order."""
        frames = [blocks.frame for blocks in held]
        shifted = "if(index < 0, index, index + {}L) as index"
        return Held(
            *(
                f.selectExpr(shifted.format(n << SOURCE_BIT), "run", "content")
                for n, f in enumerate(frames)
            )
        )

    def components(self, count: int, forest_of: Callable[[Any], Any], blocks: Any) -> np.ndarray:
        forests = Parts(self, blocks, forest_of)
        return merge_forests(count, (forest for _, forest in self.iterate(forests)))

    @cached_property
    def _slots(self) -> int:
        rows = self.session.range(1 << 16).selectExpr("spark_partition_id() as slot")
        return int(rows.selectExpr("max(slot)").collect()[0][0]) + 1

    def _run(self, encode: Encoder, work: Any, items: Any, schema: Any) -> "DataFrame":
        """Return the rows that `encode` makes of the results of `work` in each partition."""
        if isinstance(items, Held):
            rows, listed, tasks = items.frame, [], 1
        else:
            listed, tasks = list(items), self._task_count(items)
            rows = self.session.range(0, tasks, 1, max(tasks, 1)).selectExpr(
                "id - id - 1 as index", "id as run", "cast('' as binary) as content"
            )
        joined = rows.join(self._to_frame((listed, work)).hint("broadcast"), "index", "left")
        return joined.mapInArrow(partial(_run_task, encode, tasks, this_build()), schema)

    def _to_frame(self, value: Any) -> "DataFrame":
        """Upload a value in several frames, since each passes through one task's message."""
        rows = pa.Table.from_batches(list(_encode_rows([(_MARKER, value)])))
        rows = rows.rename_columns(["index", "part", "shared"])
        starts = range(0, len(rows), _RUNS_AT_ONCE)
        frames = (self.session.createDataFrame(rows.slice(at, _RUNS_AT_ONCE)) for at in starts)
        # Spark 4.0 writes frames of this size into the plan, which must fit one message too.
        return Held(*(frame.localCheckpoint() if starts[1:] else frame for frame in frames)).frame


def _run_task(
    encode: Encoder, tasks: int, build: str, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Work on a partition's blocks, or on the client's items whose turn is the marker's `run`."""
    require_build(build)
    own, parts, turn = [], {}, 0
    for batch in batches:
        for row in np.flatnonzero(np.array(batch["index"]) == _MARKER):
            turn = batch["run"][row].as_py()
            parts[batch["part"][row].as_py()] = batch["shared"][row].as_buffer()
        own.append(batch)
    if parts:
        listed, work = _unpickle_runs(parts)
        mine = ((index, listed[index]) for index in range(turn, len(listed), tasks))
        yield from encode(
            (index, work(item)) for index, item in (mine if listed else _decode_rows(own))
        )
    prepare_for_next_task()


def _encode_pieces(schema: pa.Schema, produced: Values) -> Iterator[pa.RecordBatch]:
    for index, pieces in produced:
        yield from columns.pieces_to_rows(index, pieces, schema)


def _assemble_blocks(assemble: Any, empty: Any, batches: Iterable[pa.RecordBatch]) -> Iterator[Any]:
    return _encode_block(shuffling.assemble_blocks(assemble, empty, batches))


def _number_values(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    from pyspark import TaskContext

    context: Any = TaskContext.get()
    values = (pickle.loads(cell.as_buffer()) for batch in batches for cell in batch.column(0))
    return _encode_block(enumerate(values, context.partitionId() << 24))


def _encode_block(values: Values) -> Iterator[pa.RecordBatch]:
    yield _make_row(_MARKER, 0, b"")
    yield from _encode_rows(values)


def _encode_rows(values: Values) -> Iterator[pa.RecordBatch]:
    """Yield each value's pickle in rows. Its last row is short, and may be empty."""
    from pyspark import cloudpickle

    for index, value in values:
        content = memoryview(cloudpickle.dumps(value))
        for run, start in enumerate(range(0, len(content) + 1, _RUN)):
            yield _make_row(index, run, content[start : start + _RUN])


def _make_row(index: int, run: int, content: bytes | memoryview) -> pa.RecordBatch:
    keys = [to_arrow(np.array([key], np.int64)) for key in (index, run)]
    return pa.record_batch([*keys, to_binary_array(content)], names=["index", "run", "content"])


def _decode_rows(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Any]]:
    """Yield the values that the rows hold, in the order of their indices."""
    runs: dict[int, dict[int, pa.Buffer]] = {}
    for batch in batches:
        for index, run, content in zip(*batch.columns[:3], strict=True):
            if index.as_py() != _MARKER:
                runs.setdefault(index.as_py(), {})[run.as_py()] = content.as_buffer()
    return ((index, _unpickle_runs(runs.pop(index))) for index in sorted(runs))


def _unpickle_runs(runs: dict[int, pa.Buffer]) -> Any:
    return pickle.loads(b"".join(runs[run] for run in sorted(runs)))
