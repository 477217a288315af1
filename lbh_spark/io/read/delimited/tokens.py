"""The kernel that splits UTF-8 text into rows and fields, for sniffing and for both engines."""

from typing import NamedTuple

import numpy as np

from lbh_spark.io.read.delimited.dialect import Syntax
from lbh_spark.io.read.text.encoding import LONGEST_LINE
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel, no_alloc_kernel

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

    @property
    def content_rows(self) -> np.ndarray:
        """The rows that are not blank, skipped, comments or too long."""
        has_text = np.diff(self.offsets[self.firsts]) > 0
        return np.flatnonzero((has_text & (self.kinds == FIELDS)) | (self.kinds == BAD_QUOTE))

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
    text, kinds = np.empty((2, len(data)), np.uint8)
    offsets, firsts, lines, starts = bounds = np.empty((4, len(data) + 1), np.int64)
    bounds[:, 0] = 0
    buffers = Tokens(text, offsets, firsts, lines, starts, kinds)
    rows = _split_rows(data, (ord(syntax.delimiter), quote), starts_comment, skip, last, buffers)
    offsets, (firsts, lines, starts) = offsets[: firsts[rows] + 1], bounds[1:, : rows + 1]
    return Tokens(text[: offsets[-1]], offsets, firsts, lines, starts, kinds[:rows])


@no_alloc_kernel
def _split_rows(
    data: np.ndarray,
    delimiter_and_quote: tuple[int, int],
    starts_comment: np.ndarray,
    skip: int,
    last: bool,
    tokens: Tokens,
) -> int:
    """Fill `tokens`, and count the rows. `data` ends with a line end, which stops every inner loop.

    Quoting follows RFC 4180. A row that breaks it has no fields and ends with its first line.
    """
    delimiter, quote = delimiter_and_quote
    _, _, firsts, lines, starts, kinds = tokens
    size, at, row, line = len(data), 0, 0, 0
    while at < size:
        if data[at] == 0xEF and data[at + 1] == 0xBB and data[at + 2] == 0xBF:
            at += 3  # a byte-order mark; files joined end to end have several
        lead = data[_skip_blanks(data, at, _TAB)]
        kind = SKIPPED if line < skip else COMMENT if starts_comment[lead] else FIELDS
        at, field, line = _copy_fields(
            data, at, delimiter, quote if kind == FIELDS else -1, tokens, row
        )
        if field < 0:
            if at >= size and not last:
                break
            kind, at, field, line = BAD_QUOTE, starts[row], firsts[row], lines[row]
            while not _ends_line(data[at]):
                at += 1
        kinds[row] = TOO_LONG if at - starts[row] > LONGEST_LINE else kind
        at += 2 if data[at] == _CR and at + 1 < size and data[at + 1] == _LF else 1
        row, line = row + 1, line + 1
        firsts[row], lines[row], starts[row] = field, line, at
    return row


@inline_kernel
def _copy_fields(
    data: np.ndarray, at: int, delimiter: int, quote: int, tokens: Tokens, row: int
) -> tuple[int, int, int]:
    """Copy a row's fields. Return its end, the field count (-1: a bad quote) and its last line."""
    text, offsets, field, line = tokens.text, tokens.offsets, tokens.firsts[row], tokens.lines[row]
    on_blanks, written = delimiter == _SPACE, offsets[field]
    tab = -1 if delimiter == _TAB else _TAB  # padding, unless it delimits
    stop = _TAB if on_blanks else delimiter
    while True:
        at = _skip_blanks(data, at, tab)
        if on_blanks and _ends_line(data[at]):
            return at, field, line
        if data[at] == quote:
            limit = min(len(data), tokens.starts[row] + LONGEST_LINE)
            at, written, line = _copy_quoted(data, at, limit, text, written, line)
            if at >= limit:
                return at, -1, line
            closed, at = at + 1, _skip_blanks(data, at + 1, tab)
            if not (_ends_line(data[at]) or (at > closed if on_blanks else data[at] == stop)):
                return at, -1, line
        else:
            at, written = _copy_plain(data, at, delimiter, stop, text, written)
        field += 1
        offsets[field] = written
        if _ends_line(data[at]):
            return at, field, line
        at += not on_blanks


@kernel
def _ends_line(byte: int) -> bool:
    return byte in (_LF, _CR)


@inline_kernel
def _skip_blanks(data: np.ndarray, at: int, tab: int) -> int:
    while data[at] == _SPACE or data[at] == tab:
        at += 1
    return at


@inline_kernel
def _copy_plain(
    data: np.ndarray, at: int, delimiter: int, stop: int, text: np.ndarray, written: int
) -> tuple[int, int]:
    """Copy an unquoted field, less trailing blanks. Return the new `at` and `written`."""
    first, byte = written, data[at]
    while byte != delimiter and byte != stop and not _ends_line(byte):
        text[written] = byte
        written += 1
        at += 1
        byte = data[at]
    while written > first and text[written - 1] in (_SPACE, _TAB):
        written -= 1
    return at, written


@inline_kernel
def _copy_quoted(
    data: np.ndarray, at: int, limit: int, text: np.ndarray, written: int, line: int
) -> tuple[int, int, int]:
    """Copy a quoted field up to its closing quote or `limit`. Return `at`, `written` and `line`."""
    quote = data[at]
    at += 1
    while at < limit and (data[at] != quote or data[at + 1] == quote):
        byte = text[written] = data[at]
        written += 1
        if byte == _CR or (byte == _LF and data[at - 1] != _CR):
            line += 1
        at += 2 if byte == quote else 1
    return at, written, line
