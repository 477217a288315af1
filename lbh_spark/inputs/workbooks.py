"""One sheet of an Excel workbook, as delimited text."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, BinaryIO

from lbh_spark.errors import InputError
from lbh_spark.inputs.files import File

Rows = Callable[[], Iterable[Sequence[Any]]]
_EDGES = re.compile(r"(?i)edge|link|relation|connection")


def write_sheet(workbook: File, path: str, old: bool) -> list[str]:
    """The sheet that is named for edges, or else the first with a cell. Gives the notes."""
    with workbook.raw() as stream, open(path, "w", encoding="utf-8", newline="") as text:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
                sheets = _old_sheets(stream) if old else _sheets(stream)
                filled = [name for name, rows in sheets.items() if any(map(_cells, rows()))]
                if not filled:
                    return []
                chosen = next(filter(_EDGES.search, filled), filled[0])
                writer, size = csv.writer(text, "excel-tab"), 0
                for row in sheets[chosen]():
                    # One long string can be shared by every cell.
                    workbook.check_unpacked(size := size + writer.writerow(_cells(row)))
        except (InputError, OSError):
            raise
        except Exception as error:  # the libraries have no one class for damage
            raise InputError(f"{workbook.path} is no readable Excel workbook: {error}") from None
    others = ", ".join(repr(name) for name in filled if name != chosen)
    return [f"{workbook.path}: read the sheet {chosen!r}, and not {others}"] if others else []


def _sheets(stream: BinaryIO) -> dict[str, Rows]:
    import openpyxl

    book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state too few rows
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


def _old_sheets(stream: BinaryIO) -> dict[str, Rows]:
    import xlrd

    def rows(sheet: Any) -> Iterable[Sequence[Any]]:
        for row in sheet.get_rows():
            errors = xlrd.error_text_from_code
            yield [errors[c.value] if c.ctype == xlrd.XL_CELL_ERROR else c.value for c in row]

    book = xlrd.open_workbook(file_contents=stream.read(), ragged_rows=True, logfile=io.StringIO())
    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}


def _cells(row: Sequence[Any]) -> list[str]:
    """Without the empty ones at its end."""
    cells = [_text(value) for value in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return "" if value is None else str(int(value) if whole else value)
