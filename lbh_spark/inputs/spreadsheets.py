"""Keeping a name in a CSV file from being taken for a formula."""

import re

# The first line of an exported table of links, by which the reader knows to take the guards off.
LINKS_HEADER = '"Source","Target","community"\r\n'
# A name that only looks guarded gets a guard too, so that one can always be taken off.
_RISKY = re.compile(r"'*\s*[=+\-@\t\r\n\uff1d\uff0b\uff0d\uff20]")


def guarded(name: str) -> str:
    return f"'{name}" if _RISKY.match(name) else name


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _RISKY.match(cell) else cell
