"""`--known`: rows of a node and its label, matched to the graph's names."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.detection import Known
from lbh_spark.errors import InputError
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.ids import spell_id
from lbh_spark.io.read import read_rows
from lbh_spark.io.read.objects import is_a
from lbh_spark.io.read.rows.batches import fetch_rows
from lbh_spark.io.read.rows.edges import encode_ends
from lbh_spark.io.read.rows.names import parse_whole_number

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def read_known(
    source: Any,
    names: pa.Array,
    objects: Mapping[Any, Any] | None,
    spark: "SparkSession | None",
) -> tuple[Known, list[str]]:
    """Read the known labels, with notes. `objects` maps names to a graph object's nodes."""
    from pyarrow import compute

    try:
        rows, maybe_header = _read_label_rows(source, objects, spark)
    except InputError as error:
        raise InputError(f"--known: {error}") from None
    nodes: list[Any] = [node for node, _ in rows]
    if pa.types.is_integer(names.type):
        nodes = list(map(parse_whole_number, nodes))
    positions = compute.index_in(pa.array(nodes, names.type), value_set=names)
    numbers = positions.fill_null(-1).to_numpy()
    unmatched = [node for (node, _), number in zip(rows, numbers, strict=True) if number < 0]
    if len(unmatched) == len(rows):
        example = f"; its nodes are like {names[0].as_py()!r:.80}"
        raise InputError(f"--known has no row whose node is in the graph{example}")
    if maybe_header and numbers[0] < 0 and [label for _, label in rows].count(rows[0][1]) == 1:
        del unmatched[0]
    labels = sorted(
        {label for (_, label), number in zip(rows, numbers, strict=True) if number >= 0}
    )
    ranks = {label: rank for rank, label in enumerate(labels)}
    label_ids = np.array([ranks.get(label, -1) for _, label in rows])
    cover = Cover.from_pairs(len(names), numbers[numbers >= 0], label_ids[numbers >= 0])
    digest = hashlib.sha256(cover.keys.tobytes() + repr(labels).encode()).hexdigest()
    note = f"--known: {len(unmatched):,} rows match no node, such as "
    return Known(cover, tuple(labels), digest), [f"{note}{node!r:.80}" for node in unmatched[:1]]


def _read_label_rows(
    source: Any, objects: Mapping[Any, Any] | None, spark: "SparkSession | None"
) -> tuple[list[tuple[str, str]], bool]:
    """Return the (node, label) rows as text, and whether the first may be a header."""
    if is_a(source, "pandas", "Series"):
        source = source.dropna()
        whole = source.dtype.kind == "f" and (source % 1 == 0).all()  # integers, among NaN
        source = source.astype(int) if whole else source
    if isinstance(source, Mapping) or is_a(source, "pandas", "Series"):
        names = {node: name for name, node in (objects or {}).items()}
        rows = [
            (names.get(node, node), at) for node, own in source.items() for at in _list_labels(own)
        ]
        return [(spell_id(node), str(label)) for node, label in rows if label is not None], False
    text = {"input_format": "edges"} if isinstance(source, str | os.PathLike) else {}
    try:
        columns = {"source_column": "node", "target_column": "label"}
        edges = read_rows(source, ReadOptions.from_values(text | columns), spark)[0]
        headless = False
    except InputError:
        columns = {"source_column": "1", "target_column": "2", "header": "no"} if text else {}
        edges = read_rows(source, ReadOptions.from_values(text | columns), spark)[0]
        headless = bool(text)
    ends, labels = encode_ends(fetch_rows(edges))
    texts = labels.to_pylist()
    return [(texts[node], texts[label]) for node, label in ends.tolist()], headless


def _list_labels(value: Any) -> Iterable[Any]:
    return value if isinstance(value, list | set | frozenset | tuple) else [value]
