"""From rows of fields to edges, on the driver and on executors alike."""

import re

import numpy as np
import pyarrow as pa

from lbh_spark.io.read.composite import join_ends
from lbh_spark.io.read.delimited import tokens as kinds
from lbh_spark.io.read.delimited.dialect import Dialect
from lbh_spark.io.read.delimited.tokens import Tokens
from lbh_spark.io.read.rows.edges import Edges, encode_names
from lbh_spark.io.read.rows.numbers import (
    advise_on_bad_rows,
    explain_bad_weight,
    parse_floats,
    parse_integer_fields,
    replace_decimal_commas,
)
from lbh_spark.io.read.rows.weights import invert_distances
from lbh_spark.io.read.text.encoding import LONGEST_LINE
from lbh_spark.runtime.arrow import buffers_to_strings, to_arrow

TOO_LONG = f"the line is longer than the limit of {LONGEST_LINE >> 20} MiB"


class BadLine(Exception):
    def __init__(self, row: int | np.integer, reason: str) -> None:
        super().__init__(reason)
        self.row = int(row)


def explain_ambiguous_comment(marker: str) -> str:
    return (
        f"this is a comment or an edge whose first name starts with {marker}; "
        f"--comments none makes it an edge, --comments '{marker}' a comment"
    )


def parse_edges(tokens: Tokens, dialect: Dialect) -> Edges:
    """Parse rows as edges. Raise BadLine at the first bad row, unless those are only counted."""
    checker = _RowChecker(tokens, dialect)
    checker.check_shape()
    ends, labels = checker.parse_names()
    weight = checker.parse_weights()
    checker.raise_first_fault()
    valid = checker.valid
    if not valid.all():
        ends, weight = ends[valid], None if weight is None else weight[valid]
    return Edges(ends, labels, weight, bad_lines=checker.bad_lines).keep_positive()


class _RowChecker:
    """Checks all rows at once, rule by rule. `valid` masks the rows that have passed so far."""

    def __init__(self, tokens: Tokens, dialect: Dialect) -> None:
        self.tokens, self.dialect = tokens, dialect
        self.bad_lines = 0
        self.faults: list[BadLine] = []
        self.fatal: list[BadLine] = []
        self.rows = tokens.content_rows
        self.firsts = tokens.firsts[self.rows]
        self.widths = np.diff(tokens.firsts)[self.rows]
        self.valid = np.ones(len(self.rows), bool)

    def check_shape(self) -> None:
        tokens, dialect = self.tokens, self.dialect
        for row in np.flatnonzero(tokens.kinds == kinds.TOO_LONG)[:1]:
            self.fatal.append(BadLine(row, TOO_LONG))
        if dialect.comment_like_name:
            self._check_comments()
        self._refuse(
            self.widths == 0, "a quote is not closed, or text follows it (see --quote none)"
        )
        if (self.widths == dialect.width).all():
            return
        last = self.firsts + self.widths
        expected_last = np.minimum(self.firsts + dialect.width, last)
        beyond = tokens.offsets[last] - tokens.offsets[expected_last]
        # Between spaces, an empty field leaves no trace and would shift the others.
        on_blanks = dialect.syntax.delimiter == " "
        fewest = dialect.width if on_blanks else max(dialect.columns.named) + 1
        self._refuse(
            (beyond > 0) | (self.widths < fewest),
            f"expected {dialect.width} columns with --delimiter {dialect.syntax.delimiter_name}",
        )

    def parse_names(self) -> tuple[np.ndarray, pa.Array | None]:
        tokens = self.tokens
        fields = np.stack([self._index_fields(at) for at in self.dialect.columns.named], axis=1)
        if not self.valid.any():
            return fields[:, :2], None
        values, canonical = parse_integer_fields(tokens.text, tokens.offsets, fields.ravel())
        single = not self.dialect.columns.qualifiers
        if single and (canonical.all() or canonical.reshape(-1, 2)[self.valid].all()):
            return values.reshape(-1, 2), None

        starts, ends = tokens.offsets[fields], tokens.offsets[fields + 1]
        self._refuse((starts == ends).any(axis=1), "a node name is missing")
        if not tokens.text.all():
            nuls = np.flatnonzero(tokens.text == 0)
            garbled = np.searchsorted(nuls, starts) < np.searchsorted(nuls, ends)
            encoding = self.dialect.encoding or "utf-8"
            self._refuse(garbled.any(axis=1), f"a name is not {encoding} text (see --encoding)")
        if self.dialect.header:
            self._refuse(self._repeats_header(starts, ends), "the header is repeated")
        if not single:
            parts = list(map(self._take_strings, fields.T))
            positions, labels = encode_names(pa.concat_arrays(join_ends(parts[:2], parts[2:])))
            return positions.reshape(2, -1).T, labels
        positions, labels = encode_names(self._take_strings(fields.ravel()))
        return positions.reshape(-1, 2), labels

    def parse_weights(self) -> np.ndarray | None:
        column = self.dialect.columns.weight
        if column is None:
            return None
        self._refuse(self.widths <= column, "the weight is missing")
        weight = np.ones(len(self.rows))
        texts = self._take_strings(self.firsts[self.valid] + column)
        if self.dialect.syntax.delimiter != ",":
            texts = replace_decimal_commas(texts, self.dialect.decimal_commas)
        weight[self.valid] = parse_floats(texts)
        weight = invert_distances(weight) if self.dialect.distances else weight
        self._refuse(~np.isfinite(weight), explain_bad_weight("here"))
        return weight

    def raise_first_fault(self) -> None:
        faults = self.fatal if self.dialect.skip_bad_lines else self.fatal + self.faults
        if faults:
            raise min(faults, key=lambda fault: fault.row)

    def _check_comments(self) -> None:
        tokens = self.tokens
        fits = (tokens.kinds == kinds.COMMENT) & (np.diff(tokens.firsts) == self.dialect.width)
        for row in np.flatnonzero(fits):
            first = tokens.field(tokens.firsts[row])
            if re.match(self.dialect.comment_like_name, first):
                self.fatal.append(BadLine(row, explain_ambiguous_comment(first[0])))
                return

    def _repeats_header(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        same = np.ones(len(starts), bool)
        for side, name in enumerate(self.dialect.header):
            same &= ends[:, side] - starts[:, side] == len(name.encode())
            for position, byte in enumerate(name.encode()):
                same[same] = self.tokens.text[starts[same, side] + position] == byte
        return same

    def _index_fields(self, column: int) -> np.ndarray:
        """Return each row's field in a column. Refused rows may lack it, and get field 0."""
        return np.where(self.valid, self.firsts + column, 0)

    def _take_strings(self, fields: np.ndarray) -> pa.Array:
        return buffers_to_strings(self.tokens.text, self.tokens.offsets).take(to_arrow(fields))

    def _refuse(self, bad: np.ndarray, reason: str) -> None:
        bad = bad & self.valid
        if bad.any():
            row = self.rows[np.argmax(bad)]
            advice = advise_on_bad_rows(int(bad.sum()), len(bad), "lines")
            self.faults.append(BadLine(row, f"{reason}; {advice}"))
            self.bad_lines += int(bad.sum())
            self.valid &= ~bad
