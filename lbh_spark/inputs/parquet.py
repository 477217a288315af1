"""Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.inputs.columns import choose_columns
from lbh_spark.inputs.distributed import (
    STRICT,
    Refusal,
    collect,
    read_or_explain,
    spark_paths,
    streamed,
)
from lbh_spark.inputs.edges import Edges, merge
from lbh_spark.inputs.files import File
from lbh_spark.inputs.tables import parse_batches, read_columns
from lbh_spark.storage.heads import side_by_side

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_BATCH_ROWS = 1 << 20
_SPARK_TYPES = {
    pa.int8(): "tinyint",
    pa.int16(): "smallint",
    pa.int32(): "int",
    pa.int64(): "bigint",
    pa.uint32(): "bigint",
    pa.float32(): "float",
    pa.float64(): "double",
    pa.string(): "string",
    pa.large_string(): "string",
}


def read_parquet(files: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    plans = dict(zip(files, side_by_side(partial(_plan, options), files), strict=True))
    parts = [Edges(notes=notes) for _, notes in plans.values()]
    visible = spark_paths([f for f in files if plans[f][0] and not f.compression], spark)
    by_schema: dict[str, dict[File, str]] = {}
    for file, path in visible.items():
        by_schema.setdefault(plans[file][0], {})[file] = path
    parts.append(streamed(_on_driver(options, file) for file in files if file not in visible))
    for schema, paths in by_schema.items():
        on_spark = partial(_on_spark, spark, schema, list(paths.values()), options)
        parts.append(read_or_explain(list(paths), on_spark, partial(_on_driver, options)))
    return merge(parts)


def _plan(options: ReadOptions, file: File) -> tuple[str, tuple[str, ...]]:
    """The schema for Spark, and notes on the columns."""
    with _opened(file) as parquet:
        fields, notes = _chosen_fields(file, parquet.schema_arrow, options)
        return _spark_schema(fields, parquet.schema_arrow.names) or "", notes


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    import pyarrow.parquet  # slow to load, and edge lists do without it

    with file.open() as stream:
        try:
            yield pyarrow.parquet.ParquetFile(stream)
        except pa.ArrowException as error:
            raise InputError(f"{file.path}: damaged or truncated Parquet: {error}") from None


def _chosen_fields(
    file: File, schema: pa.Schema, options: ReadOptions
) -> tuple[list[pa.Field], tuple[str, ...]]:
    columns, notes = choose_columns(file.path, len(schema), schema.names, options)
    fields = [schema.field(at) for at in columns if at is not None]
    for field in fields:
        if schema.names.count(field.name) > 1:
            raise InputError(f"{file.path}: more than one column is called {field.name!r}")
    return fields, notes


def _on_driver(options: ReadOptions, file: File) -> Edges:
    with _opened(file) as parquet:
        names = [field.name for field in _chosen_fields(file, parquet.schema_arrow, options)[0]]
        batches = parquet.iter_batches(_BATCH_ROWS, columns=names, use_threads=False)
        columns = ([batch.column(name) for name in names] for batch in batches)
        return read_columns(file.path, columns, options.skip_bad_lines)


def _spark_schema(fields: list[pa.Field], all_names: list[str]) -> str | None:
    """Stating the schema spares Spark a job to infer it. None if Spark cannot be told it."""
    if len({name.lower() for name in all_names}) < len(all_names):
        return None
    columns = []
    for field in fields:
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if kind not in _SPARK_TYPES or {"`", "."} & set(field.name):
            return None
        columns.append(f"`{field.name}` {_SPARK_TYPES[kind]}")
    return ", ".join(columns)


def _on_spark(
    spark: Any, schema: str, paths: list[str], options: ReadOptions
) -> tuple[Edges, list[Refusal]]:
    frame = spark.read.schema(schema).options(**STRICT).parquet(*paths)
    return collect(frame, partial(parse_batches, paths[0], options.skip_bad_lines))
