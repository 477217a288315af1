"""Edges from typed columns: what Parquet, DataFrames and arrays have in common."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.core.buffers import nulls_of, text_and_offsets, to_arrow, to_numpy
from lbh_spark.core.ids import BYTES, TEXT, in_type, kind_of, names_of, text_of
from lbh_spark.engines.frames import from_connect, is_connect
from lbh_spark.errors import InputError
from lbh_spark.inputs.columns import PEEKED, choose_columns
from lbh_spark.inputs.distributed import collect
from lbh_spark.rows.edges import Edges, labelled, merge
from lbh_spark.rows.numbers import floats_of, readable_weights, weight_problem
from lbh_spark.rows.parcels import Refusal, keeps_rows, streamed
from lbh_spark.rows.weights import closeness

if TYPE_CHECKING:
    from graphframes import GraphFrame
    from pyspark.sql import DataFrame

_EXACT_FLOATS = {16: 2**11, 32: 2**24, 64: 2**53}  # from here up, a float may be a rounded name


class BadRow(Exception):
    def __init__(self, row: int, reason: str) -> None:
        super().__init__(f"{reason}; --skip-bad-lines leaves such rows out")
        self.row = row


def read_columns(origin: str, batches: Iterable[Sequence[pa.Array]], options: ReadOptions) -> Edges:
    """Each batch is the sources, the targets and, if asked for, the weights."""

    def parts(rows_before: int = 0) -> Iterator[Edges]:
        for columns in batches:
            try:
                yield _edges_of(origin, columns, options)
            except BadRow as bad:
                raise InputError(f"{origin}, row {rows_before + bad.row + 1}: {bad}") from None
            rows_before += len(columns[0])

    return streamed(parts())


def first_rows(batches: Iterable[pa.RecordBatch]) -> list[tuple[Any, ...]]:
    columns = (
        column[:PEEKED].to_pylist() for batch in islice(batches, 1) for column in batch.columns
    )
    return list(zip(*columns, strict=True))


def read_graphframe(graph: "GraphFrame", options: ReadOptions) -> Edges:
    ends = replace(
        options,
        source_column=options.source_column or "src",
        target_column=options.target_column or "dst",
    )
    edges = read_frame(graph.edges, ends, "the GraphFrame's edges")
    linked = graph.edges.selectExpr("explode(array(src, dst))")
    lone = graph.vertices.select("id").dropna().subtract(linked).collect()
    return replace(edges, edgeless=edges.edgeless | {text_of(id) for (id,) in lone})


def read_frame(frame: "DataFrame", options: ReadOptions, origin: str = "the DataFrame") -> Edges:
    names = frame.columns
    columns, chosen = choose_columns(
        origin, len(names), names, options, peek=partial(frame.take, PEEKED)
    )
    # By position, since names may repeat or hold dots.
    frame = frame.toDF(*(f"c{at}" for at in range(len(names))))
    frame = frame.select(*(f"c{at}" for at in columns if at is not None))
    if is_connect(frame) and not keeps_rows():  # its server need not have this package
        batches = (batch.columns for batch in from_connect(frame).to_batches())
        return merge([chosen, read_columns(origin, batches, options)])
    edges, refusals = collect(frame, partial(parse_batches, origin, options, ()))
    if refusals:
        raise InputError(refusals[0].message)
    return merge([chosen, edges])


def parse_batches(
    origin: str,
    options: ReadOptions,
    types: Sequence[pa.DataType],
    batches: Iterator[pa.RecordBatch],
) -> Iterator[Edges | Refusal]:
    """Runs on executors, where rows have no numbers. `types` are the ends' own in a file."""
    try:
        for batch in batches:
            ends = list(map(in_type, batch.columns, types))
            yield _edges_of(origin, [*ends, *batch.columns[len(ends) :]], options)
    except BadRow as bad:
        row = tuple(column[bad.row].as_py() for column in batch.columns)
        yield Refusal(f"{origin}, row {row!r:.200}: {bad}")
    except InputError as error:
        yield Refusal(str(error))


def _edges_of(origin: str, columns: Sequence[pa.Array], options: ReadOptions) -> Edges:
    columns = [
        column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
        for column in columns
    ]
    (source, bad_source), (target, bad_target) = (_names(origin, end) for end in columns[:2])
    bad_name = bad_source | bad_target
    weight = _weights(origin, columns[2]) if len(columns) > 2 else None
    if weight is not None and options.distances:
        weight = closeness(weight)
    bad = bad_name if weight is None else bad_name | ~readable_weights(weight)
    if bad.any():
        row = int(np.argmax(bad))
        if not options.skip_bad_lines and bad_name[row]:
            name = columns[0 if bad_source[row] else 1][row].as_py()
            problem = "is missing" if name in (None, "") else f"is {name!r}, not an exact integer"
            raise BadRow(row, f"a node name {problem}")
        if not options.skip_bad_lines and weight is not None:
            raise BadRow(row, weight_problem(weight[row], repr(columns[2][row].as_py())))
        good = to_arrow(np.flatnonzero(~bad))
        source, target = source.take(good), target.take(good)
        weight = None if weight is None else weight[~bad]

    kinds = [(end, kind) for end in (0, 1) if (kind := kind_of(columns[end].type)) is not None]
    edges = Edges(weight=weight, bad_lines=int(bad.sum()), kinds=tuple(kinds))
    if source.type == target.type == pa.int64():
        ends = np.stack([to_numpy(end, np.int64) for end in (source, target)], 1)
        return replace(edges, ends=ends).without_zeros()
    positions, labels = labelled(
        pa.concat_arrays([end.cast(pa.large_string()) for end in (source, target)])
    )
    ends = positions.reshape(2, -1).T
    return replace(edges, ends=ends, labels=labels, typed_text=True).without_zeros()


def _names(origin: str, column: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The column as int64 or large_string, and which of its rows hold no name."""
    kind, missing = column.type, nulls_of(column)
    if pa.types.is_floating(kind):
        values = to_numpy(column, np.float64)
        exact = (np.abs(values) < _EXACT_FLOATS[kind.bit_width]) & (values == np.floor(values))
        return to_arrow(np.where(exact, values, 0).astype(np.int64)), missing | ~exact
    if pa.types.is_null(kind):
        return column.cast(pa.int64()), missing
    if kind_of(kind) is None:
        raise InputError(
            f"{origin}: ids must be text, integers, decimals, UUIDs, bytes or dates, not {kind}; "
            "choose other columns with --source-column and --target-column"
        )
    if (names := names_of(column)).type == pa.int64():
        return names, missing
    return names, missing | (np.diff(text_and_offsets(names)[1]) == 0)


def _weights(origin: str, column: pa.Array) -> np.ndarray:
    kind = column.type
    if kind_of(kind) in (TEXT, BYTES):
        values = floats_of(column.cast(pa.large_string()))
    elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        values = to_numpy(column, np.float64)
    else:
        raise InputError(f"{origin}: --weight-column must hold numbers, not {kind}")
    return np.where(nulls_of(column), np.nan, values)
