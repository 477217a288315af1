"""Telling Spark's frames apart without importing them, and moving Arrow tables in and out."""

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


def from_connect(frame: Any) -> pa.Table:
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    client = frame.sparkSession.client  # pyspark 3.5
    return client.to_table(frame._plan.to_proto(client))[0]


def to_frame(spark: "SparkSession", table: pa.Table) -> "DataFrame":
    import pyspark
    from pyspark.sql.pandas.types import from_arrow_schema

    schema = narrow_schema(table.schema)
    # pyspark fails on a table with no batch.
    batches = narrow_batches(table) or [pa.RecordBatch.from_pylist([], schema)]
    if not pyspark.__version__.startswith("3."):
        return spark.createDataFrame(pa.Table.from_batches(batches, schema))

    # Spark 3.5 takes Arrow only by way of pandas, which turns integers with nulls into floats.
    # The function is nested so that it travels whole, and executors need not have this package.
    def unpacked(rows: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for row in rows:
            for content in row.column(0):
                yield pa.ipc.read_record_batch(content.as_buffer(), schema)

    packed = [(batch.serialize().to_pybytes(),) for batch in batches]
    frame = spark.createDataFrame(packed, "batch binary")
    return frame.mapInArrow(unpacked, from_arrow_schema(schema))


def narrow_schema(schema: pa.Schema) -> pa.Schema:
    """With the 32-bit offsets that Spark takes."""
    return pa.schema([(field.name, _with_short_offsets(field.type)) for field in schema])


def narrow_batches(table: pa.Table) -> list[pa.RecordBatch]:
    """Each batch is copied, so that its offsets start from 0 and fit 32 bits."""
    return [
        pa.record_batch(
            [pa.concat_arrays([column]) for column in batch.columns], table.schema
        ).cast(narrow_schema(table.schema))
        for batch in table.to_batches(_BATCH_ROWS)
    ]


def _with_short_offsets(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(_with_short_offsets(kind.value_type))
    return pa.string() if kind == pa.large_string() else kind


def _comes_from(value: object, package: str) -> bool:
    return any(kind.__module__.startswith(package) for kind in type(value).__mro__)
