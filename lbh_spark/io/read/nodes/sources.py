"""The files and objects that a table of nodes can come from."""

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.files import File
from lbh_spark.io.read.formats import find_signature, open_input_files, read_all
from lbh_spark.io.read.lakes import open_table
from lbh_spark.io.read.nodes.delimited import read_delimited
from lbh_spark.io.read.nodes.matching import GraphNodes
from lbh_spark.io.read.nodes.records import (
    RawTable,
    concatenate_tables,
    convert_values,
    tabulate_records,
)
from lbh_spark.io.read.objects import index_nodes_by_name, is_a, is_table
from lbh_spark.io.read.parquet import open_parquet
from lbh_spark.io.read.rows.edges import DRAWING
from lbh_spark.io.read.text.decoded import Text
from lbh_spark.runtime.spark.frames import collect_frame, is_graphframe

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_SPARK_TYPES = ("string", "boolean", "date", "float", "double", "array<string>")


def read_node_source(
    source: Any, graph: GraphNodes, encoding: str | None, spark: "SparkSession | None"
) -> RawTable:
    if isinstance(source, str | os.PathLike):
        return _read_location(os.fsdecode(source), graph, encoding, spark)
    if own := read_own_attributes(source):
        return own
    if hasattr(source, "mapInArrow"):
        return RawTable(collect_frame(source), typed=True)
    if is_a(source, "pandas", "Series"):
        source = source.to_frame("value" if source.name is None else source.name)
        return _read_pandas(source.reset_index(allow_duplicates=True))._replace(keyed=True)
    if is_a(source, "pandas", "DataFrame"):
        return _read_pandas(source, graph)
    if isinstance(source, Mapping):
        records = [own if isinstance(own, Mapping) else {"value": own} for own in source.values()]
        table = tabulate_records(graph.name_objects(source), records)
        return RawTable(table, typed=True, keyed=True)
    if is_table(source):
        return RawTable(pa.RecordBatchReader.from_stream(source).read_all(), typed=True)
    raise InputError(
        f"cannot read a table from a {type(source).__name__}: give a path, a Spark, pandas, Polars "
        "or Arrow table, or a dict from each node to its attributes"
    )


def read_own_attributes(graph: Any) -> RawTable | None:
    """Return the attributes of a graph object's nodes. None for any other source."""
    if is_graphframe(graph):
        vertices = graph.vertices
        usable = [
            f"`{name.replace('`', '``')}`"
            for name, kind in vertices.dtypes
            if name != "id" and (kind in _SPARK_TYPES or kind.endswith("int") or "decimal" in kind)
        ]
        table = collect_frame(vertices.select("id", *usable)) if usable else pa.table({"id": []})
        return RawTable(table, typed=True, keyed=True)
    unwanted = DRAWING
    if is_a(graph, "networkx", "Graph"):
        records = [attributes for _, attributes in graph.nodes(data=True)]
    elif is_a(graph, "igraph", "Graph"):
        records = [vertex.attributes() for vertex in graph.vs]
        # The second is where igraph keeps the node that it took from NetworkX.
        unwanted |= {"name", "_nx_name"}
    else:
        return None
    records = [{key: own[key] for key in own if key not in unwanted} for own in records]
    names = list(index_nodes_by_name(graph) or ()) if any(records) else []
    return RawTable(tabulate_records(names, records if names else []), typed=True, keyed=True)


def _read_pandas(frame: Any, graph: GraphNodes | None = None) -> RawTable:
    """With a `graph`, the index becomes a column. One that only counts the rows comes last."""
    titles, columns = list(map(str, frame.columns)), [own for _, own in frame.items()]
    arrays = [
        pa.array(own) if own.dtype.kind in "iufb" else convert_values(own.tolist())
        for own in columns
    ]
    if graph is None:
        return RawTable(pa.table(arrays, titles), typed=True)
    index = convert_values(graph.name_objects(frame.index.tolist()))
    if frame.index.name is None and frame.index.dtype.kind == "i":
        return RawTable(pa.table([*arrays, index], [*titles, "index"]), True, positional=True)
    return RawTable(pa.table([index, *arrays], [str(frame.index.name or "node"), *titles]), True)


def _read_location(
    location: str, graph: GraphNodes, encoding: str | None, spark: "SparkSession | None"
) -> RawTable:
    if (frame := open_table(location, spark)) is not None:
        return RawTable(collect_frame(frame), typed=True)
    notes: list[str] = []
    with open_input_files(location, spark, notes, of_nodes=True) as files:
        parts = [_read_file(file, graph, ReadOptions(encoding=encoding)) for file in files]
    parts = [part for part in parts if part.table.num_columns] or parts
    notes += [note for part in parts for note in part.notes]
    table = concatenate_tables([part.table for part in parts])
    return parts[0]._replace(table=table, notes=tuple(dict.fromkeys(notes)))


def _read_file(file: File, graph: GraphNodes, options: ReadOptions) -> RawTable:
    kind = find_signature(file, options)
    if kind is None:
        return read_delimited(file, graph, options)
    if kind == "Parquet":
        with open_parquet(file) as parquet:
            return RawTable(parquet.read(use_threads=False), typed=True)
    if kind == "JSON Lines":
        return _read_json_lines(Text(file, options.encoding))
    if kind in ("GML", "GraphML or GEXF"):
        attributes = read_all([file], options, None).attributes
        return RawTable(attributes or pa.table({}), typed=False, keyed=True)
    raise InputError(f"{file.path} is {kind}; give delimited text, Excel, Parquet or JSON Lines")


def _read_json_lines(text: Text) -> RawTable:
    records = []
    for line, content in text.lines():
        if not content.strip():
            continue
        try:
            records.append(json.loads(content, strict=False))
        except (ValueError, RecursionError):
            records.append(None)
        if not isinstance(records[-1], dict):
            raise text.error(line, "JSON Lines needs one object on each line, for each node")
    return RawTable(tabulate_records(None, records), typed=True, notes=tuple(text.notes))
