"""Which files in a folder belong to a result, and which are someone else's."""

import json
import re
from collections.abc import Iterator

from lbh_spark.io.storage import Storage

SUCCESS = "_SUCCESS"
RESULT_FILES = re.compile(
    r"communities\.txt|run\.json|report\.html|_SUCCESS"
    r"|(memberships|links|hierarchy|communities|changes|moves|isolated|_nodes"
    r"|nodes|profiles|bridges)"
    r"/(part-\d+[-\w.]*\.parquet|_SUCCESS)?"
    r"|_checkpoints/[^/.]*"
)
# Left by Hadoop's local file system, by committers and by file managers, and of no use alone.
_DISPOSABLE_FILES = re.compile(
    r"(?<![^/])(\.[^/]+\.crc|\.DS_Store|Thumbs\.db"
    r"|_(started|committed)_(vacuum)?\d+|_(common_)?metadata)$"
)
_RUN_KEYS = {"format_version", "version", "nodes", "edges", "communities", "parameters", "seconds"}
_MOST_RECORD_BYTES = 1 << 24


def walk_names(storage: Storage, folder: str) -> Iterator[str]:
    """Yield relative paths. A folder's ends in a slash, and comes before its contents."""
    for entry in storage.children(folder):
        if entry.is_folder:
            yield f"{entry.name}/"
            yield from (f"{entry.name}/{name}" for name in walk_names(storage, entry.path))
        else:
            yield entry.name


def find_foreign_file(storage: Storage, folder: str) -> str | None:
    others = (name for name in walk_names(storage, folder) if not RESULT_FILES.fullmatch(name))
    return next((name for name in others if not _DISPOSABLE_FILES.search(name)), None)


def has_our_record(storage: Storage, folder: str) -> bool:
    entry = storage.entry(f"{folder}/run.json")
    if entry is None or entry.is_folder or not 0 < entry.size < _MOST_RECORD_BYTES:
        return False
    with storage.open(entry.path) as file:
        content = file.read()
    try:
        record = json.loads(content)
    except ValueError:
        return False
    return isinstance(record, dict) and record.keys() >= _RUN_KEYS
