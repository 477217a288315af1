"""Telling a result's own files from anyone else's."""

import json
import re
from collections.abc import Iterator

from lbh_spark.storage import Storage

SUCCESS = "_SUCCESS"
OWN = re.compile(
    r"communities\.txt|run\.json|report\.html|_SUCCESS"
    r"|(memberships|links|hierarchy|communities|changes|isolated)/(part-\d+[-\w.]*\.parquet|_SUCCESS)?"
    r"|_checkpoints/[^/.]*"
)
# Left by Hadoop's local file system, by committers and by file managers, and of no use alone.
_LITTER = re.compile(
    r"(?<![^/])(\.[^/]+\.crc|\.DS_Store|Thumbs\.db"
    r"|_(started|committed)_(vacuum)?\d+|_(common_)?metadata)$"
)
_RUN_KEYS = {"format_version", "version", "nodes", "edges", "communities", "parameters", "seconds"}
_LARGEST_RUN = 1 << 24


def names_under(storage: Storage, folder: str) -> Iterator[str]:
    """Relative paths. A folder's ends in a slash, and comes before those of what it holds."""
    for entry in storage.children(folder):
        if entry.is_folder:
            yield f"{entry.name}/"
            yield from (f"{entry.name}/{name}" for name in names_under(storage, entry.path))
        else:
            yield entry.name


def first_foreign(storage: Storage, folder: str) -> str | None:
    names = names_under(storage, folder)
    return next((name for name in names if not (OWN.fullmatch(name) or _LITTER.search(name))), None)


def has_our_record(storage: Storage, folder: str) -> bool:
    entry = storage.entry(f"{folder}/run.json")
    if entry is None or entry.is_folder or not 0 < entry.size < _LARGEST_RUN:
        return False
    with storage.open(entry.path) as file:
        content = file.read()
    try:
        record = json.loads(content)
    except ValueError:
        return False
    return isinstance(record, dict) and record.keys() >= _RUN_KEYS
