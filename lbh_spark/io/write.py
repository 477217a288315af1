"""The files of a result."""

import json
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

FORMAT_VERSION = 2
# Rows to a Parquet file, so that Spark reads a large result in parallel.
_FILE_ROWS = 1 << 23


def write_tables(folder: Path, tables: dict[str, pa.Table]) -> None:
    for name, table in tables.items():
        (folder / name).mkdir()
        for part, start in enumerate(range(0, max(len(table), 1), _FILE_ROWS)):
            with open(folder / name / f"part-{part:05}.parquet", "wb") as file:
                rows = table.slice(start, _FILE_ROWS)
                pq.write_table(rows, file, use_dictionary=False, write_page_checksum=True)
    with open(folder / "communities.txt", "w", encoding="utf-8", newline="") as text:
        text.writelines(_community_lines(tables["memberships"]))


def write_run(folder: Path, run: dict[str, Any]) -> None:
    (folder / "run.json").write_text(json.dumps(run, indent=2) + "\n", encoding="utf-8")


def _community_lines(memberships: pa.Table) -> Iterator[str]:
    spell = str if pa.types.is_integer(memberships["node"].type) else _quoted_if_needed
    names = map(spell, memberships["node"].to_pylist())
    rows = zip(memberships["community"].to_pylist(), names, strict=True)
    for _, members in groupby(rows, itemgetter(0)):
        yield "\t".join(map(itemgetter(1), members)) + "\n"


def _quoted_if_needed(name: Any) -> str:
    """CSV quoting, only for a name that would otherwise be read back as something else."""
    if name.startswith('"') or any(mark in name for mark in "\t\r\n"):
        return '"' + name.replace('"', '""') + '"'
    return name
