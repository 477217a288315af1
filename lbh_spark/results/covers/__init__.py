"""Reading covers and node metadata. Every name becomes text, so that 7 and "7" are one node."""

import os
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from numbers import Integral
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
import pyarrow as pa

from lbh_spark.config.evaluating import EvaluateOptions
from lbh_spark.core.arrays import group_by, label_count
from lbh_spark.core.buffers import strings_of, to_arrow, to_numpy
from lbh_spark.core.ids import text_of
from lbh_spark.errors import InputError
from lbh_spark.results.covers.text import read_rows
from lbh_spark.results.load import open_result
from lbh_spark.results.result import Result
from lbh_spark.storage import locate

_SETS_AT_ONCE = 1 << 12


class NamedSets(NamedTuple):
    """Sets of nodes by name: communities, or the holders of each tag."""

    origin: str  # what to call them in a message
    sizes: np.ndarray  # int64 (sets,)
    names: pa.Array  # large_string: one set after another
    result: Result | None = None  # that they come from

    @classmethod
    def of(cls, origin: str, sets: Iterable[list[str]]) -> "NamedSets":
        """Packed as they come: as Python's strings, names take ten times the memory."""
        waiting, sizes, names = iter(sets), list[int](), [strings_of([])]
        while some := list(islice(waiting, _SETS_AT_ONCE)):
            sizes += map(len, some)
            try:
                names.append(strings_of(list(chain(*some))))
            except UnicodeEncodeError as error:
                raise InputError(f"{origin}: {error.object!r:.80} is not Unicode") from None
        return cls(origin, np.array(sizes, np.int64), pa.concat_arrays(names))


def read_cover(source: Any, label: str, options: EvaluateOptions) -> NamedSets:
    """From a Result, an output folder, a text file or collections of names."""
    if isinstance(source, Result):
        return _of_result(label, source)
    if isinstance(source, str | os.PathLike):
        location = _location(source, label)
        storage, path = locate(location, None)
        if storage.entry(f"{path}/run.json"):
            return _of_result(location, Result(*open_result(location, None)))
        return NamedSets.of(location, read_rows(location, options))
    if not _is_collection(source):
        raise InputError(
            f"{label}: cannot read a cover from a {type(source).__name__}; "
            "give a Result, a path or a list of collections of names"
        )
    sets = []
    for number, members in enumerate(source, 1):
        where = f"{label}, community {number}"
        if not _is_collection(members):
            raise InputError(f"{where}: {members!r:.80} is no collection of names")
        sets.append([_spelled(member, where) for member in members])
    return NamedSets.of(label, sets)


def read_metadata(source: Any, options: EvaluateOptions) -> NamedSets:
    """From lines of a node and its tags, or a mapping from each node to a tag or several."""
    if isinstance(source, str | os.PathLike):
        origin = _location(source, "--metadata")
        rows = list(read_rows(origin, options, keyed=True))
    elif isinstance(source, Mapping):
        origin, rows = "--metadata", []
        for node, tags in source.items():
            cells = [node, *(tags if _is_collection(tags) else [tags])]
            where = f"{origin}, node {node!r:.80}"
            rows.append([_spelled(cell, where) for cell in cells if cell is not None])
    else:
        raise InputError(
            f"--metadata: cannot read tags from a {type(source).__name__}; "
            "give a path or a mapping from each node to its tags"
        )
    holders: dict[str, list[str]] = {}
    for row in rows:
        for tag in row[1:]:
            holders.setdefault(tag, []).append(row[0])
    if not holders:
        raise InputError(f"{origin} holds no tags; give each node's name followed by its tags")
    return NamedSets.of(origin, holders.values())


def _is_collection(value: Any) -> bool:
    # Going through a mapping or a table would give its keys or columns, and no error.
    keyed = isinstance(value, Mapping) or hasattr(value, "columns")
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and not keyed


def _spelled(name: Any, where: str) -> str:
    if type(name) is int or isinstance(name, str):
        return str(name)
    if isinstance(name, UUID | Decimal | bytes | date):
        return text_of(name)
    whole = isinstance(name, float | np.floating) and float(name).is_integer()
    if (isinstance(name, Integral) and not isinstance(name, bool)) or (whole and abs(name) < 2**53):
        return str(int(name))
    raise InputError(f"{where}: {name!r:.80} is neither text nor an integer")


def _location(source: str | os.PathLike[str], label: str) -> str:
    if not os.fspath(source):
        raise InputError(f"{label}: the path is empty")
    return os.fsdecode(source)


def _of_result(origin: str, result: Result) -> NamedSets:
    memberships = pa.concat_tables(
        part.select(["node", "community"]) for part in result._tables.named("memberships")
    )
    ids = to_numpy(memberships["community"].combine_chunks(), np.int32).copy()
    offsets, order = group_by(ids, label_count(ids))
    names = memberships["node"].combine_chunks().take(to_arrow(order)).cast(pa.large_string())
    sizes = np.diff(offsets)
    return NamedSets(origin, sizes[sizes > 0], names, result)
