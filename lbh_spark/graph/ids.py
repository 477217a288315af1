"""Ids of any type, and the *names* that stand for them during a run: 64-bit integers, or text.

An id's name is how a text file would spell it, so a graph is the same in whatever form it comes.
"""

import re
import uuid
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from lbh_spark.runtime.arrow import null_mask, to_numpy

TEXT, BYTES = pa.large_string(), pa.large_binary()
# Arrow has no 128-bit integers. These types stand for them.
INT128, UINT128 = pa.decimal256(39, 0), pa.decimal256(40, 0)
_WIDEST_SPARK_DECIMAL = pa.decimal128(38, 0)
_PRINTABLE = re.compile("(?!0x)[^\0-\x1f\x7f\ud800-\udfff]+")
_ID_COLUMNS = ("src", "dst", "members", "central", "distinctive")


def id_type_of(kind: pa.DataType) -> pa.DataType | None:
    """Return the type in which a column's ids are given back, or None if it cannot hold ids."""
    if kind in (pa.string(), TEXT, pa.string_view()):
        return TEXT
    if kind in (pa.binary(), BYTES, pa.binary_view()) or pa.types.is_fixed_size_binary(kind):
        return BYTES
    if pa.types.is_date(kind):
        return pa.date32()
    exact = pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_timestamp(kind)
    return kind if exact or kind == pa.uuid() else None


def describe_id_type(kinds: Sequence[pa.DataType], ids: pa.Array) -> str:
    """Return what `run.json` calls the type of the ids."""
    if pa.types.is_decimal(ids.type) and (wide := _common_type(kinds)) in (INT128, UINT128):
        return "int128" if wide == INT128 else "uint128"
    labels = {str(TEXT): "string", str(BYTES): "binary", str(pa.uuid()): "uuid"}
    return labels.get(str(ids.type), str(ids.type))


def ids_to_names(ids: pa.Array) -> pa.Array:
    """Return the ids' names: int64 if they all fit, and otherwise text."""
    if pa.types.is_integer(ids.type) or pa.types.is_decimal(ids.type):
        with suppress(pa.ArrowInvalid):
            return ids if ids.type == pa.int64() else ids.cast(pa.int64())
    return spell_ids(ids)


def spell_ids(ids: pa.Array) -> pa.Array:
    if ids.type == TEXT:
        return ids
    fractional = pa.types.is_decimal(ids.type) and ids.type.scale
    if fractional or ids.type == pa.uuid() or id_type_of(ids.type) == BYTES:
        return pa.array([None if id is None else spell_id(id) for id in ids.to_pylist()], TEXT)
    return ids.cast(pa.date32() if pa.types.is_date(ids.type) else ids.type).cast(TEXT)


def spell_id(id: Any) -> str:
    """Return an id as text. Bytes that are not plain text become hexadecimal, after `0x`."""
    if isinstance(id, bytes):
        text = id.decode(errors="surrogateescape")
        return text if not text or _PRINTABLE.fullmatch(text) else f"0x{id.hex()}"
    if isinstance(id, Decimal):
        text = f"{id:f}"
        return text.rstrip("0").removesuffix(".") if "." in text else text
    return spell_ids(pa.array([id]))[0].as_py() if isinstance(id, date) else str(id)


def names_to_ids(names: pa.Array, kinds: Sequence[pa.DataType]) -> pa.Array:
    """Turn names back into ids, if their columns' types `kinds` agree on one that holds them."""
    kind = _common_type(kinds)
    if kind is None:
        return names
    if getattr(kind, "unit", "") == "ns":  # which Spark lacks
        with suppress(pa.ArrowInvalid):
            return parse_names(names, kind).cast(pa.timestamp("us", kind.tz))
    for wanted in [_WIDEST_SPARK_DECIMAL, kind] if kind in (INT128, UINT128) else [kind]:
        if wanted == names.type:
            return names
        with suppress(pa.ArrowException, ValueError):
            ids = parse_names(names, wanted)
            if pa.types.is_integer(names.type) or spell_ids(ids).equals(names):
                return ids
    return names


def find_names(wanted: pa.Array, names: pa.Array) -> np.ndarray:
    """Return each one's place among the sorted names, or -1. Beside text, 7 is "7"."""
    if len(wanted) == 0 or len(names) == 0:
        return np.full(len(wanted), -1, np.int32)
    if wanted.type == names.type == pa.int64():
        values, present = to_numpy(wanted, np.int64), to_numpy(names, np.int64)
        low, span = int(present[0]), int(present[-1]) - int(present[0]) + 1
        if span > 4 * (len(values) + len(present)):
            found = np.minimum(np.searchsorted(present, values), len(present) - 1)
        else:  # a table is far quicker than a search
            places = np.zeros(span, np.int32)
            places[present - low] = np.arange(len(present))
            found = places[np.clip(values, low, present[-1]) - low]
        return np.where(present[found] == values, found, -1).astype(np.int32, copy=False)
    from pyarrow import compute  # slow to load, and integer names do without it

    found = compute.index_in(wanted.cast(TEXT), value_set=names.cast(TEXT))
    return np.where(null_mask(found), np.int32(-1), to_numpy(found, np.int32))


def to_typed_array(values: list[Any]) -> pa.Array | None:
    """Return an array if the values are all UUIDs, decimals, bytes, dates or long integers."""
    kinds = {type(value) for value in values} - {type(None)}
    with suppress(pa.ArrowException, OverflowError, TypeError):
        if kinds == {uuid.UUID}:
            return _uuid_array([value and value.bytes for value in values])
        if kinds == {int} and any(value and not -(2**63) <= value < 2**63 for value in values):
            return pa.array(values, INT128)
        if len(kinds) == 1 and issubclass(kinds.pop(), (Decimal, bytes, date)):
            return pa.array(values)
    return None


def with_names(table: pa.Table) -> pa.Table:
    """Return a result's table with names in place of ids, in one type for all of its parts."""
    # Beside `node`, a column may be the user's own, whatever it is called.
    id_columns = ("node",) if "node" in table.column_names else _ID_COLUMNS
    for at, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        listed = pa.types.is_large_list(column.type)
        kind = column.type.value_type if listed else column.type
        if name in id_columns and kind not in (pa.int64(), TEXT):
            whole = column.combine_chunks()
            values = whole.values if listed else whole
            narrow = pa.types.is_integer(kind) and kind != pa.uint64()
            names = values.cast(pa.int64()) if narrow else spell_ids(values)
            names = pa.LargeListArray.from_arrays(whole.offsets, names) if listed else names
            table = table.set_column(at, name, names)
    return table


def restore_type(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """Convert a Parquet column, as Spark read it, back to the type `kind` of the file."""
    return _uuid_array(column.to_pylist()) if kind == pa.uuid() else column.cast(kind)


def _common_type(kinds: Sequence[pa.DataType]) -> pa.DataType | None:
    if not kinds or all(kind == kinds[0] for kind in kinds):
        return kinds[0] if kinds else None
    if INT128 in kinds and all(kind == INT128 or pa.types.is_integer(kind) for kind in kinds):
        return INT128
    if not all(map(pa.types.is_decimal, kinds)):
        return None
    scale = max(kind.scale for kind in kinds)
    digits = max(kind.precision - kind.scale for kind in kinds) + scale
    return pa.decimal128(digits, scale) if digits <= 38 else None


def parse_names(names: pa.Array, kind: pa.DataType) -> pa.Array:
    if pa.types.is_integer(kind):
        return names.cast(kind)
    text = names.cast(TEXT)
    if kind == pa.uuid():
        return _uuid_array([name and uuid.UUID(name).bytes for name in text.to_pylist()])
    if kind == BYTES:
        return pa.array(map(_parse_bytes, text.to_pylist()), BYTES, size=len(text))
    return text.cast(kind)


def _parse_bytes(name: str) -> bytes:
    return bytes.fromhex(name[2:]) if name.startswith("0x") else name.encode()


def _uuid_array(values: list[bytes | None]) -> pa.Array:
    return pa.ExtensionArray.from_storage(pa.uuid(), pa.array(values, pa.binary(16)))
