"""Recognising Spark's frames without importing them, and moving Arrow tables in and out."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pyarrow as pa

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_BATCH_ROWS = 1 << 16


def is_graphframe(value: object) -> bool:
    return _comes_from(value, "graphframes.") and hasattr(value, "edges")


def is_connect(value: object) -> bool:
    """Whether a session or DataFrame is a Spark Connect client's."""
    return _comes_from(value, "pyspark.sql.connect.")


def session_of(source: Any) -> "SparkSession | None":
    return getattr(source.edges if is_graphframe(source) else source, "sparkSession", None)


def collect_from_connect(frame: Any) -> pa.Table:
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    client = frame.sparkSession.client  # pyspark 3.5
    return client.to_table(frame._plan.to_proto(client))[0]


def collect_frame(frame: Any) -> pa.Table:
    """Bring a DataFrame to the driver."""
    if is_connect(frame) or hasattr(type(frame), "toArrow"):
        return collect_from_connect(frame)
    from pyspark.sql.pandas.types import to_arrow_schema  # pyspark 3.5

    batches = frame._collect_as_arrow()
    return pa.Table.from_batches(batches, None if batches else to_arrow_schema(frame.schema))


def to_frame(spark: "SparkSession", table: pa.Table) -> "DataFrame":
    import pyspark
    from pyspark.sql.pandas.types import from_arrow_schema

    table = _spell_nanoseconds(table)
    schema = narrow_schema(table.schema)
    # pyspark fails on a table with no batch.
    batches = narrow_batches(table) or [pa.RecordBatch.from_pylist([], schema)]
    if not pyspark.__version__.startswith("3."):
        return spark.createDataFrame(pa.Table.from_batches(batches, schema))

    # Spark 3.5 takes Arrow only by way of pandas, which turns integers with nulls into floats.
    # A nested function is pickled by value, so executors need not have this package.
    def deserialise(rows: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for row in rows:
            for content in row.column(0):
                yield pa.ipc.read_record_batch(content.as_buffer(), schema)

    serialised = [(batch.serialize().to_pybytes(),) for batch in batches]
    frame = spark.createDataFrame(serialised, "batch binary")
    return frame.mapInArrow(deserialise, from_arrow_schema(schema))


def _spell_nanoseconds(table: pa.Table) -> pa.Table:
    """Turn times that Spark's microseconds would round into text."""
    for at, field in enumerate(table.schema):
        kind = getattr(field.type, "value_type", field.type)
        if getattr(kind, "unit", "") == "ns":
            text = pa.string() if kind == field.type else pa.large_list(pa.string())
            try:
                table[at].cast(_to_spark_type(field.type))
            except pa.ArrowInvalid:
                table = table.set_column(at, field.name, table[at].cast(text))
    return table


def narrow_schema(schema: pa.Schema) -> pa.Schema:
    """Convert a schema to 32-bit offsets, and each type that Spark lacks to its nearest."""
    return pa.schema([(field.name, _to_spark_type(field.type)) for field in schema])


def is_native(schema: pa.Schema) -> bool:
    """Whether Spark reads and writes such Parquet with every type as it is."""
    kinds = (getattr(field.type, "value_type", field.type) for field in schema)
    return all(
        kind in (_to_spark_type(kind), pa.large_string(), pa.large_binary())
        and not pa.types.is_timestamp(kind)
        for kind in kinds
    )


def narrow_batches(table: pa.Table) -> list[pa.RecordBatch]:
    """Split a table into batches for Spark, copied so that offsets start at 0 and fit 32 bits."""
    return [
        pa.record_batch(
            [pa.concat_arrays([column]) for column in batch.columns], table.schema
        ).cast(narrow_schema(table.schema))
        for batch in table.to_batches(_BATCH_ROWS)
    ]


def _to_spark_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(_to_spark_type(kind.value_type))
    if kind == pa.uint64():
        return pa.decimal128(20, 0)
    if pa.types.is_unsigned_integer(kind):
        return pa.type_for_alias(f"int{2 * kind.bit_width}")
    if kind in (pa.large_binary(), pa.uuid()):
        return pa.binary()
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz)
    if pa.types.is_decimal256(kind) and kind.precision <= 38:
        return pa.decimal128(kind.precision, kind.scale)
    return pa.string() if kind == pa.large_string() or pa.types.is_decimal256(kind) else kind


def _comes_from(value: object, package: str) -> bool:
    return any(kind.__module__.startswith(package) for kind in type(value).__mro__)
