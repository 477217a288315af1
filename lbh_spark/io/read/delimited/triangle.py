"""Half of a symmetric matrix, as Mash, PHYLIP and R write distances."""

from collections.abc import Sequence

import numpy as np

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited.rows import note_format, split_rows
from lbh_spark.io.read.delimited.shapes import find_triangle, parse_cells
from lbh_spark.io.read.files import File
from lbh_spark.io.read.matrices import convert_entries, find_entries
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.text.decoded import Text
from lbh_spark.runtime.arrow import to_string_array


def read_triangle(file: File, options: ReadOptions) -> Edges:
    text = Text(file, options.encoding)
    lines, rows = [], []
    for line, fields in split_rows(text, options):
        lines.append(line)
        rows.append(list(filter(None, fields)))
    if (found := find_triangle(rows)) is None:
        raise InputError(f"{file.path}: each row of a triangle needs one more number than the last")
    first, step, labelled = found
    header = rows[first - 1] if first else []
    # An upper triangle is a lower one, read from its end.
    lines, rows = lines[first:][::step], rows[first:][::step]
    names = [row[0] for row in rows] if labelled else []
    cells = []
    for count, (line, row) in enumerate(zip(lines, rows, strict=True), len(rows[0]) - labelled):
        own = parse_cells(row[labelled:][::step], np.nan)
        if own is None or len(own) != count or len(rows[0]) - labelled > 1:
            raise text.error(line, f"this row of the triangle needs {count} numbers")
        cells.append(own)
    if len(cells[0]) and len({own[-1] for own in cells}) == 1:  # the diagonal
        cells = [own[:-1] for own in cells]
    elif len(cells[0]):  # the first node has no row
        cells.insert(0, np.empty(0))
        names = names and [*(name for name in header if name not in names), "0"][:1] + names
    names = names or _name_by_header(header, len(cells))[::step]
    if len({*names}) < len(names):
        raise InputError(f"{file.path}: each row of a triangle needs a name of its own")
    places, weights = zip(*(find_entries(own, options) for own in cells), strict=True)
    sources = np.arange(len(cells)).repeat(list(map(len, places)))
    ends = np.column_stack((sources, np.concatenate(places)[:, 0]))
    entries = Edges(
        ends, to_string_array(names), np.concatenate(weights), edgeless=frozenset(names)
    )
    edges = convert_entries(file.path, entries, options).with_notes(*text.notes)
    return note_format("a triangle of a matrix", edges, file, options)


def _name_by_header(header: Sequence[str], count: int) -> list[str]:
    return list(header) if len(header) == count else list(map(str, range(count)))
