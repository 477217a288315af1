"""Splitting UTF-8 text into rows and fields. Sniffing and both engines share this one kernel."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.jit import inlined, kernel
from lbh_spark.inputs.delimited.dialect import Syntax

LONGEST_LINE = 1 << 20

# What a row turned out to be.
FIELDS, SKIPPED, COMMENT, BAD_QUOTE, TOO_LONG = range(5)

_TAB, _LF, _CR, _SPACE = b"\t\n\r "


class Tokens(NamedTuple):
    text: np.ndarray  # uint8: the fields back to back, trimmed and unquoted
    offsets: np.ndarray  # int64 (fields + 1,): where each field starts in `text`
    firsts: np.ndarray  # int64 (rows + 1,): each row's first field
    lines: np.ndarray  # int64 (rows + 1,): how many lines precede each row
    starts: np.ndarray  # int64 (rows + 1,): where each row starts in the block
    kinds: np.ndarray  # uint8 (rows,)

    @property
    def line_count(self) -> int:
        return int(self.lines[-1])

    @property
    def spans_lines(self) -> bool:
        return self.line_count > len(self.kinds)

    def field(self, index: int) -> str:
        return self.text[self.offsets[index] : self.offsets[index + 1]].tobytes().decode()

    def fields_of(self, row: int, most: int) -> list[str]:
        return [self.field(at) for at in range(self.firsts[row], self.firsts[row + 1])[:most]]


def tokenize(block: bytes, syntax: Syntax, lines_before: int = 0, last: bool = True) -> Tokens:
    """Split whole lines. Unless this is the `last` block, stop at a row whose quote stays open."""
    starts_comment = np.zeros(256, bool)
    starts_comment[list(syntax.comments.encode())] = True
    if block and block[-1] not in (_LF, _CR):
        block += b"\n"
    quote = ord(syntax.quote) if syntax.quote else -1
    skip = min(syntax.skip_lines - lines_before, len(block))
    data = np.frombuffer(block, np.uint8)
    return Tokens(*_split(data, ord(syntax.delimiter), quote, starts_comment, skip, last))


@kernel
def _split(
    data: np.ndarray, delimiter: int, quote: int, starts_comment: np.ndarray, skip: int, last: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The arrays of `Tokens`. `data` ends with a line end, which stops every inner loop.

    Quoting follows RFC 4180. A row that breaks it has no fields and ends with its first line.
    """
    size = len(data)
    text = np.empty(size, np.uint8)
    offsets = np.empty(size + 1, np.int64)
    firsts = np.empty(size + 1, np.int64)
    lines = np.empty(size + 1, np.int64)
    starts = np.empty(size + 1, np.int64)
    kinds = np.empty(size, np.uint8)
    offsets[0] = firsts[0] = lines[0] = starts[0] = 0
    on_blanks = delimiter == _SPACE
    tab = -1 if delimiter == _TAB else _TAB  # padding, unless it delimits
    stop = _TAB if on_blanks else delimiter
    at = written = field = row = line = 0
    while at < size:
        if data[at] == 0xEF and data[at + 1] == 0xBB and data[at + 2] == 0xBF:
            at += 3  # a byte-order mark; files joined end to end have several
        lead = data[_past_blanks(data, at, _TAB)]
        kind = SKIPPED if line < skip else COMMENT if starts_comment[lead] else FIELDS
        while True:
            at = _past_blanks(data, at, tab)
            if on_blanks and _ends_line(data[at]):
                break
            if data[at] == quote and kind == FIELDS:
                limit = min(size, starts[row] + LONGEST_LINE)
                at, written, line = _copy_quoted(data, at, limit, text, written, line)
                if at >= limit:
                    kind = BAD_QUOTE
                    break
                closed, at = at + 1, _past_blanks(data, at + 1, tab)
                if not (_ends_line(data[at]) or (at > closed if on_blanks else data[at] == stop)):
                    kind = BAD_QUOTE
                    break
            else:
                at, written = _copy_plain(data, at, delimiter, stop, text, written)
            field += 1
            offsets[field] = written
            if _ends_line(data[at]):
                break
            if not on_blanks:
                at += 1
        if kind == BAD_QUOTE:
            field = firsts[row]
            written = offsets[field]
            if at >= size and not last:
                break
            at, line = starts[row], lines[row]
            while not _ends_line(data[at]):
                at += 1
        kinds[row] = TOO_LONG if at - starts[row] > LONGEST_LINE else kind
        at += 2 if data[at] == _CR and at + 1 < size and data[at + 1] == _LF else 1
        row += 1
        line += 1
        firsts[row], lines[row], starts[row] = field, line, at
    ends = row + 1
    return (
        text[:written],
        offsets[: field + 1],
        firsts[:ends],
        lines[:ends],
        starts[:ends],
        kinds[:row],
    )


@kernel
def _ends_line(byte: int) -> bool:
    return byte in (_LF, _CR)


@inlined
def _past_blanks(data: np.ndarray, at: int, tab: int) -> int:
    while data[at] == _SPACE or data[at] == tab:
        at += 1
    return at


@inlined
def _copy_plain(
    data: np.ndarray, at: int, delimiter: int, stop: int, text: np.ndarray, written: int
) -> tuple[int, int]:
    """Up to the field's end, less the blanks before that. Returns both new positions."""
    first, byte = written, data[at]
    while byte != delimiter and byte != stop and not _ends_line(byte):
        text[written] = byte
        written += 1
        at += 1
        byte = data[at]
    while written > first and text[written - 1] in (_SPACE, _TAB):
        written -= 1
    return at, written


@inlined
def _copy_quoted(
    data: np.ndarray, at: int, limit: int, text: np.ndarray, written: int, line: int
) -> tuple[int, int, int]:
    """From an opening quote up to its closing one, or to `limit`. It counts lines on the way."""
    quote = data[at]
    at += 1
    while at < limit and (data[at] != quote or data[at + 1] == quote):
        byte = text[written] = data[at]
        written += 1
        if byte == _CR or (byte == _LF and data[at - 1] != _CR):
            line += 1
        at += 2 if byte == quote else 1
    return at, written, line
