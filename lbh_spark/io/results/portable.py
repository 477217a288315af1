"""Ids of types that Spark, DuckDB or Polars refuse or round, stored as types that they all read."""

import re

import pyarrow as pa

from lbh_spark.graph.ids import TEXT, parse_names, spell_ids

# A column's metadata, which names the type that its ids had.
_KEY = b"lbh_spark.type"


def to_portable(table: pa.Table) -> pa.Table:
    """Store decimals in 128 bits if they fit. Those that do not, UUIDs and nanoseconds are text."""
    for at, field in enumerate(table.schema):
        kind = getattr(field.type, "value_type", field.type)
        if kind == pa.uuid() or pa.types.is_decimal256(kind) or getattr(kind, "unit", "") == "ns":
            narrow = pa.types.is_decimal(kind) and kind.precision <= 38
            column = _convert(
                table[at], pa.decimal128(kind.precision, kind.scale) if narrow else TEXT
            )
            table = table.set_column(
                at, pa.field(field.name, column.type, metadata={_KEY: str(kind)}), column
            )
    return table


def from_portable(table: pa.Table) -> pa.Table:
    for at, field in enumerate(table.schema):
        if field.metadata and _KEY in field.metadata:
            column = _convert(table[at], _parse_type(field.metadata[_KEY].decode()))
            table = table.set_column(at, field.name, column)
    return table


def restore_schema(schema: pa.Schema) -> pa.Schema:
    """Return the schema that `from_portable` gives."""
    marked = any(field.metadata and _KEY in field.metadata for field in schema)
    return from_portable(schema.empty_table()).schema if marked else schema


def _parse_type(name: str) -> pa.DataType:
    if decimal := re.fullmatch(r"decimal256\((\d+), (-?\d+)\)", name):
        return pa.decimal256(int(decimal[1]), int(decimal[2]))
    if time := re.fullmatch(r"timestamp\[ns(?:, tz=(.*))?\]", name):
        return pa.timestamp("ns", time[1])
    return pa.uuid()


def _convert(column: pa.ChunkedArray, kind: pa.DataType) -> pa.Array:
    whole = column.combine_chunks()
    if pa.types.is_large_list(whole.type):
        values = _convert(pa.chunked_array([whole.values]), kind)
        listed = pa.large_list(pa.field("element", kind))
        return pa.LargeListArray.from_arrays(whole.offsets, values, type=listed)
    return spell_ids(whole) if kind == TEXT else parse_names(whole, kind)
