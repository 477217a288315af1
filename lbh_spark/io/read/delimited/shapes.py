"""Rules that tell a matrix, an adjacency list and SIF from an edge list, by their first rows."""

import re
from itertools import product
from typing import NamedTuple

import numpy as np

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited.sample import SAMPLE_ROWS, Sample
from lbh_spark.io.read.delimited.sniff import sample_file
from lbh_spark.io.read.files import File
from lbh_spark.io.read.headings import find_directed_pairs, find_numbered_pairs
from lbh_spark.io.read.rows.numbers import is_number

EDGES, ADJACENCY, MATRIX, SIF = "edges", "adjacency-list", "matrix", "sif"
TRIANGLE = "triangle"
_EXTENSION = re.compile(r"(?i)\.(sif|adjlist)(\.(gz|bz2|xz|zst))?$")
_BLANK = ("", "NA", "nan", "NaN")
_FEWEST_ROWS = 5
# From this size on, a square of numbers is no edge list by accident.
_LARGE_SQUARE = 8


class Margins(NamedTuple):
    """Whether a matrix has a row of names, and a column of them."""

    header: bool
    labels: bool


def detect_shape(file: File, options: ReadOptions) -> str:
    if options.input_format:
        return options.input_format
    if options.source_column or options.target_column:
        return EDGES
    if named := _EXTENSION.search(file.path):
        return SIF if named[1].lower() == "sif" else ADJACENCY
    try:
        rows = [row.fields for row in sample_file(file, options)[0].rows]
    except InputError:  # reading it as an edge list will say so
        return EDGES
    if len(rows) < 3 or not all(rows) or find_directed_pairs(rows[0]):
        return EDGES
    if find_triangle([list(filter(None, row)) for row in rows]):
        return TRIANGLE
    if _find_square_margins(rows[count_titles(rows) :]):
        return MATRIX
    if find_numbered_pairs(rows[0]) or len(rows) < _FEWEST_ROWS:
        return EDGES
    return SIF if _has_relations(rows) else ADJACENCY if _lists_neighbours(rows) else EDGES


def find_triangle(rows: list[list[str]]) -> tuple[int, int, bool] | None:
    """Find rows of numbers that each have one more than the last, or one fewer.

    Return the first of them, 1 or -1 for the two kinds, and whether they start with names.
    """
    for first, step in product(range(3), (1, -1)):
        body = rows[first:]
        if len(body) < _FEWEST_ROWS or {*np.diff(list(map(len, body[:SAMPLE_ROWS])))} != {step}:
            continue
        # Whole numbers throughout would be lists of neighbours.
        whole = [
            all(cell.isdecimal() for row in body for cell in row[part])
            for part in (slice(1), slice(1, None))
        ]
        named = parse_cells([row[0] for row in body]) is None
        labelled = named or (whole[0] and not whole[1])
        if all(whole) or any(parse_cells(row[labelled:]) is None for row in body[:_FEWEST_ROWS]):
            continue
        if step == -1 or len(body[0]) - labelled <= 1:
            return first, step, labelled
    return None


def find_margins(sample: Sample) -> Margins:
    """Find the margins of a known matrix. Unless it is square, its names must look like names."""
    rows = [row.fields or [""] for row in sample.rows]
    rows = rows[count_titles(rows) :]
    if margins := _find_square_margins(rows):
        return margins
    has_corner = rows[0][0] == "" or len(rows[0]) < len(rows[-1])
    header = has_corner or parse_cells(rows[0][1:]) is None
    return Margins(header, has_corner or parse_cells([row[0] for row in rows[header:]]) is None)


def count_titles(rows: list[list[str]]) -> int:
    """Count the leading rows of words that have under half as many as the matrix has columns."""
    width = len(rows[len(rows) // 2])
    return next(
        at
        for at, row in enumerate(rows)
        if 2 * len(list(filter(None, row))) >= width
        or parse_cells(row) is not None
        or at == len(rows) // 2
    )


def parse_cells(fields: list[str], blank: float = 0) -> np.ndarray | None:
    """Parse fields as numbers, or return None if one is not a number."""
    texts = ["0" if field in _BLANK else field.replace(",", ".") for field in fields]
    if not all(map(is_number, set(texts))):
        return None
    return np.where([field in _BLANK for field in fields], blank, np.array(texts, float))


def _find_square_margins(rows: list[list[str]]) -> Margins | None:
    if len(rows) < 3:
        return None
    for header, labels in ((True, True), (False, False), (True, False), (False, True)):
        margins = Margins(header, labels)
        body = [row[margins.labels :] for row in rows[margins.header :]]
        count, size = len(body), len(body[0])
        if size < max(count, 3) or any(len(row) != size for row in body):
            continue
        if count < min(size, SAMPLE_ROWS // 5):  # a sample that is cut short is longer than this
            continue
        cells = parse_cells([field for row in body for field in row[:count]])
        if cells is None:
            continue
        if all(margins):
            names = {*rows[0][-size:], *(name.removeprefix("X") for name in rows[0])}
            if {row[0] for row in rows[1:]} <= names and len({row[0] for row in rows[1:]}) == count:
                return margins
            if rows[0][0] and parse_cells(rows[0]) is not None:
                continue
        if _is_like_a_graph(cells.reshape(count, count), count == size):
            return margins
    return None


def _is_like_a_graph(cells: np.ndarray, whole: bool) -> bool:
    if len(cells) == 3 and np.abs(cells).max() > 1:
        return False
    even = len(set(cells.diagonal())) == 1 or np.allclose(cells, cells.T)
    return bool(even or np.isin(cells, (0, 1)).all() or (whole and len(cells) >= _LARGE_SQUARE))


def _has_relations(rows: list[list[str]]) -> bool:
    """Whether the second column holds a few words, between two columns that share names."""
    linked = [row for row in rows if len(row) > 1]
    if not linked or any(len(row) < 3 for row in linked):
        return False
    relations, sources = {row[1] for row in linked}, {row[0] for row in linked}
    targets = {name for row in linked for name in row[2:]}
    words = not any(map(is_number, relations)) and not relations & (sources | targets)
    return words and 3 * len(relations) <= len(linked) and bool(sources & targets)


def _lists_neighbours(rows: list[list[str]]) -> bool:
    """Whether each node starts one row, and rows of many lengths hold the same kind of name."""
    firsts = {row[0].removesuffix(":") for row in rows}
    if all(row[0].endswith(":") for row in rows):
        return True
    lengths = {len(list(filter(None, row))) for row in rows}
    if len(firsts) < len(rows) or len(lengths) < 3:
        return False
    later = {name for row in rows for name in row[2:] if name}
    if all(name.isdecimal() for name in firsts):
        return all(name.isdecimal() for name in later)
    return bool(later & (firsts | {row[1] for row in rows if row[1:]}))
