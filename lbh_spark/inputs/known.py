"""`--known`: rows of a node and its label, matched to the graph's names."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Known
from lbh_spark.core.ids import text_of
from lbh_spark.errors import InputError
from lbh_spark.inputs import rows_in
from lbh_spark.rows.edges import own_labels
from lbh_spark.rows.naming import whole_number
from lbh_spark.rows.parcels import fetched

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def read_known(
    source: Any, names: pa.Array, own: Mapping[Any, Any] | None, spark: "SparkSession | None"
) -> tuple[Known, list[str]]:
    """Also notes. `own` gives a graph object's nodes, by the names that they go under."""
    from pyarrow import compute

    try:
        rows, maybe_header = _rows(source, own, spark)
    except InputError as error:
        raise InputError(f"--known: {error}") from None
    nodes: list[Any] = [node for node, _ in rows]
    if pa.types.is_integer(names.type):
        nodes = list(map(whole_number, nodes))
    numbers = (
        compute.index_in(pa.array(nodes, names.type), value_set=names).fill_null(-1).to_numpy()
    )
    strangers = [node for (node, _), number in zip(rows, numbers, strict=True) if number < 0]
    if len(strangers) == len(rows):
        example = f"; its nodes are like {names[0].as_py()!r:.80}"
        raise InputError(f"--known has no row whose node is in the graph{example}")
    if maybe_header and numbers[0] < 0 and [label for _, label in rows].count(rows[0][1]) == 1:
        del strangers[0]
    labels = sorted(
        {label for (_, label), number in zip(rows, numbers, strict=True) if number >= 0}
    )
    ranks = {label: rank for rank, label in enumerate(labels)}
    held = np.array([ranks.get(label, -1) for _, label in rows])
    cover = Cover.from_pairs(len(names), numbers[numbers >= 0], held[numbers >= 0])
    digest = hashlib.sha256(cover.keys.tobytes() + repr(labels).encode()).hexdigest()
    note = f"--known: {len(strangers):,} rows match no node, such as "
    return Known(cover, tuple(labels), digest), [f"{note}{node!r:.80}" for node in strangers[:1]]


def _rows(
    source: Any, own: Mapping[Any, Any] | None, spark: "SparkSession | None"
) -> tuple[list[tuple[str, str]], bool]:
    """As text, and whether the first may be a header."""
    if isinstance(source, Mapping):
        names = {node: name for name, node in (own or {}).items()}
        rows = [(names.get(node, node), at) for node, held in source.items() for at in _each(held)]
        return [(text_of(node), str(label)) for node, label in rows if label is not None], False
    text = {"input_format": "edges"} if isinstance(source, str | os.PathLike) else {}
    try:
        options = ReadOptions.from_values(
            text | {"source_column": "node", "target_column": "label"}
        )
        edges, headless = rows_in(source, options, spark)[0], False
    except InputError:
        columns = {"source_column": "1", "target_column": "2", "header": "no"} if text else {}
        edges, headless = (
            rows_in(source, ReadOptions.from_values(text | columns), spark)[0],
            bool(text),
        )
    ends, labels = own_labels(fetched(edges))
    spelled = labels.to_pylist()
    return [(spelled[node], spelled[label]) for node, label in ends.tolist()], headless


def _each(held: Any) -> Iterable[Any]:
    return held if isinstance(held, list | set | frozenset | tuple) else [held]
