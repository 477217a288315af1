"""One sheet of an Excel workbook, as delimited text."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, BinaryIO

from lbh_spark.errors import InputError
from lbh_spark.io.read.files import File

Rows = Callable[[], Iterable[Sequence[Any]]]


def write_sheet(workbook: File, path: str, is_xls: bool, wanted: re.Pattern[str]) -> list[str]:
    """Write out the sheet with a wanted name, or the first that is not empty. Return notes."""
    with workbook.open_raw() as stream, open(path, "w", encoding="utf-8", newline="") as text:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
                sheets = _open_xls(stream) if is_xls else _open_xlsx(stream)
                filled = [name for name, rows in sheets.items() if any(map(_format_row, rows()))]
                if not filled:
                    return []
                chosen = next(filter(wanted.match, filled), filled[0])
                writer, size = csv.writer(text, "excel-tab"), 0
                for row in sheets[chosen]():
                    # One long string can be shared by every cell.
                    workbook.check_expanded_size(size := size + writer.writerow(_format_row(row)))
        except (InputError, OSError):
            raise
        except Exception as error:  # the libraries have no one class for damage
            raise InputError(f"{workbook.path} is no readable Excel workbook: {error}") from None
    others = ", ".join(repr(name) for name in filled if name != chosen)
    return [f"{workbook.path}: read the sheet {chosen!r}, and not {others}"] if others else []


def _open_xlsx(stream: BinaryIO) -> dict[str, Rows]:
    import openpyxl

    book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state too few rows
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


def _open_xls(stream: BinaryIO) -> dict[str, Rows]:
    import xlrd

    def rows(sheet: Any) -> Iterable[Sequence[Any]]:
        for row in sheet.get_rows():
            errors = xlrd.error_text_from_code
            yield [errors[c.value] if c.ctype == xlrd.XL_CELL_ERROR else c.value for c in row]

    book = xlrd.open_workbook(file_contents=stream.read(), ragged_rows=True, logfile=io.StringIO())
    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}


def _format_row(row: Sequence[Any]) -> list[str]:
    """Return a row's cells as text, without the empty ones at its end."""
    cells = [_format_cell(value) for value in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _format_cell(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return "" if value is None else str(int(value) if whole else value)
