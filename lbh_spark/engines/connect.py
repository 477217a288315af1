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

from lbh_spark.core.buffers import binary_of, to_arrow
from lbh_spark.core.forests import PairsOf, components_of, forest_of
from lbh_spark.core.tasks import Output, Parts, Shuffle
from lbh_spark.engines import columns, shuffling
from lbh_spark.engines.executors import require_build, this_build
from lbh_spark.engines.on_session import SOURCE_BIT, OnSession
from lbh_spark.engines.worker import tidy_up

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_ROWS = "index long, run long, content binary"
_MARKER = -1
_RUN, _RUNS_AT_ONCE = 1 << 21, 16  # bytes to a row, and rows to a message, which holds 128 MB

Values = Iterable[tuple[int, Any]]
Task = Callable[[Values, Any], Iterator[pa.RecordBatch]]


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


class ConnectEngine(OnSession):
    result_limit = math.inf  # results reach a client as a stream

    def map(
        self, work: Callable[[Any, Any], Output], items: Any, shared: Any = None
    ) -> list[Output]:
        if not isinstance(items, Held) and len(items) == 0:
            return []
        rows = self._run(partial(_results, work), items, shared, _ROWS)
        return [value for _, value in _values(rows.toArrow().to_batches())]

    def in_turn(self, parts: Parts) -> Iterator[tuple[int, Any]]:
        """The parts with their numbers, one at a time."""
        rows = self._run(partial(_results, parts.work), parts.items, parts.shared, _ROWS)
        runs: list[bytes] = []
        for index, _, content in rows.toLocalIterator():
            runs.append(content)
            if len(content) < _RUN:
                yield index, pickle.loads(b"".join(runs))
                runs.clear()

    def exchange(self, shuffle: Shuffle, items: Any, shared: Any, size: int) -> Held:
        from pyspark.sql.pandas.types import from_arrow_schema

        shuffle = columns.in_columns(shuffle)
        schema = columns.schema_of(shuffle.columns)
        produce = partial(_pieces, shuffle.produce, schema)
        pieces = self._run(produce, items, shared, from_arrow_schema(schema))
        pieces = shuffling.partitioned(pieces, self._targets(shuffle, size))
        assemble = partial(_assembled, shuffle.assemble, shuffle.columns)
        return Held(pieces.mapInArrow(assemble, _ROWS).localCheckpoint())

    def kept(self, pickles: "DataFrame") -> Held:
        """The values in a frame's one column, as blocks."""
        return Held(pickles.mapInArrow(_numbered, _ROWS).localCheckpoint())

    def made(self, work: Callable[[Any, Any], Any], items: Sequence[Any], shared: Any) -> Held:
        """What `work` gives for each item, as blocks."""
        return Held(self._run(partial(_made, work), items, shared, _ROWS).localCheckpoint())

    def sent(self, item: Any) -> Held:
        """One block from the client."""
        return Held(self._run(_stored, [item], None, _ROWS).localCheckpoint())

    def united(self, held: Sequence[Held]) -> Held:
        """Blocks as one sequence, in no useful order."""
        frames = [blocks.frame for blocks in held]
        shifted = "if(index < 0, index, index + {}L) as index"
        return Held(
            *(
                f.selectExpr(shifted.format(n << SOURCE_BIT), "run", "content")
                for n, f in enumerate(frames)
            )
        )

    def components(
        self, count: int, pairs_of: PairsOf, blocks: Any, shared: Any = None
    ) -> np.ndarray:
        forests = Parts(self, blocks, partial(forest_of, count, pairs_of), shared)
        return components_of(count, (forest for _, forest in self.in_turn(forests)))

    @cached_property
    def _slots(self) -> int:
        rows = self.session.range(1 << 16).selectExpr("spark_partition_id() as slot")
        return int(rows.selectExpr("max(slot)").collect()[0][0]) + 1

    def _run(self, task: Task, items: Any, shared: Any, schema: Any) -> "DataFrame":
        """What `task(its items, shared)` yields in each partition."""
        if isinstance(items, Held):
            rows, listed, hands = items.frame, [], 1
        else:
            listed, hands = list(items), self._hands(items)
            rows = self.session.range(0, hands, 1, max(hands, 1)).selectExpr(
                "id - id - 1 as index", "id as run", "cast('' as binary) as content"
            )
        joined = rows.join(self._sent((listed, shared)).hint("broadcast"), "index", "left")
        return joined.mapInArrow(partial(_in_task, task, hands, this_build()), schema)

    def _sent(self, value: Any) -> "DataFrame":
        """In several frames, since the server passes each one's rows through a task's message."""
        rows = pa.Table.from_batches(list(_rows([(_MARKER, value)])))
        rows = rows.rename_columns(["index", "part", "shared"])
        starts = range(0, len(rows), _RUNS_AT_ONCE)
        frames = (self.session.createDataFrame(rows.slice(at, _RUNS_AT_ONCE)) for at in starts)
        # Spark 4.0 writes frames of this size into the plan, which must fit one message too.
        return Held(*(frame.localCheckpoint() if starts[1:] else frame for frame in frames)).frame


def _in_task(
    task: Task, hands: int, build: str, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """A marker's `run` says which hand of the client's items is this task's."""
    require_build(build)
    own, parts, hand = [], {}, 0
    for batch in batches:
        for row in np.flatnonzero(np.array(batch["index"]) == _MARKER):
            hand = batch["run"][row].as_py()
            parts[batch["part"][row].as_py()] = batch["shared"][row].as_buffer()
        own.append(batch)
    if parts:
        listed, shared = _loaded(parts)
        dealt = ((index, listed[index]) for index in range(hand, len(listed), hands))
        yield from task(dealt if listed else _values(own), shared)
    tidy_up()


def _results(work: Callable[[Any, Any], Any], items: Values, shared: Any) -> Iterator[Any]:
    return _rows((index, work(item, shared)) for index, item in items)


def _made(work: Callable[[Any, Any], Any], items: Values, shared: Any) -> Iterator[Any]:
    return _stored((index, work(item, shared)) for index, item in items)


def _pieces(
    produce: Callable[[Any, Any], Any], schema: pa.Schema, items: Values, shared: Any
) -> Iterator[pa.RecordBatch]:
    for index, item in items:
        yield from columns.rows_of(index, produce(item, shared), schema)


def _assembled(assemble: Any, empty: Any, batches: Iterable[pa.RecordBatch]) -> Iterator[Any]:
    return _stored(shuffling.assembled(assemble, empty, batches))


def _numbered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    from pyspark import TaskContext

    context: Any = TaskContext.get()
    values = (pickle.loads(cell.as_buffer()) for batch in batches for cell in batch.column(0))
    return _stored(enumerate(values, context.partitionId() << 24))


def _stored(values: Values, _: None = None) -> Iterator[pa.RecordBatch]:
    yield _row(_MARKER, 0, b"")
    yield from _rows(values)


def _rows(values: Values) -> Iterator[pa.RecordBatch]:
    """A value's last row is short, and may be empty."""
    from pyspark import cloudpickle

    for index, value in values:
        content = memoryview(cloudpickle.dumps(value))
        for run, start in enumerate(range(0, len(content) + 1, _RUN)):
            yield _row(index, run, content[start : start + _RUN])


def _row(index: int, run: int, content: bytes | memoryview) -> pa.RecordBatch:
    keys = [to_arrow(np.array([key], np.int64)) for key in (index, run)]
    return pa.record_batch([*keys, binary_of(content)], names=["index", "run", "content"])


def _values(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Any]]:
    """In the order of their indices."""
    runs: dict[int, dict[int, pa.Buffer]] = {}
    for batch in batches:
        for index, run, content in zip(*batch.columns[:3], strict=True):
            if index.as_py() != _MARKER:
                runs.setdefault(index.as_py(), {})[run.as_py()] = content.as_buffer()
    return ((index, _loaded(runs.pop(index))) for index in sorted(runs))


def _loaded(runs: dict[int, pa.Buffer]) -> Any:
    return pickle.loads(b"".join(runs[run] for run in sorted(runs)))
