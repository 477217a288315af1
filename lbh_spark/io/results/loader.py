"""Reading a result folder back."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from lbh_spark.errors import InputError, RunError
from lbh_spark.graph.ids import id_type_of, with_names
from lbh_spark.io.read.distributed import is_misread_by_spark
from lbh_spark.io.results.lazy_tables import StoredTable, Tables
from lbh_spark.io.results.node_state import NODE_STATE
from lbh_spark.io.results.portable import from_portable, restore_schema
from lbh_spark.io.results.writer import FORMAT_VERSION
from lbh_spark.io.storage import Entry, LocalStorage, Storage, file_uri, locate
from lbh_spark.io.storage.sessions import session_for_files
from lbh_spark.runtime.spark.executors import is_cluster
from lbh_spark.runtime.spark.frames import is_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_COLUMNS = {
    "memberships": ("node", "community", "belonging"),
    "links": ("src", "dst", "community"),
    "hierarchy": ("level", "community", "parent", "size", "members"),
    "communities": ("community", "size", "links", "conductance", "stability", "central"),
    "isolated": ("node",),
    "changes": ("change", "community", "previous"),
    "moves": ("node", "change", "community", "run", "time"),
    "nodes": ("node",),
    "profiles": ("community", "column", "value", "share", "lift", "mean", "p_value"),
    "bridges": ("node", "community", "links", "expected", "member"),
    NODE_STATE: ("node", "checksum", "sketch", "changed"),
}
# A remote table of up to this many bytes is fetched on opening, so it needs no session later.
_SMALL_TABLE = 1 << 26
_SMALL_FILE = 1 << 16  # bytes; a file up to this size is not worth memory-mapping


def load_result(
    location: str, spark: "SparkSession | None"
) -> tuple[dict[str, pa.Table], dict[str, Any]]:
    """Return a result's tables, ids replaced by names, and `run.json`. InputError if damaged."""
    tables, run = open_result(location, spark)
    return {name: with_names(tables[name]) for name in tables if name != NODE_STATE}, run


def open_result(location: str, spark: "SparkSession | None") -> tuple[Tables, dict[str, Any]]:
    """Return a result's tables, unread, and `run.json`. Damage in a file shows when it is read."""
    storage, path = locate(location, spark)
    with _translate_read_errors(location):
        _check_finished(storage, path, location)
        run = _read_run(storage, f"{path}/run.json")
        present = {"changes": run.get("changes"), "communities": run["format_version"] > 1}
        present["isolated"], present["moves"] = run.get("isolated_nodes"), run.get("moves")
        present |= {
            name: name in run.get("tables", ()) for name in ("nodes", "profiles", "bridges")
        }
        # Tools that copy tables may skip this folder, and only an update needs it.
        present[NODE_STATE] = storage.entry(f"{path}/{NODE_STATE}")
        folder = _Folder(storage.absolute(path), isinstance(storage, LocalStorage), deepcopy(run))
        opened = {
            name: _open_table(storage, folder, name) for name in _COLUMNS if present.get(name, True)
        }
    tables = Tables({name: table for name, (table, _) in opened.items()}, folder.path_for_spark)
    _check_rows({name: rows for name, (_, rows) in opened.items()}, tables, run, location)
    if run["format_version"] == 1:
        from lbh_spark.io.results.migration import upgrade_format_1  # slow to load, seldom needed

        tables = Tables(upgrade_format_1(dict(tables)))
    return tables, run


class _Folder(NamedTuple):
    path: str
    local: bool
    run: dict[str, Any]

    def path_for_spark(self, table: str, spark: "SparkSession") -> str | None:
        """Return the path at which Spark can read this table unchanged, or None if it cannot."""
        if is_connect(spark) or (self.local and is_cluster(spark.sparkContext)):
            return None
        path = file_uri(self.path) if self.local else self.path
        if is_misread_by_spark(f"{path}/{table}") or not self.is_unchanged(spark):
            return None
        return f"{path}/{table}"

    def is_unchanged(self, spark: "SparkSession | None") -> bool:
        storage = LocalStorage() if self.local else locate(self.path, spark)[0]
        try:
            return _read_run(storage, f"{self.path}/run.json") == self.run
        except (OSError, InputError):
            return False

    def fetch_files(self, files: list[Entry]) -> Iterator[tuple[str, Any]]:
        with session_for_files(self.path) as spark, _translate_read_errors(self.path):
            storage = locate(self.path, spark)[0]
            for file in files:
                if not self.is_unchanged(spark):
                    raise InputError(f"{self.path} has been replaced since it was loaded")
                yield file.path, _read_file(storage, file.path)


@contextmanager
def _translate_read_errors(location: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kind = InputError if isinstance(error, PermissionError) else RunError
        raise kind(f"{location} cannot be read: {error}") from None


def _check_finished(storage: Storage, path: str, location: str) -> None:
    folder = storage.entry(path)
    if folder is None:
        raise InputError(f"{location} does not exist")
    if not folder.is_folder:
        raise InputError(f"{location} is a file; give the folder of a result")
    record = storage.entry(f"{path}/run.json")
    if record is None or record.is_folder:
        raise InputError(f"{location} is not a result of this tool: it has no run.json")
    if storage.entry(f"{path}/_SUCCESS") is None:
        raise InputError(f"{location} is not a finished result: it has no _SUCCESS")


def _read_run(storage: Storage, path: str) -> dict[str, Any]:
    with storage.open(path) as file:
        content = file.read()
    try:
        run = json.loads(content)
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(run, dict) or not _is_count(run.get("format_version")):
        raise InputError(f"{path} was not written by this tool: it has no format_version")
    if run["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {run['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade lbh-spark"
        )
    run.setdefault("next_id", run.get("communities"))
    for key in ("nodes", "edges", "communities", "level", "next_id"):
        if not _is_count(run.get(key)):
            raise InputError(f"{path} is damaged: {key!r} is missing or is not a count")
    levels = run.get("levels")
    if not (isinstance(levels, list) and all(map(_is_count, levels))) or (
        levels[run["level"] : run["level"] + 1] != [run["communities"]]
    ):
        raise InputError(f"{path} is damaged: 'levels' disagrees with 'level' and 'communities'")
    return run


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _open_table(storage: Storage, result: _Folder, name: str) -> tuple[StoredTable, int]:
    """Return a table and its row count. Local files are memory-mapped, so outlive their folder."""
    folder = f"{result.path}/{name}"
    entry = storage.entry(folder)
    files = [
        file
        for file in (storage.children(folder) if entry and entry.is_folder else [])
        if not file.is_folder and file.name.startswith("part-") and file.name.endswith(".parquet")
    ]
    if not files:
        raise InputError(f"{folder} is missing, or holds no Parquet file")
    at_once = result.local or sum(file.size for file in files) <= _SMALL_TABLE
    contents, schemas, rows = [], [], 0
    for file in files:
        contents.append((file.path, _read_file(storage, file.path) if at_once else None))
        with (
            pa.BufferReader(contents[-1][1]) if at_once else storage.open(file.path) as stream,
            _translate_parse_errors(file.path),
        ):
            parquet = pq.ParquetFile(stream)
            schemas.append(_widen_strings(parquet.schema_arrow))
            rows += parquet.metadata.num_rows
        for column in _COLUMNS[name]:
            if column not in schemas[-1].names:
                raise InputError(f"{file.path} has no column {column!r}")
        if schemas[-1] != schemas[0]:
            raise InputError(f"{file.path} has other columns than the rest of {folder}")

    def read_parts() -> Iterator[pa.Table]:
        for path, content in contents if at_once else result.fetch_files(files):
            with _translate_parse_errors(path):
                parquet = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
                part = parquet.read(use_threads=False)
                part = from_portable(part if part.schema == schemas[0] else part.cast(schemas[0]))
            yield part

    return StoredTable(restore_schema(schemas[0]), read_parts), rows


def _read_file(storage: Storage, path: str) -> Any:
    """Read a whole file before parsing: Arrow raises one exception for damage and failed reads."""
    with storage.open(path) as stream:
        if not isinstance(storage, LocalStorage) or os.path.getsize(path) <= _SMALL_FILE:
            return stream.read()
    with pa.memory_map(path) as mapped:
        return mapped.read_buffer()


@contextmanager
def _translate_parse_errors(path: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"{path} is damaged or truncated Parquet: {reason}") from None


def _widen_strings(schema: pa.Schema) -> pa.Schema:
    """Use large string and binary types, since Spark's own writer has only the 32-bit ones."""
    short = (pa.string(), pa.binary())
    return pa.schema([f.with_type(id_type_of(f.type)) if f.type in short else f for f in schema])


def _check_rows(rows: dict[str, int], tables: Tables, run: dict[str, Any], location: str) -> None:
    """Compare row counts with `run.json`, to catch a lost file or a table from another run."""
    expected = {
        "links": run["edges"],
        NODE_STATE: run["nodes"],
        "hierarchy": sum(run["levels"]),
        "communities": run["communities"],
    }
    expected["memberships"] = run.get("memberships")
    if expected["memberships"] is None:  # format 1 has no such count
        sizes = tables["hierarchy"]["size"].slice(
            sum(run["levels"][: run["level"]]), run["communities"]
        )
        expected["memberships"] = sum(sizes.to_pylist())
    for name, count in expected.items():
        if name in rows and rows[name] != count:
            raise InputError(
                f"{location} is damaged: {name}/ has {rows[name]:,} rows, not {count:,}"
            )
