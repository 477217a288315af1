"""Reading a result folder back."""

import json
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from lbh_spark.errors import InputError, RunError
from lbh_spark.io.storage import Storage, locate
from lbh_spark.io.write import FORMAT_VERSION

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_COLUMNS = {
    "memberships": ("node", "community", "belonging"),
    "links": ("src", "dst", "community"),
    "hierarchy": ("level", "community", "parent", "size", "members"),
    "communities": ("community", "size", "links", "conductance", "stability", "central"),
    "changes": ("change", "community", "previous"),
}


def load_result(
    location: str, spark: "SparkSession | None"
) -> tuple[dict[str, pa.Table], dict[str, Any]]:
    """A result's tables and its `run.json`. Anything but a whole result raises `InputError`."""
    storage, path = locate(location, spark)
    try:
        _check_finished(storage, path, location)
        run = _read_run(storage, f"{path}/run.json")
        present = {"changes": run.get("changes"), "communities": run["format_version"] > 1}
        names = [name for name in _COLUMNS if present.get(name, True)]
        tables = {name: _read_table(storage, f"{path}/{name}", _COLUMNS[name]) for name in names}
    except OSError as error:
        kind = InputError if isinstance(error, PermissionError) else RunError
        raise kind(f"{location} cannot be read: {error}") from None
    _check_rows(tables, run, location)
    if run["format_version"] == 1:
        from lbh_spark.results.migration import from_format_1  # slow to load, and seldom needed

        tables = from_format_1(tables)
    return tables, run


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


def _read_table(storage: Storage, folder: str, columns: tuple[str, ...]) -> pa.Table:
    entry = storage.entry(folder)
    files = storage.children(folder) if entry and entry.is_folder else []
    parts: list[pa.Table] = []
    for file in files:
        if file.is_folder or not (file.name.startswith("part-") and file.name.endswith(".parquet")):
            continue
        # Fetched whole, since Arrow reports damage and a failing store with the same exception.
        with storage.open(file.path) as stream:
            content = pa.BufferReader(stream.read())
        try:
            parquet = pq.ParquetFile(content, page_checksum_verification=True)
            parts.append(parquet.read(use_threads=False))
        except (pa.ArrowException, OSError, ValueError) as error:
            reason = " ".join(str(error).split())
            raise InputError(f"{file.path} is damaged or truncated Parquet: {reason}") from None
        for column in columns:
            if column not in parts[-1].column_names:
                raise InputError(f"{file.path} has no column {column!r}")
        if parts[-1].schema != parts[0].schema:
            raise InputError(f"{file.path} has other columns than the rest of {folder}")
    if not parts:
        raise InputError(f"{folder} is missing, or holds no Parquet file")
    return pa.concat_tables(parts)


def _check_rows(tables: dict[str, pa.Table], run: dict[str, Any], location: str) -> None:
    """Notice a lost file, or a table from another run."""
    start = sum(run["levels"][: run["level"]])
    sizes = tables["hierarchy"]["size"].slice(start, run["communities"])
    expected = {
        "links": run["edges"],
        "hierarchy": sum(run["levels"]),
        "memberships": sum(sizes.to_pylist()),
        "communities": run["communities"],
    }
    for name, rows in expected.items():
        if name in tables and len(tables[name]) != rows:
            raise InputError(
                f"{location} is damaged: {name}/ has {len(tables[name]):,} rows, not {rows:,}"
            )
