"""The files of a result."""

import json
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lbh_spark.core.buffers import strings_of, text_and_offsets, to_numpy
from lbh_spark.core.ids import spelled
from lbh_spark.core.threads import meanwhile
from lbh_spark.engines.frames import is_native
from lbh_spark.results.stored import Stored
from lbh_spark.results.tables import Parted, in_parts

FORMAT_VERSION = 3
# Rows to a Parquet file, so that Spark reads a large result in parallel.
_FILE_ROWS = 1 << 23
_COMMUNITIES_AT_ONCE = 1 << 15


def write_tables(
    folder: Path, tables: Mapping[str, pa.Table | Parted | Stored], remote: str | None = None
) -> None:
    """If `folder` is only on its way to `remote`, Spark's executors write their tables there."""
    memberships, links = tables["memberships"], tables.get("links")
    if isinstance(links, Parted):
        engine = links.parts.engine
        tables = {
            **tables,
            "memberships": in_parts(memberships, engine if remote else engine.driver),
        }
    by_tasks = {name for name, table in tables.items() if _is_for_tasks(table)}

    def write(names: Iterable[str]) -> None:
        for name in sorted(names):
            _write_table(tables[name], folder / name, remote and f"{remote}/{name}")

    def on_driver() -> None:
        write(tables.keys() - by_tasks)
        _write_lines(folder / "communities.txt", memberships)

    if by_tasks:
        meanwhile(lambda: write(by_tasks), on_driver)
    else:
        on_driver()


def _is_for_tasks(table: pa.Table | Parted | Stored) -> bool:
    return isinstance(table, Parted) and table.parts.engine is not table.parts.engine.driver


def _write_table(table: pa.Table | Parted | Stored, folder: Path, remote: str | None) -> None:
    folder.mkdir()
    if isinstance(table, Parted):
        _write_parted(table, folder, remote)
    elif isinstance(table, Stored):
        _write_each(enumerate(table.parts()), folder)
    else:
        starts = range(0, max(len(table), 1), _FILE_ROWS)
        _write_each(enumerate(table.slice(at, _FILE_ROWS) for at in starts), folder)


def _write_parted(table: Parted, folder: Path, remote: str | None) -> None:
    engine: Any = table.parts.engine
    if engine is not engine.driver and remote and is_native(table.schema):
        engine.write_parquet(table.parts, table.schema, remote)
    elif engine is not engine.driver and (remote or not engine.shares_disk):
        _write_each(engine.in_turn(table.parts), folder)
    else:
        for number, name in enumerate(table.parts.then(_write_unnamed, folder).collected()):
            (folder / name).rename(_part(folder, number))
        for failed in folder.glob("unnamed-*"):  # of a task that was tried again
            failed.unlink()


def _write_unnamed(rows: pa.Table, folder: Path) -> str:
    name = f"unnamed-{secrets.token_hex(8)}"
    _write_file(rows, folder / name)
    return name


def _write_each(parts: Iterable[tuple[int, pa.Table]], folder: Path) -> None:
    for number, rows in parts:
        _write_file(rows, _part(folder, number))


def _part(folder: Path, number: int) -> Path:
    return folder / f"part-{number:05}.parquet"


def _write_file(rows: pa.Table, path: Path) -> None:
    with open(path, "wb") as file:
        pq.write_table(rows, file, use_dictionary=False, write_page_checksum=True)


def write_run(folder: Path, run: dict[str, Any]) -> None:
    (folder / "run.json").write_text(json.dumps(run, indent=2) + "\n", encoding="utf-8")


def _write_lines(path: Path, memberships: pa.Table) -> None:
    """The rows of a community are adjacent."""
    ids = to_numpy(memberships["community"].combine_chunks(), np.int64)
    bounds = np.append(np.flatnonzero(np.diff(ids, prepend=-1)), len(ids))
    with open(path, "wb") as file:
        for first in range(0, len(bounds) - 1, _COMMUNITIES_AT_ONCE):
            own = bounds[first : first + _COMMUNITIES_AT_ONCE + 1]
            names = memberships["node"][own[0] : own[-1]].combine_chunks()
            text, offsets = text_and_offsets(_as_cells(names))
            marks = np.full(len(names), ord("\t"), np.uint8)
            marks[own[1:] - own[0] - 1] = ord("\n")
            file.write(np.insert(text, offsets[1:], marks).data)


def _as_cells(names: pa.Array) -> pa.Array:
    text = spelled(names)
    if (
        pa.types.is_integer(names.type)
        or not np.isin(text_and_offsets(text)[0], list(b'"\t\r\n')).any()
    ):
        return text
    return strings_of(list(map(_quoted_if_needed, text.to_pylist())))


def _quoted_if_needed(name: Any) -> str:
    """CSV quoting, only for a name that would otherwise be read back as something else."""
    if name.startswith('"') or any(mark in name for mark in "\t\r\n"):
        return '"' + name.replace('"', '""') + '"'
    return name
