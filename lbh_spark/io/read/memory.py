"""Edges that are already in memory."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.graph.ids import to_typed_array
from lbh_spark.io.read.columns import PEEK_ROWS, choose_columns
from lbh_spark.io.read.features import FEATURES_ADVICE, refuse_features
from lbh_spark.io.read.matrices import convert_entries, find_entries
from lbh_spark.io.read.rows.edges import Edges, merge
from lbh_spark.io.read.rows.names import name_axes
from lbh_spark.io.read.rows.numbers import is_number
from lbh_spark.io.read.tables import read_columns
from lbh_spark.runtime.arrow import to_arrow, to_string_array

_ORIGIN = "the edge array"
_WIDEST = 3  # anything wider is more likely an adjacency matrix, or a transposed edge list


def read_array(array: np.ndarray, options: ReadOptions) -> Edges:
    if array.size == 0:
        return Edges()
    if array.ndim == 2 and options.source_column is None and len(array) == array.shape[1]:
        few = len(array) == _WIDEST and array.dtype.kind in "biuf" and np.abs(array).max() <= 1
        if len(array) > _WIDEST or few:
            return read_square("the matrix", np.asarray(array), range(len(array)), options)
    if array.ndim != 2 or (array.shape[1] > _WIDEST and options.source_column is None):
        raise InputError(
            f"{_ORIGIN} must have shape (edges, 2) or (edges, 3), not {array.shape}; "
            + (
                "transpose it"
                if array.ndim == 2 and len(array) <= _WIDEST
                else f"choose columns with --source-column and --target-column. {FEATURES_ADVICE}"
            )
        )
    array = np.asarray(array)
    refuse_features(_ORIGIN, None, array[:PEEK_ROWS].tolist(), options)
    columns, metadata = choose_columns(
        _ORIGIN, array.shape[1], None, options, peek=array[:PEEK_ROWS].tolist
    )
    chosen = [convert_names(array[:, columns.source]), convert_names(array[:, columns.target])]
    if columns.weight is not None:
        chosen.append(convert_weights(array[:, columns.weight]))
    chosen += [convert_names(array[:, at]) for at in columns.qualifiers]
    return merge([metadata, read_columns(_ORIGIN, [chosen], options)])


def read_square(
    origin: str, values: np.ndarray, names: Sequence[Any], options: ReadOptions
) -> Edges:
    """Read an adjacency or similarity matrix. NaN means no edge."""
    try:
        values = values.astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"{origin} is square, but holds more than numbers; give a row for each edge"
        ) from None
    ends, weights = find_entries(values, options)
    text = list(map(str, names))
    cells = Edges(
        ends, to_string_array(text), weights, edgeless=name_axes(text, text, options.bipartite)
    )
    return convert_entries(origin, replace(cells, typed_text=isinstance(names[0], str)), options)


def read_pairs(rows: Sequence[Any], options: ReadOptions) -> Edges:
    for number, row in enumerate(rows, 1):
        is_row = isinstance(row, tuple | list) or (isinstance(row, np.ndarray) and row.ndim == 1)
        if not is_row or len(row) < 2 or len(row) != len(rows[0]):
            raise InputError(
                f"{_ORIGIN}, row {number}: {row!r:.80} is no edge; "
                "give every edge as a pair, or every edge as a pair and a weight"
            )
    # Objects, or numpy would round large integer names to the type of the weights.
    array = np.empty((len(rows), len(rows[0]) if rows else 0), object)
    for at in range(array.shape[1]):
        array[:, at] = np.fromiter((row[at] for row in rows), object, len(rows))
    return read_array(array, options)


def convert_names(column: np.ndarray) -> pa.Array:
    """Convert names to Arrow. Integers become int64, as a file's do, unless they may not fit."""
    if column.dtype.kind in "iuf":
        narrow = column.dtype.kind != "f" and column.itemsize < 8
        return to_arrow(column.astype(np.int64) if narrow else column)
    if column.dtype.kind == "M":
        return pa.array(column)
    values: list[Any] = column.tolist()
    if all(type(value) is int for value in values):
        with suppress(OverflowError):  # some need 128 bits
            return to_arrow(np.array(values, np.int64))
    if (ids := to_typed_array(values)) is not None:
        return ids
    names = [_convert_name(number, value) for number, value in enumerate(values, 1)]
    if any(isinstance(name, str) for name in names):
        try:
            return to_string_array(["" if name is None else str(name) for name in names])
        except UnicodeEncodeError as error:
            raise InputError(f"{_ORIGIN}: the name {error.object!r:.80} is not Unicode") from None
    present = np.packbits([name is not None for name in names], bitorder="little")
    integers = np.array([name or 0 for name in names], np.int64)
    return pa.Array.from_buffers(
        pa.int64(), len(names), [pa.py_buffer(present), pa.py_buffer(integers)]
    )


def _convert_name(number: int, value: Any) -> str | int | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return None
        if abs(float(value)) < 2**53 and float(value).is_integer():
            return int(value)
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if is_integer and -(2**63) <= int(value) < 2**63:
        return int(value)
    raise InputError(
        f"{_ORIGIN}, row {number}: the name {value!r:.80} is neither text nor an integer, nor "
        "in a column of UUIDs, decimals, bytes or dates"
    )


def convert_weights(column: np.ndarray) -> pa.Array:
    if column.dtype.kind in "iuf":
        return to_arrow(column)
    values = [
        float(value) if isinstance(value, Real) or is_number(str(value)) else np.nan
        for value in column.tolist()
    ]
    return to_arrow(np.array(values))
