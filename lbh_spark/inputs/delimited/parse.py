"""From rows of fields to edges, on the driver and on executors alike."""

import re

import numpy as np
import pyarrow as pa

from lbh_spark.core.buffers import strings_from, to_arrow
from lbh_spark.inputs.delimited import tokens as kinds
from lbh_spark.inputs.delimited.dialect import Dialect
from lbh_spark.inputs.delimited.tokens import LONGEST_LINE, Tokens
from lbh_spark.rows.edges import Edges, labelled
from lbh_spark.rows.numbers import (
    canonical_integers,
    floats_of,
    readable_weights,
    weight_problem,
    with_decimal_points,
)
from lbh_spark.rows.weights import closeness

TOO_LONG = f"the line is longer than the limit of {LONGEST_LINE >> 20} MiB"


class BadLine(Exception):
    def __init__(self, row: int | np.integer, reason: str) -> None:
        super().__init__(reason)
        self.row = int(row)


def comment_doubt(marker: str) -> str:
    return (
        f"this is a comment or an edge whose first name starts with {marker}; "
        f"--comments none makes it an edge, --comments '{marker}' a comment"
    )


def parse(tokens: Tokens, dialect: Dialect) -> Edges:
    """Raises BadLine for the first row that is no edge, unless such rows are to be counted."""
    sifter = _Sifter(tokens, dialect)
    sifter.check_shape()
    ends, labels = sifter.names()
    weight = sifter.weights()
    sifter.raise_first_fault()
    good = sifter.good
    if not good.all():
        ends, weight = ends[good], None if weight is None else weight[good]
    return Edges(ends, labels, weight, bad_lines=sifter.bad_lines).without_zeros()


class _Sifter:
    """Checks all rows at once, one rule after another. `good` marks those still standing."""

    def __init__(self, tokens: Tokens, dialect: Dialect) -> None:
        self.tokens, self.dialect = tokens, dialect
        self.bad_lines = 0
        self.faults: list[BadLine] = []
        self.fatal: list[BadLine] = []
        has_text = np.diff(tokens.offsets[tokens.firsts]) > 0
        self.rows = np.flatnonzero(
            (has_text & (tokens.kinds == kinds.FIELDS)) | (tokens.kinds == kinds.BAD_QUOTE)
        )
        self.firsts = tokens.firsts[self.rows]
        self.widths = np.diff(tokens.firsts)[self.rows]
        self.good = np.ones(len(self.rows), bool)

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
        beyond = (
            tokens.offsets[last] - tokens.offsets[np.minimum(self.firsts + dialect.width, last)]
        )
        # Between spaces, an empty field leaves no trace and would shift the others.
        on_blanks = dialect.syntax.delimiter == " "
        fewest = dialect.width if on_blanks else max(dialect.columns[:2]) + 1
        self._refuse(
            (beyond > 0) | (self.widths < fewest),
            f"expected {dialect.width} columns with --delimiter {dialect.syntax.delimiter_name}",
        )

    def names(self) -> tuple[np.ndarray, pa.Array | None]:
        tokens = self.tokens
        fields = np.stack([self._fields(column) for column in self.dialect.columns[:2]], axis=1)
        if not self.good.any():
            return fields, None
        values, canonical = canonical_integers(tokens.text, tokens.offsets, fields.ravel())
        if canonical.all() or canonical.reshape(-1, 2)[self.good].all():
            return values.reshape(-1, 2), None

        starts, ends = tokens.offsets[fields], tokens.offsets[fields + 1]
        self._refuse((starts == ends).any(axis=1), "a node name is missing")
        if not tokens.text.all():
            nuls = np.flatnonzero(tokens.text == 0)
            garbled = np.searchsorted(nuls, starts) < np.searchsorted(nuls, ends)
            encoding = self.dialect.encoding or "utf-8"
            self._refuse(garbled.any(axis=1), f"a name is not {encoding} text (see --encoding)")
        if self.dialect.header:
            self._refuse(self._repeat_header(starts, ends), "the header is repeated")
        positions, labels = labelled(self._strings(fields.ravel()))
        return positions.reshape(-1, 2), labels

    def weights(self) -> np.ndarray | None:
        column = self.dialect.columns.weight
        if column is None:
            return None
        self._refuse(self.widths <= column, "the weight is missing")
        weight = np.ones(len(self.rows))
        texts = self._strings(self.firsts[self.good] + column)
        if self.dialect.syntax.delimiter != ",":
            texts = with_decimal_points(texts, self.dialect.decimal_commas)
        weight[self.good] = floats_of(texts)
        weight = closeness(weight) if self.dialect.distances else weight
        self._refuse(weight < 0, weight_problem(-1, "here"))
        self._refuse(~readable_weights(weight), weight_problem(np.nan, "here"))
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
                self.fatal.append(BadLine(row, comment_doubt(first[0])))
                return

    def _repeat_header(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        same = np.ones(len(starts), bool)
        for side, name in enumerate(self.dialect.header):
            same &= ends[:, side] - starts[:, side] == len(name.encode())
            for position, byte in enumerate(name.encode()):
                same[same] = self.tokens.text[starts[same, side] + position] == byte
        return same

    def _fields(self, column: int) -> np.ndarray:
        """Each row's field in a column. Refused rows may lack it, and point at field 0."""
        return np.where(self.good, self.firsts + column, 0)

    def _strings(self, fields: np.ndarray) -> pa.Array:
        return strings_from(self.tokens.text, self.tokens.offsets).take(to_arrow(fields))

    def _refuse(self, bad: np.ndarray, reason: str) -> None:
        bad = bad & self.good
        if bad.any():
            row = self.rows[np.argmax(bad)]
            self.faults.append(BadLine(row, f"{reason}; --skip-bad-lines leaves such lines out"))
            self.bad_lines += int(bad.sum())
            self.good &= ~bad
