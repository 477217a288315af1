"""A table of what the nodes are, matched to a graph. It never reaches the detector."""

import hashlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lbh_spark.config.nodes import NO_NODES, NodeOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.nodes.columns import (
    choose_name_column,
    find_stray_text,
    name_columns,
    tidy_column,
)
from lbh_spark.io.read.nodes.matching import GraphNodes, match_rows
from lbh_spark.io.read.nodes.records import RawTable, without_views
from lbh_spark.io.read.nodes.sources import read_node_source
from lbh_spark.runtime.arrow import to_arrow

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class NodeTable(NamedTuple):
    """A row for each node that the user described, in the order of the names."""

    table: pa.Table  # `node`, and columns of text, lists of text, int64 or float64
    nodes: np.ndarray  # int32: the number of each row's node
    name_column: str | None
    notes: tuple[str, ...]

    def digest(self) -> str:
        content = pa.BufferOutputStream()
        # Parquet, since Arrow's own format keeps whatever bytes lie under a null.
        pq.write_table(self.table, content, compression="none", use_dictionary=False)
        return f"{self.name_column} {hashlib.sha256(content.getvalue()).hexdigest()}"


def read_nodes(
    source: Any,
    graph: GraphNodes,
    options: NodeOptions,
    spark: "SparkSession | None",
    encoding: str | None = None,
) -> NodeTable:
    """Read a table of nodes from a path or an object."""
    try:
        raw = read_node_source(source, graph, encoding, spark)
        if raw.table.num_columns < 2:
            raise InputError("the table needs a column of ids, and at least one other")
        return _tidy_table(raw, graph, options)
    except InputError as error:
        raise InputError(f"--nodes: {error}") from None


def adopt_attributes(
    raw: RawTable | None, graph: GraphNodes, options: NodeOptions
) -> NodeTable | None:
    """Make the table from the attributes that came with the graph, if there are any."""
    if raw is None or raw.table.num_columns < 2 or options.nodes == NO_NODES:
        if options.name_column or options.id_column:
            flag = "--name-column" if options.name_column else "--id-column"
            raise InputError(f"{flag} needs --nodes, or a graph whose nodes have attributes")
        return None
    found = _tidy_table(raw._replace(keyed=True), graph, options)
    # Nobody asked for them, so what cannot be used is no news.
    return found._replace(notes=()) if found.table.num_columns > 1 else None


def _tidy_table(raw: RawTable, graph: GraphNodes, options: NodeOptions) -> NodeTable:
    raw = raw._replace(table=without_views(raw.table))
    match = match_rows(raw, graph, options.id_column)
    rows = np.flatnonzero(match.numbers >= 0)
    described = np.bincount(match.numbers[rows]) > 0
    nodes, groups = np.flatnonzero(described), np.cumsum(described)[match.numbers[rows]] - 1
    kept = [at for at in range(raw.table.num_columns) if at not in match.columns]
    table = raw.table.select(kept)
    table = table if len(rows) == len(table) else table.take(to_arrow(rows))
    table = table.rename_columns(name_columns(table.column_names))
    ids = raw.table.column_names[match.columns[0]]
    name_column = None if options.name_column == ids else choose_name_column(table, options)
    columns, unused = {"node": graph.ids.take(to_arrow(nodes))}, []
    for title, column in zip(table.column_names, table.columns, strict=True):
        tidy = tidy_column(column.combine_chunks(), groups, raw.typed, is_name=title == name_column)
        if tidy is not None:
            columns[title] = tidy
        elif title == options.name_column:
            raise InputError(f"--name-column {title!r} holds {column.type}, and not text")
        else:
            unused.append(repr(title))
    notes = [*raw.notes, *match.notes]
    for title in (title for title in list(columns)[1:] if title != name_column and not raw.typed):
        if (stray := find_stray_text(columns[title])) is not None:
            notes.append(f"{title!r:.80} was read as text, since it holds {stray!r:.80}")
    if unused:
        notes.append(f"left out {', '.join(unused[:10])}: neither text, numbers nor lists of text")
    name_column = name_column if name_column in columns else None
    notes = [f"--nodes: {note}" for note in notes]
    return NodeTable(pa.table(columns), nodes.astype(np.int32), name_column, tuple(notes))
