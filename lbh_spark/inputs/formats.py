"""Telling formats apart by their content. A new format is a signature and a reader."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from lbh_spark.config.reading import ReadOptions
from lbh_spark.core.buffers import strings_of
from lbh_spark.errors import InputError
from lbh_spark.inputs.delimited import read_edge_lists, rows, shapes
from lbh_spark.inputs.delimited.encoding import declared_encoding
from lbh_spark.inputs.files import UPLOADING, File, find_files
from lbh_spark.inputs.lakes import read_table, refuse_table_files
from lbh_spark.inputs.parquet import read_parquet
from lbh_spark.inputs.spreadsheets import LINKS_HEADER, unguarded
from lbh_spark.inputs.structured.gml import read_gml
from lbh_spark.inputs.structured.json_lines import read_json_lines
from lbh_spark.inputs.structured.matrix_market import read_matrix_market
from lbh_spark.inputs.structured.pajek import read_pajek
from lbh_spark.inputs.structured.xml import read_xml
from lbh_spark.inputs.unpacking import unpacked
from lbh_spark.rows.edges import Edges, labelled, merge
from lbh_spark.rows.parcels import fetched, streamed
from lbh_spark.storage import Entry, locate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Reader = Callable[[list[File], ReadOptions, "SparkSession | None"], Edges]

EDGE_LIST = "edge list"
_SHAPES = {
    shapes.EDGES: EDGE_LIST,
    shapes.ADJACENCY: "adjacency list",
    shapes.MATRIX: "matrix",
    shapes.SIF: "SIF",
}
_LEAD = rb"(\s|[#%][^\r\n]*+)*+"
_GML_PAIR = rb'(?!graph\b)[A-Za-z_]\w*\s+("[^"]*"|\[[^\[\]]*\]|[^\s"\[]++)'
_PARQUET = rb"PAR1[\x00-\x08\x15\x16\x19]"
_TEXT = {
    "exported CSV": re.escape(LINKS_HEADER.encode()),
    "Matrix Market": rb"(?i)%%?MatrixMarket",
    "Pajek": rb"(?i)" + _LEAD + rb"\*(vertices|network)\s",
    "GML": _LEAD + rb"(" + _GML_PAIR + _LEAD + rb")*+graph\s*\[",
    "KONECT changes": rb"%[ \t]*(a?sym|bip)[ \t]+dynamic\b",
    "GraphML or GEXF": _LEAD + rb"<(\?xml\b|graphml\b|gexf\b|!DOCTYPE\b|html\b|!--)",
    "JSON Lines": _LEAD + rb'(\{[ \t]*"[^"]*"\s*:|\[[ \t]*("[^"]*"|-?[0-9]+)[ \t]*,.*\]\s*($|\[))',
    "JSON other than JSON Lines": _LEAD + rb'((\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\[["\s0-9])',
}


def _each(read: Callable[[File, ReadOptions], Edges]) -> Reader:
    return lambda files, options, _: streamed(read(file, options) for file in files)


def _read_exported(files: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    """What `lbh export` wrote, with the guards against spreadsheets taken off its names."""
    edges = fetched(read_edge_lists(files, options, spark))
    if edges.labels is None:
        return edges
    positions, labels = labelled(strings_of(list(map(unguarded, edges.labels.to_pylist()))))
    return replace(edges, ends=positions[edges.ends], labels=labels)


_READERS: dict[str, Reader] = {
    EDGE_LIST: read_edge_lists,
    "Parquet": read_parquet,
    "exported CSV": _read_exported,
    "Matrix Market": lambda files, *rest: merge([read_matrix_market(f, *rest) for f in files]),
    "adjacency list": _each(rows.read_adjacency_list),
    "matrix": _each(rows.read_matrix),
    "SIF": _each(rows.read_sif),
    "KONECT changes": _each(rows.read_changes),
    "Pajek": _each(read_pajek),
    "GML": _each(read_gml),
    "GraphML or GEXF": _each(read_xml),
    "JSON Lines": _each(read_json_lines),
}


def read_files(location: str, options: ReadOptions, spark: "SparkSession | None") -> Edges:
    if (table := read_table(location, options, spark)) is not None:
        return table
    notes: list[str] = []
    with input_files(location, spark, notes) as files:
        return read_all(files, options, spark).noting(*notes)


@contextmanager
def input_files(
    location: str, spark: "SparkSession | None", notes: list[str]
) -> Iterator[list[File]]:
    """Ready to be read. What is left out is added to `notes`."""
    seen: list[Entry] = []
    found = find_files(location, spark, seen)
    if [entry.path for entry in seen] not in ([location], [locate(location, spark)[1]]):
        refuse_table_files(location, found[0].storage, seen)  # a file by its name is meant
    uploads = [entry.path for entry in seen if entry.name.endswith(UPLOADING)]
    notes += [
        f"left out {path}, an unfinished upload" for path in uploads[:3] if path != found[0].path
    ]
    with unpacked(found, notes) as files:
        yield files


def read_all(found: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    by_format: dict[str, list[File]] = {}
    for file in found:
        by_format.setdefault(format_of(file, options), []).append(file)
    for name, files in by_format.items():
        if name not in _READERS:
            raise InputError(
                f"{files[0].path}: {name} files cannot be read; give an edge list, Parquet, GML, "
                "GraphML, GEXF, Pajek, Matrix Market or JSON Lines"
            )
    return merge([_READERS[name](files, options, spark) for name, files in by_format.items()])


def format_of(file: File, options: ReadOptions) -> str:
    start = file.start(1 << 16)
    if re.match(_PARQUET, start):
        return "Parquet"
    text = start.decode(declared_encoding(start[:4096], options.encoding) or "utf-8", "replace")
    known = _matching(_TEXT, text.removeprefix("\ufeff").encode(errors="replace"))
    return known or _SHAPES[shapes.shape_of(file, options)]


def _matching(signatures: dict[str, bytes], start: bytes) -> str | None:
    return next((name for name, pattern in signatures.items() if re.match(pattern, start)), None)
