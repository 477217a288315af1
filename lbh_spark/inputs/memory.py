"""Edges that are already in memory."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.core.buffers import strings_of, to_arrow
from lbh_spark.core.ids import column_of
from lbh_spark.errors import InputError
from lbh_spark.inputs.columns import PEEKED, choose_columns
from lbh_spark.inputs.matrices import cells_in, edges_of_matrix
from lbh_spark.inputs.tables import read_columns
from lbh_spark.rows.edges import Edges, merge
from lbh_spark.rows.naming import sided
from lbh_spark.rows.numbers import is_number

_ORIGIN = "the edge array"
_WIDEST = 3  # anything wider is more likely an adjacency matrix, or edges lying on their side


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
            "transpose it, or choose columns with --source-column and --target-column"
        )
    array = np.asarray(array)
    columns, outline = choose_columns(
        _ORIGIN, array.shape[1], None, options, peek=array[:PEEKED].tolist
    )
    chosen = [name_column(array[:, columns.source]), name_column(array[:, columns.target])]
    if columns.weight is not None:
        chosen.append(weight_column(array[:, columns.weight]))
    return merge([outline, read_columns(_ORIGIN, [chosen], options)])


def read_square(
    origin: str, values: np.ndarray, names: Sequence[Any], options: ReadOptions
) -> Edges:
    """An adjacency or similarity matrix. NaN is no edge."""
    try:
        values = values.astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"{origin} is square, but holds more than numbers; give a row for each edge"
        ) from None
    (ends, weights), text = cells_in(values, options), list(map(str, names))
    cells = Edges(ends, strings_of(text), weights, edgeless=sided(text, text, options.bipartite))
    return edges_of_matrix(origin, replace(cells, typed_text=isinstance(names[0], str)), options)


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


def name_column(column: np.ndarray) -> pa.Array:
    """An array's integers come back as int64, as a file's do, unless they may not fit."""
    if column.dtype.kind in "iuf":
        narrow = column.dtype.kind != "f" and column.itemsize < 8
        return to_arrow(column.astype(np.int64) if narrow else column)
    if column.dtype.kind == "M":
        return pa.array(column)
    values: list[Any] = column.tolist()
    if all(type(value) is int for value in values):
        with suppress(OverflowError):  # some need 128 bits
            return to_arrow(np.array(values, np.int64))
    if (ids := column_of(values)) is not None:
        return ids
    names = [_name(number, value) for number, value in enumerate(values, 1)]
    if any(isinstance(name, str) for name in names):
        try:
            return strings_of(["" if name is None else str(name) for name in names])
        except UnicodeEncodeError as error:
            raise InputError(f"{_ORIGIN}: the name {error.object!r:.80} is not Unicode") from None
    present = np.packbits([name is not None for name in names], bitorder="little")
    integers = np.array([name or 0 for name in names], np.int64)
    return pa.Array.from_buffers(
        pa.int64(), len(names), [pa.py_buffer(present), pa.py_buffer(integers)]
    )


def _name(number: int, value: Any) -> str | int | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return None
        if abs(float(value)) < 2**53 and float(value).is_integer():
            return int(value)
    if (
        isinstance(value, Integral)
        and not isinstance(value, bool)
        and -(2**63) <= int(value) < 2**63
    ):
        return int(value)
    raise InputError(
        f"{_ORIGIN}, row {number}: the name {value!r:.80} is neither text nor an integer, nor "
        "in a column of UUIDs, decimals, bytes or dates"
    )


def weight_column(column: np.ndarray) -> pa.Array:
    if column.dtype.kind in "iuf":
        return to_arrow(column)
    values = [
        float(value) if isinstance(value, Real) or is_number(str(value)) else np.nan
        for value in column.tolist()
    ]
    return to_arrow(np.array(values))
