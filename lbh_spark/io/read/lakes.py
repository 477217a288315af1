"""Delta, Iceberg, Hudi and catalogue tables, whose folders hold more than their current rows."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from lbh_spark.errors import InputError
from lbh_spark.io.storage import Entry, Storage, file_uri, is_remote, locate

_CATALOGUE = "table:"
_MARKERS = {"_delta_log": "Delta", ".hoodie": "Hudi"}
_ICEBERG = re.compile(r"(.*)/metadata/[^/]+\.metadata\.json(\.gz)?")
_DELTA_SETUP = (
    "start Spark with --packages for the io.delta:delta-spark of its version, "
    "--conf spark.sql.extensions=io.delta.sql.DeltaSparkSessionExtension and "
    "--conf spark.sql.catalog.spark_catalog=org.apache.spark.sql.delta.catalog.DeltaCatalog"
)
_NO_DELTA = "DATA_SOURCE_NOT_FOUND|Failed to find|ClassNotFound|DELTA_CONFIGURE_SPARK_SESSION"


def needs_spark(source: Any) -> bool:
    """Whether the source is a table that only a Spark session can read."""
    if not isinstance(source, str | os.PathLike) or is_remote(location := os.fsdecode(source)):
        return False
    return _is_catalogued(location) or _is_delta(location, None)


def open_table(location: str, spark: Any) -> Any:
    """Return a DataFrame of a catalogue or Delta table. None if `location` is neither."""
    catalogued = _is_catalogued(location)
    if not catalogued and not _is_delta(location, spark):
        return None
    kind = "a catalogue's table" if catalogued else "a Delta table"
    if spark is None:
        advice = "" if catalogued else f", and {_DELTA_SETUP}"
        raise InputError(
            f"{location} is {kind}, which only Spark reads: use --engine spark{advice}"
        )
    from pyspark.errors import AnalysisException

    try:
        if catalogued:
            frame = spark.read.table(location.removeprefix(_CATALOGUE))
        else:
            storage, path = locate(location, spark)
            path = storage.absolute(path)
            frame = spark.read.format("delta").load(path if is_remote(path) else file_uri(path))
        _ = frame.columns  # a Connect server resolves the table only when asked
    except Exception as error:
        if not catalogued and re.search(_NO_DELTA, str(error)):
            raise InputError(f"{location} is a Delta table: {_DELTA_SETUP}") from None
        if isinstance(error, AnalysisException):
            raise InputError(f"{location}: {str(error).strip().splitlines()[0]}") from None
        raise
    return frame


def refuse_table_files(location: str, storage: Storage, seen: list[Entry]) -> None:
    """Raise if the entries `seen` under a folder or pattern hold a table, or lie inside one."""
    for entry in (*seen, *_find_markers_above(storage, seen[0].path)):
        iceberg = _ICEBERG.fullmatch(entry.path)
        if kind := "Iceberg" if iceberg else _MARKERS.get(entry.name):
            root = iceberg[1] if iceberg else os.path.dirname(entry.path)
            own = "the table's own folder" if kind == "Delta" else "table:NAME"
            raise InputError(
                f"{location} has files of the {kind} table {root}, and some may hold deleted rows. "
                f"With Spark set up for {kind}, give {own}, or pass detect() a DataFrame of it"
            )


def _is_catalogued(location: str) -> bool:
    prefixed = location.startswith(_CATALOGUE)
    return prefixed and not is_remote(location) and not os.path.exists(location)


def _is_delta(location: str, spark: Any) -> bool:
    storage, path = locate(location, spark)
    with suppress(OSError):  # reading it as files will say why
        return storage.entry(f"{path}/_delta_log") is not None
    return False


def _find_markers_above(storage: Storage, path: str) -> Iterator[Entry]:
    """Find table metadata in parent folders, going up through partitions and Iceberg's `data`."""
    path = storage.absolute(path)
    while True:
        path = os.path.dirname(path)
        with suppress(OSError):
            yield from filter(None, (storage.entry(f"{path}/{name}") for name in _MARKERS))
            if (metadata := storage.entry(f"{path}/metadata")) and metadata.is_folder:
                yield from storage.children(metadata.path)
        if not re.fullmatch(r".+=.*|data|[0-9-]+", os.path.basename(path)):
            return
