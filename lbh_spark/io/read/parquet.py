"""Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.graph.ids import BYTES, id_type_of
from lbh_spark.io.read.columns import PEEK_ROWS, choose_columns
from lbh_spark.io.read.distributed import (
    STRICT,
    find_spark_paths,
    parse_on_executors,
    read_or_explain,
)
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.batches import Refusal, merge_stream
from lbh_spark.io.read.rows.edges import Edges, merge
from lbh_spark.io.read.tables import parse_batches, peek_rows, read_columns
from lbh_spark.io.storage.heads import fetch_concurrently

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_BATCH_ROWS = 1 << 20
_SPARK_TYPES = {
    pa.int8(): "tinyint",
    pa.int16(): "smallint",
    pa.int32(): "int",
    pa.int64(): "bigint",
    pa.uint8(): "smallint",
    pa.uint16(): "int",
    pa.uint32(): "bigint",
    pa.uint64(): "decimal(20,0)",
    pa.date32(): "date",
    pa.float32(): "float",
    pa.float64(): "double",
    pa.string(): "string",
    pa.large_string(): "string",
}


def read_parquet(files: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    plans = dict(zip(files, fetch_concurrently(partial(_plan_file, options), files), strict=True))
    parts = [plan.metadata for plan in plans.values()]
    visible = find_spark_paths([f for f in files if plans[f].schema and not f.compression], spark)
    groups: dict[str, list[File]] = {}
    for file in visible:
        groups.setdefault(f"{plans[file].schema} {plans[file].types}", []).append(file)
    on_driver = partial(_read_on_driver, options)
    parts.append(merge_stream(on_driver(file) for file in files if file not in visible))
    for group in groups.values():
        paths = [visible[file] for file in group]
        on_spark = partial(_read_on_spark, spark, plans[group[0]], paths, options)
        parts.append(read_or_explain(group, on_spark, on_driver))
    return merge(parts)


class _Plan(NamedTuple):
    schema: str | None  # for Spark
    types: list[pa.DataType]  # of the two ends
    metadata: Edges


def _plan_file(options: ReadOptions, file: File) -> _Plan:
    with open_parquet(file) as parquet:
        fields, metadata = _choose_fields(file, parquet, options)
        types = [getattr(field.type, "value_type", field.type) for field in fields]
        return _Plan(_spark_schema(fields, types, parquet.schema_arrow.names), types[:2], metadata)


@contextmanager
def open_parquet(file: File) -> Iterator[Any]:
    import pyarrow.parquet  # slow to load, and edge lists do without it

    with file.open() as stream:
        try:
            yield pyarrow.parquet.ParquetFile(stream)
        except pa.ArrowException as error:
            raise InputError(f"{file.path}: damaged or truncated Parquet: {error}") from None


def _choose_fields(file: File, parquet: Any, options: ReadOptions) -> tuple[list[pa.Field], Edges]:
    schema = parquet.schema_arrow

    def peek() -> list[tuple[Any, ...]]:
        return peek_rows(parquet.iter_batches(PEEK_ROWS, use_threads=False))

    columns, metadata = choose_columns(file.path, len(schema), schema.names, options, peek=peek)
    fields = [schema.field(at) for at in columns.used]
    for field in fields:
        if schema.names.count(field.name) > 1:
            raise InputError(f"{file.path}: more than one column is called {field.name!r}")
    return fields, metadata


def _read_on_driver(options: ReadOptions, file: File) -> Edges:
    with open_parquet(file) as parquet:
        names = [field.name for field in _choose_fields(file, parquet, options)[0]]
        batches = parquet.iter_batches(_BATCH_ROWS, columns=names, use_threads=False)
        columns = ([batch.column(name) for name in names] for batch in batches)
        return read_columns(file.path, columns, options)


def _spark_schema(
    fields: list[pa.Field], types: list[pa.DataType], all_names: list[str]
) -> str | None:
    """Return the schema, which spares Spark a job to infer it. None if it cannot be stated."""
    if len({name.lower() for name in all_names}) < len(all_names) or len({*fields}) < len(fields):
        return None
    columns = []
    for field, kind in zip(fields, types, strict=True):
        if (name := _spark_type(kind)) is None or {"`", "."} & set(field.name):
            return None
        columns.append(f"`{field.name}` {name}")
    return ", ".join(columns)


def _spark_type(kind: pa.DataType) -> str | None:
    if kind == pa.uuid() or id_type_of(kind) == BYTES:
        return "binary"
    if pa.types.is_decimal128(kind):
        return f"decimal({kind.precision},{kind.scale})"
    return next((name for known, name in _SPARK_TYPES.items() if known == kind), None)


def _read_on_spark(
    spark: Any, plan: _Plan, paths: list[str], options: ReadOptions
) -> tuple[Edges, list[Refusal]]:
    frame = spark.read.schema(plan.schema).options(**STRICT).parquet(*paths)
    return parse_on_executors(frame, partial(parse_batches, paths[0], options, plan.types))
