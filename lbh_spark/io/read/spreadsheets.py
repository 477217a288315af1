"""Escaping of names in a CSV file, so that a spreadsheet does not take them for formulas."""

import re

# The first line of an exported table of links, which tells the reader to unescape the names.
LINKS_HEADER = '"Source","Target","community"\r\n'
# A name that merely looks escaped is escaped too, so that unescaping is never ambiguous.
_RISKY = re.compile(r"'*\s*[=+\-@\t\r\n\uff1d\uff0b\uff0d\uff20]")


def escape_formula(name: str) -> str:
    return f"'{name}" if _RISKY.match(name) else name


def unescape_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _RISKY.match(cell) else cell
