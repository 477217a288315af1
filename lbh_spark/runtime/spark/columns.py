"""Arrays as typed DataFrame columns. A row holds a run of each array, never a single entry."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.runtime.arrow import to_arrow, to_binary_array, to_numpy
from lbh_spark.runtime.engine import Shuffle

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import DataFrame, SparkSession

# Entries to a row. The JVM copies a row several times, and gives a much larger one a heap region.
_RUN = 1 << 15
# The block that a row is for, the item that made it, and its place in that item's piece.
_KEYS = ("block", "source", "run")


class _Pickled(NamedTuple):
    words: np.ndarray


def with_columns(shuffle: Shuffle) -> Shuffle:
    """Return a shuffle whose pieces have columns: their own, or else one for their pickle."""
    if shuffle.columns is not None:
        return shuffle
    produce = partial(_produce_pickles, shuffle.produce)
    assemble = partial(_assemble_pickles, shuffle.assemble)
    return Shuffle(produce, assemble, shuffle.blocks, _Pickled(np.empty(0, np.int64)))


def _produce_pickles(produce: Callable[[Any], Any], item: Any) -> list[_Pickled]:
    pickles = map(pickle.dumps, produce(item))
    return [_Pickled(np.frombuffer(own + bytes(-len(own) % 8), np.int64)) for own in pickles]


def _assemble_pickles(
    assemble: Callable[[int, list[Any]], Any], block: int, pieces: list[Any]
) -> Any:
    return assemble(block, [pickle.loads(piece.words.data) for piece in pieces])


def schema_of(columns: Any) -> pa.Schema:
    """Return the schema of the rows for pieces like the empty piece `columns`."""
    kinds = [pa.list_(to_arrow(array).type) for array in columns]
    return pa.schema(
        [*((key, pa.int64()) for key in _KEYS), *zip(columns._fields, kinds, strict=True)]
    )


def pieces_to_rows(
    source: int, pieces: Iterable[Any], schema: pa.Schema
) -> Iterator[pa.RecordBatch]:
    """Yield one item's pieces as rows. An empty piece has a row too, so no block is lost."""
    for block, piece in enumerate(pieces):
        for run, start in enumerate(range(0, max(1, *map(len, piece)), _RUN)):
            keys = [to_arrow(np.array([key])) for key in (block, source, run)]
            runs = (to_arrow(array[start : start + _RUN]) for array in piece)
            lists = [
                pa.ListArray.from_arrays(to_arrow(np.array([0, len(a)], "i4")), a) for a in runs
            ]
            yield pa.record_batch([*keys, *lists], schema=schema)


def rows_to_pieces(
    batches: Iterable[pa.RecordBatch], columns: Any
) -> Iterator[tuple[int, list[Any]]]:
    """Yield each block that the rows are for, with its pieces in the order of their items."""
    blocks: dict[int, dict[int, dict[int, list[pa.Array]]]] = {}
    for batch in batches:
        keys = zip(*(column.to_pylist() for column in batch.columns[: len(_KEYS)]), strict=True)
        for row, (block, source, run) in enumerate(keys):
            runs = blocks.setdefault(block, {}).setdefault(source, {})
            runs[run] = [column[row].values for column in batch.columns[len(_KEYS) :]]
    for block in sorted(blocks):
        yield block, [_join_runs(runs, columns) for _, runs in sorted(blocks.pop(block).items())]


def _join_runs(runs: dict[int, list[pa.Array]], columns: Any) -> Any:
    arrays = zip(*(runs[run] for run in sorted(runs)), strict=True)
    return columns._make(
        np.concatenate([to_numpy(part, empty.dtype.type) for part in parts])
        for parts, empty in zip(arrays, columns, strict=True)
    )


def batches_to_frame(session: "SparkSession", batches: "RDD", schema: pa.Schema) -> "DataFrame":
    """Make a DataFrame of Arrow batches. Spark's own way makes an object of every value."""
    from pyspark.sql.pandas.types import from_arrow_schema

    streams = session.createDataFrame(
        batches.map(lambda batch: (_serialize(batch),)), "arrow binary"
    )
    return streams.mapInArrow(_unwrap, from_arrow_schema(schema))


def frame_to_batches(frame: "DataFrame") -> "RDD":
    """Make an RDD of Arrow batches of a DataFrame."""
    return frame.mapInArrow(_wrap, "arrow binary").rdd.map(lambda row: _deserialize(row[0]))


def _serialize(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def _deserialize(stream: Any) -> pa.RecordBatch:
    return pa.ipc.open_stream(stream).read_next_batch()


def _unwrap(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return (_deserialize(stream.as_buffer()) for batch in batches for stream in batch.column(0))


def _wrap(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        rows = max(len(batch) * 16 * _RUN // max(batch.nbytes, 1), 1)
        for start in range(0, len(batch), rows):
            yield pa.record_batch(
                [to_binary_array(_serialize(batch.slice(start, rows)))], ["arrow"]
            )
