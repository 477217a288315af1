"""Matrix Market: a header, then an edge list, which is read like any other."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited import read_edge_lists
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.batches import map_batches
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.text.collector import refuse_edge_list_flags
from lbh_spark.io.read.text.decoded import Text

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def read_matrix_market(file: File, options: ReadOptions, spark: "SparkSession | None") -> Edges:
    refuse_edge_list_flags(file.path, "Matrix Market", options, columns=False)
    # Only numbers follow the header, so a code page need not be guessed.
    text = Text(file, options.encoding or ("utf-8" if b"\0" not in file.read_start(64) else None))
    line, size, entries = _read_header(text)
    weight = "3" if (options.weight_column or "").lower() == "weight" else options.weight_column
    body = replace(
        options,
        skip_lines=line,
        header="no",
        source_column="1",
        target_column="2",
        delimiter="space",
        weight_column=weight,
    )
    edges = read_edge_lists([file], body, spark)
    counts, fits = zip(*map_batches(edges, partial(_count_entries, size)), strict=True)
    if not all(fits):
        raise _locate_range_error(text, line, size)
    rows = sum(counts) + edges.left_out
    if rows != entries and not options.skip_bad_lines:
        raise text.error(
            line,
            f"{entries:,} entries are declared and {rows:,} follow, so the file may be truncated; "
            "--skip-bad-lines reads it all the same",
        )
    return replace(
        edges, bad_lines=edges.bad_lines + max(entries - rows, 0), numbered=range(1, size + 1)
    )


def _count_entries(size: int, edges: Edges) -> tuple[int, bool]:
    """Return the number of entries, and whether all lie inside the matrix."""
    lowest, highest = edges.ends.min(initial=1), edges.ends.max(initial=1)
    return len(edges), edges.labels is None and bool(1 <= lowest <= highest <= size)


def _read_header(text: Text) -> tuple[int, int, int]:
    """Return the number of the line that gives the sizes, and the counts of rows and entries."""
    for line, content in text.lines():
        fields = content.split()
        if line == 1 and "coordinate" not in content.lower():
            raise text.error(1, "only the coordinate form of Matrix Market can be read")
        if not fields or fields[0][0] == "%":
            continue
        if len(fields) != 3 or not all(map(_is_count, fields)):
            raise text.error(line, "Matrix Market needs the rows, columns and entries here")
        rows, columns, entries = map(int, fields)
        if rows != columns:
            raise text.error(line, f"a graph's matrix is square, and this is {rows} by {columns}")
        return line, rows, entries
    raise InputError(f"{text.file.path} holds no edges")


def _is_count(field: str) -> bool:
    return field.isascii() and field.isdigit() and len(field) < 19


def _locate_range_error(text: Text, header: int, size: int) -> InputError:
    for line, content in text.lines():
        for field in content.split()[:2] if line > header and content[:1] != "%" else ():
            if not (_is_count(field) and field[0] != "0" and int(field) <= size):
                return text.error(line, f"{field!r:.40} is no index from 1 to {size}")
    return text.error(header, f"an index is not from 1 to {size}")
