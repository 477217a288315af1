"""Text files whose lines hold any number of names."""

import io
import os
import re
from collections.abc import Iterator
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

from lbh_spark.config.evaluating import SEPARATORS, EvaluateOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.files import File, find_files
from lbh_spark.io.read.text.encoding import (
    describe_guess,
    find_declared_encoding,
    guess_encoding,
    make_decoder,
)
from lbh_spark.runtime.progress import log

_NODE_HEADINGS = {"id", "name", "node", "node_id", "nodeid", "vertex"}
_QUOTED = r'"(?:[^"]|"")*+"'
_MARKER = re.compile(r"[ \t]*[#%]")  # starts a comment, or a name such as a hashtag
_PLAIN_COMMENT = re.compile(r"[ \t]*[#%]+(\s|$)")
_NOT_A_NUMBER = re.compile(r'[^-\d\s,;"]')
_BINARY = re.compile("[\0-\x08]")
_LITERAL = re.compile(r"""\s*([\[{(]\s*)+(["']|-?\d+\s*[, ]\s*-?\d+\s*[, ]|$)""")


class _Dialect(NamedTuple):
    separator: str  # a space stands for any run of white space
    numeric: bool = False  # every name is an integer
    verbatim: bool = False  # no comments, and spaces around a name belong to it


class _Row(NamedTuple):
    where: str
    cells: list[str]


def read_rows(location: str, options: EvaluateOptions, keyed: bool = False) -> Iterator[list[str]]:
    """Yield the names on each line that has any.

    With `keyed`, each line must start with a node, and the first may be a header.
    """
    for file in find_files(location, None):
        lines = _read_lines(file, options.encoding)
        parsed = _parse_rows(file.path, lines, _detect_dialect(file, lines, options.separator))
        if keyed:
            parsed = _select_tag_rows(parsed)
        yield from (list(filter(None, cells)) for _, cells in parsed)


def _select_tag_rows(rows: Iterator[_Row]) -> Iterator[_Row]:
    """Yield the rows of a node and its tags, skipping a header and one-cell rows such as titles."""
    filled = (row for row in rows if any(row.cells[1:]))
    for index, row in enumerate(filled):
        headings = [cell.lower() in _NODE_HEADINGS for cell in row.cells] if index == 0 else []
        if any(headings):
            if not headings[0]:
                raise InputError(f"{row.where}: the column of nodes must come first")
        elif not row.cells[0]:
            raise InputError(f"{row.where}: the node's name is missing")
        else:
            yield row


def _read_lines(file: File, asked: str | None) -> list[str]:
    with file.open() as stream:
        data = stream.read()
    declared = find_declared_encoding(data[:4096], asked)
    encoding = declared or guess_encoding(file)
    text = make_decoder(encoding).decode(data, final=True).removeprefix("\ufeff")
    if unreadable := _BINARY.search(text):
        number = text.count("\n", 0, unreadable.start()) + 1
        raise InputError(
            f"{file.path}, line {number}: not {encoding} text; "
            "give a text file, and --encoding if need be"
        )
    if not declared and encoding != "utf-8":
        log.warning("%s", describe_guess(file, encoding))
    return io.StringIO(text, newline="").readlines()


def _detect_dialect(file: File, lines: list[str], asked: str | None) -> _Dialect:
    folder, name = os.path.split(file.path)
    if name == "communities.txt" and file.storage.entry(os.path.join(folder, "run.json")):
        return _Dialect(SEPARATORS[asked or "tab"], verbatim=True)
    data = {n: line for n, line in enumerate(lines, 1) if line.strip() and not _MARKER.match(line)}
    numeric = bool(data) and not any(map(_NOT_A_NUMBER.search, data.values()))
    if asked:
        return _Dialect(SEPARATORS[asked], numeric)
    # If every line starts with a comment mark, guess from the lines that could be names.
    data = data or {n: line for n, line in enumerate(lines, 1) if not _PLAIN_COMMENT.match(line)}
    return _Dialect(_detect_separator(file.path, data, numeric), numeric)


def _detect_separator(path: str, lines: dict[int, str], numeric: bool) -> str:
    """Choose a tab if there is one, else a semicolon or comma on most lines, else a space."""
    if lines and _LITERAL.match(lines[min(lines)]):
        raise InputError(
            f"{path}, line {min(lines)}: this looks like JSON or a printed list; write bare "
            "names, one community a line, or give --separator if the brackets belong to names"
        )
    bare = {number: re.sub(_QUOTED, "_", line).strip() for number, line in lines.items()}
    if tabbed := sum("\t" in line for line in bare.values()):
        if numeric:
            return " "
        others = [n for n, line in bare.items() if "\t" not in line and re.search("[ ,;]", line)]
        if len(others) > tabbed:
            raise InputError(
                f"{path}, line {others[0]}: tabs split the names on some lines but not on this "
                "one; give --separator"
            )
        return "\t"
    for mark in ";,":
        if 2 * sum(mark in line for line in bare.values()) > (0 if numeric else len(bare)):
            return mark
    return " "


def _parse_rows(path: str, lines: list[str], dialect: _Dialect) -> Iterator[_Row]:
    """Yield the rows that are not blank or comments. Empty cells stay, unless spaces separate."""
    padding = "\r\n" if dialect.verbatim else " \t\r\n"
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        where = f"{path}, line {number}"
        if _is_comment(where, line, dialect):
            continue
        if '"' in line:
            cells = _split_quoted_row(where, chain([line], map(itemgetter(1), numbered)), dialect)
        elif dialect.separator == " ":
            cells = line.split()
        else:
            cells = [cell.strip(padding) for cell in line.split(dialect.separator)]
        if any(cells):
            yield _Row(where, cells)


def _is_comment(where: str, line: str, dialect: _Dialect) -> bool:
    """Whether a line is a comment. The mark alone does not say, since hashtags start with it."""
    if dialect.verbatim or not _MARKER.match(line):
        return False
    if dialect.numeric or _PLAIN_COMMENT.match(line):
        return True
    if dialect.separator != " ":
        return dialect.separator not in line.strip()
    raise InputError(
        f"{where}: {line.split()[0]!r:.80} could be a name or start a comment; "
        "put the name in double quotes, or a space after the comment mark"
    )


def _split_quoted_row(where: str, lines: Iterator[str], dialect: _Dialect) -> list[str]:
    """Split a row that has quotes, consuming further `lines` if a name holds a line break."""
    spaced, padding = dialect.separator == " ", "" if dialect.verbatim else " "
    marks, pad = " \t" if spaced else dialect.separator, padding and " *"
    quoted_start = re.compile(f"{pad}{_QUOTED}")
    cell = re.compile(
        rf'(?:{pad}({_QUOTED}) *?|(?!{pad}")([^{marks}\r\n]*+))(?:([{marks}])|[\r\n]*\Z)'
    )
    text, at, cells = next(lines), 0, []
    while True:
        if found := cell.match(text, at):
            quoted, plain, separator = found.groups()
            cells.append(quoted[1:-1].replace('""', '"') if quoted else plain.strip(padding))
            if not separator:
                return list(filter(None, cells)) if spaced else cells
            at = found.end()
        elif quoted_start.match(text, at):
            raise InputError(f"{where}: there is text after a closing quote")
        else:
            text += _read_to_next_quote(where, lines)


def _read_to_next_quote(where: str, lines: Iterator[str]) -> str:
    taken = []
    for line in lines:
        taken.append(line)
        if '"' in line:
            return "".join(taken)
    raise InputError(f"{where}: a quote is never closed")
