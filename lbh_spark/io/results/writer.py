"""The files of a result."""

import json
import secrets
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lbh_spark.graph.ids import spell_ids
from lbh_spark.io.results.lazy_tables import PartitionedTable, StoredTable
from lbh_spark.io.results.portable import to_portable
from lbh_spark.io.results.tables import split_table
from lbh_spark.runtime.arrow import strings_to_buffers, to_numpy, to_string_array
from lbh_spark.runtime.local import run_concurrently
from lbh_spark.runtime.spark.frames import is_native

FORMAT_VERSION = 4
# Rows to a Parquet file, so that Spark reads a large result in parallel.
_FILE_ROWS = 1 << 23
_COMMUNITIES_AT_ONCE = 1 << 15

_Table: TypeAlias = pa.Table | PartitionedTable | StoredTable


def write_tables(folder: Path, tables: Mapping[str, _Table], remote: str | None = None) -> None:
    """Write the tables and `communities.txt` into `folder`.

    If `folder` will be uploaded to `remote`, Spark's executors write their tables straight there.
    """
    memberships, links = tables["memberships"], tables.get("links")
    if isinstance(links, PartitionedTable):
        engine = links.parts.engine
        parts = split_table(memberships, engine if remote else engine.driver)
        tables = {**tables, "memberships": parts}
    by_tasks = {name for name, table in tables.items() if _is_written_by_tasks(table)}

    def write(names: Iterable[str]) -> None:
        for name in sorted(names):
            _write_table(tables[name], folder / name, remote and f"{remote}/{name}")

    def write_on_driver() -> None:
        write(tables.keys() - by_tasks)
        _write_communities(folder / "communities.txt", memberships)

    if by_tasks:
        run_concurrently(lambda: write(by_tasks), write_on_driver)
    else:
        write_on_driver()


def _is_written_by_tasks(table: _Table) -> bool:
    return (
        isinstance(table, PartitionedTable) and table.parts.engine is not table.parts.engine.driver
    )


def _write_table(table: _Table, folder: Path, remote: str | None) -> None:
    folder.mkdir()
    if isinstance(table, PartitionedTable):
        _write_partitioned(table, folder, remote)
    elif isinstance(table, StoredTable):
        _write_parts(enumerate(table.parts()), folder)
    else:
        starts = range(0, max(len(table), 1), _FILE_ROWS)
        _write_parts(enumerate(table.slice(at, _FILE_ROWS) for at in starts), folder)


def _write_partitioned(table: PartitionedTable, folder: Path, remote: str | None) -> None:
    engine: Any = table.parts.engine
    if engine is not engine.driver and remote and is_native(table.schema):
        engine.write_parquet(table.parts, table.schema, remote)
    elif engine is not engine.driver and (remote or not engine.shares_disk):
        _write_parts(engine.iterate(table.parts), folder)
    else:
        for number, name in enumerate(
            table.parts.then(partial(_write_unnamed, folder=folder)).collect()
        ):
            (folder / name).rename(_part_path(folder, number))
        for failed in folder.glob("unnamed-*"):  # left by a task that was retried
            failed.unlink()


def _write_unnamed(rows: pa.Table, folder: Path) -> str:
    name = f"unnamed-{secrets.token_hex(8)}"
    _write_file(rows, folder / name)
    return name


def _write_parts(parts: Iterable[tuple[int, pa.Table]], folder: Path) -> None:
    for number, rows in parts:
        _write_file(rows, _part_path(folder, number))


def _part_path(folder: Path, number: int) -> Path:
    return folder / f"part-{number:05}.parquet"


def _write_file(rows: pa.Table, path: Path) -> None:
    with open(path, "wb") as file:
        pq.write_table(to_portable(rows), file, use_dictionary=False, write_page_checksum=True)


def write_run(folder: Path, run: dict[str, Any]) -> None:
    (folder / "run.json").write_text(json.dumps(run, indent=2) + "\n", encoding="utf-8")


def _write_communities(path: Path, memberships: pa.Table) -> None:
    """Write a line of members for each community, whose rows must be adjacent."""
    ids = to_numpy(memberships["community"].combine_chunks(), np.int64)
    bounds = np.append(np.flatnonzero(np.diff(ids, prepend=-1)), len(ids))
    with open(path, "wb") as file:
        for first in range(0, len(bounds) - 1, _COMMUNITIES_AT_ONCE):
            starts = bounds[first : first + _COMMUNITIES_AT_ONCE + 1]
            names = memberships["node"][starts[0] : starts[-1]].combine_chunks()
            text, offsets = strings_to_buffers(_format_cells(names))
            separators = np.full(len(names), ord("\t"), np.uint8)
            separators[starts[1:] - starts[0] - 1] = ord("\n")
            file.write(np.insert(text, offsets[1:], separators).data)


def _format_cells(names: pa.Array) -> pa.Array:
    text = spell_ids(names)
    special = list(b'"\t\r\n')
    if pa.types.is_integer(names.type) or not np.isin(strings_to_buffers(text)[0], special).any():
        return text
    return to_string_array(list(map(_quote_if_needed, text.to_pylist())))


def _quote_if_needed(name: Any) -> str:
    """Quote a name as in CSV, but only if it would otherwise be read back as something else."""
    if name.startswith('"') or any(mark in name for mark in "\t\r\n"):
        return '"' + name.replace('"', '""') + '"'
    return name
