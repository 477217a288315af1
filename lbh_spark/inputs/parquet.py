"""Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.core.ids import BYTES, kind_of
from lbh_spark.errors import InputError
from lbh_spark.inputs.columns import PEEKED, choose_columns
from lbh_spark.inputs.distributed import STRICT, collect, read_or_explain, spark_paths
from lbh_spark.inputs.files import File
from lbh_spark.inputs.tables import first_rows, parse_batches, read_columns
from lbh_spark.rows.edges import Edges, merge
from lbh_spark.rows.parcels import Refusal, streamed
from lbh_spark.storage.heads import side_by_side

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
    plans = dict(zip(files, side_by_side(partial(_plan, options), files), strict=True))
    parts = [plan.outline for plan in plans.values()]
    visible = spark_paths([f for f in files if plans[f].schema and not f.compression], spark)
    groups: dict[str, list[File]] = {}
    for file in visible:
        groups.setdefault(f"{plans[file].schema} {plans[file].types}", []).append(file)
    parts.append(streamed(_on_driver(options, file) for file in files if file not in visible))
    for own in groups.values():
        on_spark = partial(_on_spark, spark, plans[own[0]], [visible[f] for f in own], options)
        parts.append(read_or_explain(own, on_spark, partial(_on_driver, options)))
    return merge(parts)


class _Plan(NamedTuple):
    schema: str | None  # for Spark
    types: list[pa.DataType]  # of the two ends
    outline: Edges


def _plan(options: ReadOptions, file: File) -> _Plan:
    with _opened(file) as parquet:
        fields, outline = _chosen_fields(file, parquet, options)
        types = [getattr(field.type, "value_type", field.type) for field in fields]
        return _Plan(_spark_schema(fields, types, parquet.schema_arrow.names), types[:2], outline)


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    import pyarrow.parquet  # slow to load, and edge lists do without it

    with file.open() as stream:
        try:
            yield pyarrow.parquet.ParquetFile(stream)
        except pa.ArrowException as error:
            raise InputError(f"{file.path}: damaged or truncated Parquet: {error}") from None


def _chosen_fields(file: File, parquet: Any, options: ReadOptions) -> tuple[list[pa.Field], Edges]:
    schema = parquet.schema_arrow

    def peek() -> list[tuple[Any, ...]]:
        return first_rows(parquet.iter_batches(PEEKED, use_threads=False))

    columns, outline = choose_columns(file.path, len(schema), schema.names, options, peek=peek)
    fields = [schema.field(at) for at in columns if at is not None]
    for field in fields:
        if schema.names.count(field.name) > 1:
            raise InputError(f"{file.path}: more than one column is called {field.name!r}")
    return fields, outline


def _on_driver(options: ReadOptions, file: File) -> Edges:
    with _opened(file) as parquet:
        names = [field.name for field in _chosen_fields(file, parquet, options)[0]]
        batches = parquet.iter_batches(_BATCH_ROWS, columns=names, use_threads=False)
        columns = ([batch.column(name) for name in names] for batch in batches)
        return read_columns(file.path, columns, options)


def _spark_schema(
    fields: list[pa.Field], types: list[pa.DataType], all_names: list[str]
) -> str | None:
    """Stating the schema spares Spark a job to infer it. None if Spark cannot be told it."""
    if len({name.lower() for name in all_names}) < len(all_names):
        return None
    columns = []
    for field, kind in zip(fields, types, strict=True):
        if (name := _spark_type(kind)) is None or {"`", "."} & set(field.name):
            return None
        columns.append(f"`{field.name}` {name}")
    return ", ".join(columns)


def _spark_type(kind: pa.DataType) -> str | None:
    if kind == pa.uuid() or kind_of(kind) == BYTES:
        return "binary"
    if pa.types.is_decimal128(kind):
        return f"decimal({kind.precision},{kind.scale})"
    return next((name for known, name in _SPARK_TYPES.items() if known == kind), None)


def _on_spark(
    spark: Any, plan: _Plan, paths: list[str], options: ReadOptions
) -> tuple[Edges, list[Refusal]]:
    frame = spark.read.schema(plan.schema).options(**STRICT).parquet(*paths)
    return collect(frame, partial(parse_batches, paths[0], options, plan.types))
