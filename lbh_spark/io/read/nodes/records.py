"""A table of nodes as it was read, before it is matched to a graph."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
import pyarrow as pa

from lbh_spark.errors import InputError
from lbh_spark.graph.ids import TEXT, id_type_of, spell_id

_COLLECTIONS = (list, tuple, set, frozenset, np.ndarray)


class RawTable(NamedTuple):
    table: pa.Table
    typed: bool  # a column of text is meant as text, even if it spells numbers
    notes: tuple[str, ...] = ()
    keyed: bool = False  # the first column is known to hold the ids
    positional: bool = False  # the last column numbers the rows, and is dropped unless it is the id


def tabulate_records(ids: Sequence[Any] | None, records: Sequence[Mapping[Any, Any]]) -> pa.Table:
    """Make a column of each key that any record has, after one of the ids if they are given."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    columns = [convert_values([record.get(key) for record in records]) for key in keys]
    if ids is None:
        return pa.table(columns, list(map(str, keys)))
    return pa.table([convert_values(ids), *columns], ["node", *map(str, keys)])


def convert_values(values: Iterable[Any]) -> pa.Array:
    """Convert Python values to numbers if all are, or else to text or lists of text."""
    values = [None if _is_missing(value) else value for value in values]
    kinds = {type(value) for value in values} - {type(None)}
    if not any(issubclass(kind, bool | np.bool_) for kind in kinds):
        if all(issubclass(kind, Integral) for kind in kinds):
            with suppress(OverflowError):  # longer ones are ids, and become text
                return pa.array([value and int(value) for value in values], pa.int64())
        elif all(issubclass(kind, Real) for kind in kinds):
            return pa.array([None if own is None else float(own) for own in values], pa.float64())
    if not any(issubclass(kind, _COLLECTIONS) for kind in kinds):
        return pa.array(list(map(_spell_value, values)), TEXT)
    lists = (_flatten(value) for value in values)
    return pa.array(
        [sorted(filter(None, map(_spell_item, own))) for own in lists], pa.large_list(TEXT)
    )


def concatenate_tables(tables: Sequence[pa.Table]) -> pa.Table:
    if all(table.schema == tables[0].schema for table in tables):
        return pa.concat_tables(tables)
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"its files differ in their columns: {error}") from None


def without_views(table: pa.Table) -> pa.Table:
    """Convert Polars' views of strings and bytes, on which few of Arrow's functions work."""

    def convert(column: pa.ChunkedArray) -> pa.ChunkedArray:
        kind = column.type
        item = getattr(kind, "value_type", kind)
        if item not in (pa.string_view(), pa.binary_view()):
            return column
        if pa.types.is_dictionary(kind):
            return column.cast(pa.dictionary(kind.index_type, id_type_of(item)))
        return column.cast(id_type_of(item) if kind == item else pa.large_list(id_type_of(item)))

    return pa.table(list(map(convert, table.columns)), table.column_names)


def _flatten(value: Any) -> Iterable[Any]:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return value if isinstance(value, _COLLECTIONS) else [value]


def _is_missing(value: Any) -> bool:
    unknown = isinstance(value, float | np.floating) and not np.isfinite(value)
    return unknown or type(value).__name__ in ("NAType", "NaTType")


def _spell_item(item: Any) -> str | None:
    """A list of fractions is a position or an embedding, whose items are no tags."""
    return None if isinstance(item, float | np.floating) else _spell_value(item)


def _spell_value(value: Any) -> str | None:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, str | Real | bytes | Decimal | UUID | date):
        return spell_id(value).encode(errors="replace").decode()
    return None
