"""Detection of formats by their content. A new format needs a signature and a reader."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.containers import ZIP, extract_containers
from lbh_spark.io.read.delimited import read_edge_lists, rows, shapes
from lbh_spark.io.read.delimited.triangle import read_triangle
from lbh_spark.io.read.files import UPLOADING, File, find_files
from lbh_spark.io.read.lakes import open_table, refuse_table_files
from lbh_spark.io.read.parquet import read_parquet
from lbh_spark.io.read.rows.batches import fetch_rows, merge_stream
from lbh_spark.io.read.rows.edges import Edges, encode_names, merge
from lbh_spark.io.read.spreadsheets import LINKS_HEADER, unescape_formula
from lbh_spark.io.read.structured.gml import read_gml
from lbh_spark.io.read.structured.json_lines import read_json_lines
from lbh_spark.io.read.structured.matrix_market import read_matrix_market
from lbh_spark.io.read.structured.metis import looks_like_metis, read_metis
from lbh_spark.io.read.structured.node_link import read_node_link
from lbh_spark.io.read.structured.npz import read_npz
from lbh_spark.io.read.structured.pajek import read_pajek
from lbh_spark.io.read.structured.xml import read_xml
from lbh_spark.io.read.tables import read_frame
from lbh_spark.io.read.text.encoding import find_declared_encoding
from lbh_spark.io.read.unreadable import explain_unreadable
from lbh_spark.io.storage import Entry, locate
from lbh_spark.runtime.arrow import to_string_array

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Reader = Callable[[list[File], ReadOptions, "SparkSession | None"], Edges]

EDGE_LIST = "edge list"
_SHAPES = {
    shapes.EDGES: EDGE_LIST,
    shapes.ADJACENCY: "adjacency list",
    shapes.MATRIX: "matrix",
    shapes.TRIANGLE: "triangle",
    shapes.SIF: "SIF",
    "metis": "METIS",
}
_START = 1 << 16  # bytes
_LEAD = rb"(\s|[#%][^\r\n]*+)*+"
_GML_PAIR = rb'(?!graph\b)[A-Za-z_]\w*\s+("[^"]*"|\[[^\[\]]*\]|[^\s"\[]++)'
_PARQUET = rb"PAR1[\x00-\x08\x15\x16\x19]"
_TEXT_SIGNATURES = {
    "exported CSV": re.escape(LINKS_HEADER.encode()),
    "Matrix Market": rb"(?i)%%?MatrixMarket",
    "Pajek": rb"(?i)" + _LEAD + rb"\*(vertices|network)\s",
    "GML": _LEAD + rb"(" + _GML_PAIR + _LEAD + rb")*+graph\s*\[",
    "KONECT changes": rb"%[ \t]*(a?sym|bip)[ \t]+dynamic\b",
    "GraphML or GEXF": _LEAD + rb"<(\?xml\b|graphml\b|gexf\b|!DOCTYPE\b|html\b|!--)",
    "node-link JSON": rb'(?s)\s*\{.*"(nodes|links|edges)"\s*:\s*\[\s*\{',
    "JSON Lines": _LEAD + rb'(\{[ \t]*"[^"]*"\s*:|\[[ \t]*("[^"]*"|-?[0-9]+)[ \t]*,.*\]\s*($|\[))',
    "JSON other than JSON Lines": _LEAD + rb'((\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\[["\s0-9])',
}


def _make_driver_reader(read: Callable[[File, ReadOptions], Edges]) -> Reader:
    return lambda files, options, _: merge_stream(read(file, options) for file in files)


def _read_exported(files: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    """Read what `lbh export` wrote, and undo its escaping of names for spreadsheets."""
    edges = fetch_rows(read_edge_lists(files, options, spark))
    if edges.labels is None:
        return edges
    positions, labels = encode_names(
        to_string_array(list(map(unescape_formula, edges.labels.to_pylist())))
    )
    return replace(edges, ends=positions[edges.ends], labels=labels)


_READERS: dict[str, Reader] = {
    EDGE_LIST: read_edge_lists,
    "Parquet": read_parquet,
    "exported CSV": _read_exported,
    "Matrix Market": lambda files, *rest: merge([read_matrix_market(f, *rest) for f in files]),
    "adjacency list": _make_driver_reader(rows.read_adjacency_list),
    "matrix": _make_driver_reader(rows.read_matrix),
    "SIF": _make_driver_reader(rows.read_sif),
    "KONECT changes": _make_driver_reader(rows.read_changes),
    "triangle": _make_driver_reader(read_triangle),
    "METIS": _make_driver_reader(read_metis),
    "node-link JSON": _make_driver_reader(read_node_link),
    "scipy's npz": _make_driver_reader(read_npz),
    "Pajek": _make_driver_reader(read_pajek),
    "GML": _make_driver_reader(read_gml),
    "GraphML or GEXF": _make_driver_reader(read_xml),
    "JSON Lines": _make_driver_reader(read_json_lines),
}


def read_files(location: str, options: ReadOptions, spark: "SparkSession | None") -> Edges:
    if (frame := open_table(location, spark)) is not None:
        return read_frame(frame, options, location)
    notes: list[str] = []
    with open_input_files(location, spark, notes) as files:
        return read_all(files, options, spark).with_notes(*notes)


@contextmanager
def open_input_files(
    location: str, spark: "SparkSession | None", notes: list[str], of_nodes: bool = False
) -> Iterator[list[File]]:
    """Yield the files at `location`, ready to read. What is left out is added to `notes`.

    From an archive or a workbook they are those of edges, or else those `of_nodes`.
    """
    seen: list[Entry] = []
    found = find_files(location, spark, seen)
    if [entry.path for entry in seen] not in ([location], [locate(location, spark)[1]]):
        refuse_table_files(location, found[0].storage, seen)  # a file given by name is exempt
    uploads = [entry.path for entry in seen if entry.name.endswith(UPLOADING)]
    notes += [
        f"left out {path}, an unfinished upload" for path in uploads[:3] if path != found[0].path
    ]
    with extract_containers(found, notes, of_nodes) as files:
        yield files


def read_all(found: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    by_format: dict[str, list[File]] = {}
    for file in found:
        by_format.setdefault(detect_format(file, options), []).append(file)
    for name, files in by_format.items():
        if name not in _READERS:
            raise InputError(
                f"{files[0].path}: {name} files cannot be read; give an edge list, Parquet, GML, "
                "GraphML, GEXF, Pajek, Matrix Market, node-link JSON or JSON Lines"
            )
    return merge([_READERS[name](files, options, spark) for name, files in by_format.items()])


def detect_format(file: File, options: ReadOptions) -> str:
    if name := find_signature(file, options):
        return name
    if not (options.input_format or options.source_column or options.target_column):
        start = file.read_start(_START)
        text = _decode_start(start, options)
        if problem := explain_unreadable(text):
            raise InputError(f"{file.path} is {problem}")
        if not options.header and looks_like_metis(text, whole=len(start) < _START):
            return "METIS"
    return _SHAPES[shapes.detect_shape(file, options)]


def find_signature(file: File, options: ReadOptions) -> str | None:
    """Return the format that the file's start declares. Delimited text declares none."""
    start = file.read_start(_START)
    if re.match(_PARQUET, start):
        return "Parquet"
    if start.startswith(ZIP):  # any other archive has been unpacked
        return "scipy's npz"
    utf8 = _decode_start(start, options).encode(errors="replace")
    return next((name for name, own in _TEXT_SIGNATURES.items() if re.match(own, utf8)), None)


def _decode_start(start: bytes, options: ReadOptions) -> str:
    encoding = find_declared_encoding(start[:4096], options.encoding) or "utf-8"
    return start.decode(encoding, "replace").removeprefix("\ufeff")
