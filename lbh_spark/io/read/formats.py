"""Telling formats apart by their content. A new format is a signature and a reader."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.buffers import strings_of
from lbh_spark.io.read.delimited import read_edge_lists
from lbh_spark.io.read.delimited.encoding import declared_encoding
from lbh_spark.io.read.distributed import fetched
from lbh_spark.io.read.edges import Edges, labelled, merge
from lbh_spark.io.read.files import UPLOADING, File, find_files
from lbh_spark.io.read.lakes import read_table, refuse_table_files
from lbh_spark.io.read.parquet import read_parquet
from lbh_spark.io.read.structured.gml import read_gml
from lbh_spark.io.read.structured.json_lines import read_json_lines
from lbh_spark.io.read.structured.matrix_market import read_matrix_market
from lbh_spark.io.read.structured.pajek import read_pajek
from lbh_spark.io.read.structured.xml import read_xml
from lbh_spark.io.spreadsheets import LINKS_HEADER, unguarded
from lbh_spark.io.storage import Entry, locate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Reader = Callable[[list[File], ReadOptions, "SparkSession | None"], Edges]

EDGE_LIST = "edge list"
_LEAD = rb"(\s|[#%][^\r\n]*+)*+"
_BINARY = {
    "Parquet": rb"PAR1[\x00-\x08\x15\x16\x19]",
    "zip or Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "xz": rb"\xfd7zXZ",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "tar": rb"(?s).{257}ustar(\x00|  \x00)",
}
_TEXT = {
    "exported CSV": re.escape(LINKS_HEADER.encode()),
    "Matrix Market": rb"(?i)%%?MatrixMarket",
    "Pajek": rb"(?i)" + _LEAD + rb"\*(vertices|network)\s",
    "GML": _LEAD + rb"((Creator|Version|comment)\s[^\r\n]*+" + _LEAD + rb")*+graph\s*\[",
    "GraphML or GEXF": _LEAD + rb"<(\?xml\b|graphml\b|gexf\b|!DOCTYPE\b|html\b|!--)",
    "JSON Lines": _LEAD + rb'(\{[ \t]*"[^"]*"\s*:|\[[ \t]*("[^"]*"|-?[0-9]+)[ \t]*,.*\]\s*($|\[))',
    "JSON other than JSON Lines": _LEAD + rb'((\[\s*)?\{\s*"[^"]*"\s*:|\[\s*\[["\s0-9])',
}


def _each(read: Callable[[File, ReadOptions], Edges]) -> Reader:
    return lambda files, options, _: merge([read(file, options) for file in files])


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
    "Pajek": _each(read_pajek),
    "GML": _each(read_gml),
    "GraphML or GEXF": _each(read_xml),
    "JSON Lines": _each(read_json_lines),
}


def read_files(location: str, options: ReadOptions, spark: "SparkSession | None") -> Edges:
    if (table := read_table(location, options, spark)) is not None:
        return table
    seen: list[Entry] = []
    found = find_files(location, spark, seen)
    if [entry.path for entry in seen] != [locate(location, spark)[1]]:  # not one file, by its name
        refuse_table_files(location, found[0].storage, seen)
    uploads = [entry.path for entry in seen if entry.name.endswith(UPLOADING)]
    notes = [f"left out {path}, an unfinished upload" for path in uploads if path != found[0].path]
    return _read_all(found, options, spark).noting(*notes[:3])


def _read_all(found: list[File], options: ReadOptions, spark: "SparkSession | None") -> Edges:
    by_format: dict[str, list[File]] = {}
    for file in found:
        by_format.setdefault(format_of(file, options), []).append(file)
    for name, files in by_format.items():
        if name not in _READERS:
            raise InputError(
                f"{files[0].path}: {name} files cannot be read; give an edge list, Parquet, GML, "
                "GraphML, GEXF, Pajek, Matrix Market or JSON Lines, plain or in gzip or bzip2"
            )
    return merge([_READERS[name](files, options, spark) for name, files in by_format.items()])


def format_of(file: File, options: ReadOptions) -> str:
    start = file.start(1 << 16)
    if binary := _matching(_BINARY, start):
        return binary
    text = start.decode(declared_encoding(start[:4096], options.encoding) or "utf-8", "replace")
    return _matching(_TEXT, text.removeprefix("\ufeff").encode(errors="replace")) or EDGE_LIST


def _matching(signatures: dict[str, bytes], start: bytes) -> str | None:
    return next((name for name, pattern in signatures.items() if re.match(pattern, start)), None)
