"""Edges from typed columns: what Parquet, DataFrames and arrays have in common."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.graph.ids import BYTES, TEXT, id_type_of, ids_to_names, restore_type, spell_id
from lbh_spark.io.read.columns import PEEK_ROWS, choose_columns
from lbh_spark.io.read.composite import join_ends
from lbh_spark.io.read.distributed import parse_on_executors
from lbh_spark.io.read.rows.batches import Refusal, is_keeping_rows, merge_stream
from lbh_spark.io.read.rows.edges import Edges, encode_names, merge
from lbh_spark.io.read.rows.numbers import advise_on_bad_rows, explain_bad_weight, parse_floats
from lbh_spark.io.read.rows.weights import invert_distances
from lbh_spark.runtime.arrow import null_mask, strings_to_buffers, to_arrow, to_numpy
from lbh_spark.runtime.spark.frames import collect_from_connect, is_connect

if TYPE_CHECKING:
    from graphframes import GraphFrame
    from pyspark.sql import DataFrame

_EXACT_FLOATS = {16: 2**11, 32: 2**24, 64: 2**53}  # from here up, a float may be a rounded name


class BadRow(Exception):
    def __init__(self, bad: np.ndarray, reason: str) -> None:
        super().__init__(f"{reason}; {advise_on_bad_rows(int(bad.sum()), len(bad), 'rows')}")
        self.row = int(bad.argmax())


def read_columns(origin: str, batches: Iterable[Sequence[pa.Array]], options: ReadOptions) -> Edges:
    """Read batches of columns: those that `Columns.used` lists."""

    def parse_each(rows_before: int = 0) -> Iterator[Edges]:
        for columns in batches:
            try:
                yield _parse_columns(origin, columns, options)
            except BadRow as bad:
                raise InputError(f"{origin}, row {rows_before + bad.row + 1}: {bad}") from None
            rows_before += len(columns[0])

    return merge_stream(parse_each())


def peek_rows(batches: Iterable[pa.RecordBatch]) -> list[tuple[Any, ...]]:
    columns = (
        column[:PEEK_ROWS].to_pylist() for batch in islice(batches, 1) for column in batch.columns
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
    isolated = graph.vertices.select("id").dropna().subtract(linked).collect()
    return replace(edges, edgeless=edges.edgeless | {spell_id(id) for (id,) in isolated})


def read_frame(frame: "DataFrame", options: ReadOptions, origin: str = "the DataFrame") -> Edges:
    names = frame.columns
    columns, chosen = choose_columns(
        origin, len(names), names, options, peek=partial(frame.take, PEEK_ROWS)
    )
    # By position, since names may repeat or hold dots.
    frame = frame.toDF(*(f"c{at}" for at in range(len(names))))
    frame = frame.select(*(f"c{at}" for at in columns.used))
    if is_connect(frame) and not is_keeping_rows():  # its server need not have this package
        batches = (batch.columns for batch in collect_from_connect(frame).to_batches())
        return merge([chosen, read_columns(origin, batches, options)])
    edges, refusals = parse_on_executors(frame, partial(parse_batches, origin, options, ()))
    if refusals:
        raise InputError(refusals[0].message)
    return merge([chosen, edges])


def parse_batches(
    origin: str,
    options: ReadOptions,
    types: Sequence[pa.DataType],
    batches: Iterator[pa.RecordBatch],
) -> Iterator[Edges | Refusal]:
    """Parse batches on an executor, where rows have no numbers. `types` are the ends' in a file."""
    try:
        for batch in batches:
            ends = list(map(restore_type, batch.columns, types))
            yield _parse_columns(origin, [*ends, *batch.columns[len(ends) :]], options)
    except BadRow as bad:
        row = tuple(column[bad.row].as_py() for column in batch.columns)
        yield Refusal(f"{origin}, row {row!r:.200}: {bad}")
    except InputError as error:
        yield Refusal(str(error))


def _parse_columns(origin: str, columns: Sequence[pa.Array], options: ReadOptions) -> Edges:
    columns = [
        column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
        for column in columns
    ]
    weighted = options.weight_column is not None
    named = [*columns[:2], *columns[2 + weighted :]]
    names, missing = zip(*(_parse_names(origin, column) for column in named), strict=True)
    source, target = join_ends(names[:2], names[2:]) if names[2:] else names
    bad_name = np.logical_or.reduce(missing)
    weight = _parse_weights(origin, columns[2]) if weighted else None
    if weight is not None and options.distances:
        weight = invert_distances(weight)
    bad = bad_name if weight is None else bad_name | ~np.isfinite(weight)
    if bad.any():
        row = int(np.argmax(bad))
        if not options.skip_bad_lines and bad_name[row]:
            name = named[np.argmax([own[row] for own in missing])][row].as_py()
            problem = "is missing" if name in (None, "") else f"is {name!r}, not an exact integer"
            raise BadRow(bad, f"a node name {problem}")
        if not options.skip_bad_lines and weight is not None:
            raise BadRow(bad, explain_bad_weight(repr(columns[2][row].as_py())))
        valid = to_arrow(np.flatnonzero(~bad))
        source, target = source.take(valid), target.take(valid)
        weight = None if weight is None else weight[~bad]

    kinds = [(end, kind) for end in (0, 1) if (kind := id_type_of(columns[end].type)) is not None]
    edges = Edges(weight=weight, bad_lines=int(bad.sum()), kinds=() if names[2:] else tuple(kinds))
    if source.type == target.type == pa.int64():
        ends = np.stack([to_numpy(end, np.int64) for end in (source, target)], 1)
        return replace(edges, ends=ends).keep_positive()
    positions, labels = encode_names(
        pa.concat_arrays([end.cast(pa.large_string()) for end in (source, target)])
    )
    ends = positions.reshape(2, -1).T
    return replace(edges, ends=ends, labels=labels, typed_text=True).keep_positive()


def _parse_names(origin: str, column: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Return the column as int64 or large_string, and a mask of the rows that hold no name."""
    kind, missing = column.type, null_mask(column)
    if pa.types.is_floating(kind):
        values = to_numpy(column, np.float64)
        exact = (np.abs(values) < _EXACT_FLOATS[kind.bit_width]) & (values == np.floor(values))
        return to_arrow(np.where(exact, values, 0).astype(np.int64)), missing | ~exact
    if pa.types.is_null(kind):
        return column.cast(pa.int64()), missing
    if id_type_of(kind) is None:
        raise InputError(
            f"{origin}: ids must be text, integers, decimals, UUIDs, bytes or dates, not {kind}; "
            "choose other columns with --source-column and --target-column"
        )
    if (names := ids_to_names(column)).type == pa.int64():
        return names, missing
    return names, missing | (np.diff(strings_to_buffers(names)[1]) == 0)


def _parse_weights(origin: str, column: pa.Array) -> np.ndarray:
    kind = column.type
    if id_type_of(kind) in (TEXT, BYTES):
        values = parse_floats(column.cast(pa.large_string()))
    elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        values = to_numpy(column, np.float64)
    else:
        raise InputError(f"{origin}: --weight-column must hold numbers, not {kind}")
    return np.where(null_mask(column), np.nan, values)
