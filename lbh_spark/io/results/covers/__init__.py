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
from lbh_spark.errors import InputError
from lbh_spark.graph.ids import spell_id
from lbh_spark.io.results.covers.text import read_rows
from lbh_spark.io.results.loader import open_result
from lbh_spark.io.results.result import Result
from lbh_spark.io.storage import locate
from lbh_spark.runtime.arrow import to_arrow, to_numpy, to_string_array
from lbh_spark.runtime.kernels.arrays import count_labels, group_by

_SETS_AT_ONCE = 1 << 12


class NamedSets(NamedTuple):
    """Sets of nodes by name: communities, or the nodes that have each tag."""

    origin: str  # what to call them in a message
    sizes: np.ndarray  # int64 (sets,)
    names: pa.Array  # large_string: one set after another
    result: Result | None = None  # the result that they come from, if any

    @classmethod
    def of(cls, origin: str, sets: Iterable[list[str]]) -> "NamedSets":
        """Convert the sets in batches, since Python's strings take ten times the memory."""
        remaining, sizes, names = iter(sets), list[int](), [to_string_array([])]
        while batch := list(islice(remaining, _SETS_AT_ONCE)):
            sizes += map(len, batch)
            try:
                names.append(to_string_array(list(chain(*batch))))
            except UnicodeEncodeError as error:
                raise InputError(f"{origin}: {error.object!r:.80} is not Unicode") from None
        return cls(origin, np.array(sizes, np.int64), pa.concat_arrays(names))


def read_cover(source: Any, label: str, options: EvaluateOptions) -> NamedSets:
    """Read a cover from a Result, an output folder, a text file or collections of names."""
    if isinstance(source, Result):
        return _read_result(label, source)
    if isinstance(source, str | os.PathLike):
        location = _decode_path(source, label)
        storage, path = locate(location, None)
        if storage.entry(f"{path}/run.json"):
            return _read_result(location, Result(*open_result(location, None)))
        return NamedSets.of(location, read_rows(location, options))
    if _is_label_vector(source):
        return _group_by_label(source, label)
    if not _is_collection(source):
        raise InputError(
            f"{label}: cannot read a cover from a {type(source).__name__}; "
            "give a Result, a path, a list of collections of names or a label for each node"
        )
    sets = []
    for number, members in enumerate(source, 1):
        where = f"{label}, community {number}"
        if not _is_collection(members):
            raise InputError(f"{where}: {members!r:.80} is no collection of names")
        sets.append([_spell_name(member, where) for member in members])
    return NamedSets.of(label, sets)


def _is_label_vector(source: Any) -> bool:
    is_vector = isinstance(source, list | tuple) or getattr(source, "ndim", None) == 1
    return is_vector and len(source) > 0 and not any(map(_is_collection, source))


def _group_by_label(labels: Any, origin: str) -> NamedSets:
    """Group a Series' index, or else the positions. As in scikit-learn, -1 is no community."""
    import pandas as pd

    sets: dict[Any, list[str]] = {}
    for node, label in labels.items() if isinstance(labels, pd.Series) else enumerate(labels):
        if isinstance(label, Mapping):
            raise InputError(f"{origin}: {label!r:.80} is no collection of names, nor a label")
        if not pd.isna(label) and label != -1:
            sets.setdefault(label, []).append(_spell_name(node, origin))
    return NamedSets.of(origin, sets.values())


def read_metadata(source: Any, options: EvaluateOptions) -> NamedSets:
    """Read tags from lines of a node and its tags, or a mapping of nodes to one or more tags."""
    if isinstance(source, str | os.PathLike):
        origin = _decode_path(source, "--metadata")
        rows = list(read_rows(origin, options, keyed=True))
    elif isinstance(source, Mapping):
        origin, rows = "--metadata", []
        for node, tags in source.items():
            cells = [node, *(tags if _is_collection(tags) else [tags])]
            where = f"{origin}, node {node!r:.80}"
            rows.append([_spell_name(cell, where) for cell in cells if cell is not None])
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
    # Iterating over a mapping or a table would silently give its keys or columns.
    keyed = isinstance(value, Mapping) or hasattr(value, "columns")
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and not keyed


def _spell_name(name: Any, where: str) -> str:
    if type(name) is int or isinstance(name, str):
        return str(name)
    if isinstance(name, UUID | Decimal | bytes | date):
        return spell_id(name)
    whole = isinstance(name, float | np.floating) and float(name).is_integer()
    if (isinstance(name, Integral) and not isinstance(name, bool)) or (whole and abs(name) < 2**53):
        return str(int(name))
    raise InputError(f"{where}: {name!r:.80} is neither text nor an integer")


def _decode_path(source: str | os.PathLike[str], label: str) -> str:
    if not os.fspath(source):
        raise InputError(f"{label}: the path is empty")
    return os.fsdecode(source)


def _read_result(origin: str, result: Result) -> NamedSets:
    parts = result._tables.parts_with_names("memberships")
    memberships = pa.concat_tables(part.select(["node", "community"]) for part in parts)
    ids = to_numpy(memberships["community"].combine_chunks(), np.int32).copy()
    offsets, order = group_by(ids, count_labels(ids))
    names = memberships["node"].combine_chunks().take(to_arrow(order)).cast(pa.large_string())
    sizes = np.diff(offsets)
    return NamedSets(origin, sizes[sizes > 0], names, result)
