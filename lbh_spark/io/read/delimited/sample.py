"""The first rows of a file, and the delimiter that makes most sense of them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited import tokens as kinds
from lbh_spark.io.read.delimited.dialect import Row, Syntax
from lbh_spark.io.read.delimited.parse import TOO_LONG
from lbh_spark.io.read.delimited.tokens import tokenize
from lbh_spark.io.read.headings import find_directed_pairs
from lbh_spark.io.read.rows.numbers import is_number

SAMPLE_ROWS = 200
MOST_TITLES = 20
_MOST_FIELDS = 2000  # keeps a sample of very long lines quick


@dataclass(frozen=True)
class Sample:
    syntax: Syntax
    rows: list[Row]  # neither blank nor comments
    comments: list[Row]

    @classmethod
    def of(cls, path: str, head: bytes, syntax: Syntax, whole: bool) -> "Sample":
        tokens = tokenize(head, syntax, last=whole)
        for row in np.flatnonzero(tokens.kinds == kinds.TOO_LONG)[:1]:
            raise InputError(f"{path}, line {tokens.lines[row] + 1}: {TOO_LONG}")

        def read_rows(indices: np.ndarray) -> list[Row]:
            lines = tokens.lines
            return [
                Row(int(lines[at]) + 1, int(lines[at + 1]), tokens.fields_of(at, _MOST_FIELDS))
                for at in indices[:SAMPLE_ROWS]
            ]

        comments = np.flatnonzero(tokens.kinds == kinds.COMMENT)
        return cls(syntax, read_rows(tokens.content_rows), read_rows(comments))

    @cached_property
    def width(self) -> int:
        """The commonest number of fields, or 0 if no row has two."""
        rows = [row for row in self.rows if len(row.filled) >= 2]
        # In a short file titles can outnumber edges, so rows of numbers get two votes.
        votes: Counter[int] = Counter()
        for row in rows:
            votes[len(row.fields)] += 2 if starts_with_numbers(row) else 1
        return max(votes, key=lambda width: (votes[width], -width), default=0)

    def fits(self, row: Row) -> bool:
        if len(row.filled) < 2:
            return False
        if self.syntax.delimiter == " ":
            return len(row.fields) == self.width
        return not any(row.fields[self.width :])

    @property
    def explains_commas(self) -> bool:
        """Whether, split this way, every comma is the decimal point of a number after the names."""
        if self.syntax.delimiter == "," or self.width < 3:
            return False
        rows = [row.fields for row in self.rows]
        with_commas = [(at, field) for row in rows for at, field in enumerate(row) if "," in field]
        first = 0 if self.width > 3 else 2  # a matrix has numbers throughout
        return bool(with_commas) and all(
            at >= first and is_number(field.replace(",", ".", 1)) for at, field in with_commas
        )

    @cached_property
    def score(self) -> tuple[bool, int, bool, int]:
        """The sort key: a header of ends, then rows of numbers, a visible delimiter, even rows."""
        even = [row for row in self.rows if self.fits(row)]
        headed = any(find_directed_pairs(row.fields) for row in even[:MOST_TITLES])
        numeric = sum(map(starts_with_numbers, even))
        visible = self.syntax.delimiter != " " and 2 * len(even) >= len(self.rows)
        return headed, numeric if 2 * numeric >= len(self.rows) else 0, visible, len(even)


def starts_with_numbers(row: Row) -> bool:
    return len(row.filled) >= 2 and all(map(is_number, row.filled[:2]))


def choose_sample(path: str, samples: list[Sample]) -> Sample:
    """Choose the best split. In a tie a tab wins, as names seldom hold one, and a space loses."""
    # Under the right delimiter, a row of nothing but delimiters is blank.
    if blank := next((sample for sample in samples if not sample.rows), None):
        return blank
    if any(sample.explains_commas for sample in samples):
        samples = [sample for sample in samples if sample.syntax.delimiter != ","]
    best = max(samples, key=lambda sample: sample.score)
    rivals = [s.syntax for s in samples if s.score == best.score and s.syntax.delimiter != " "]
    if best.width and best.syntax.delimiter != "\t" and len(rivals) > 1:
        names = " or ".join(rival.delimiter_name for rival in rivals)
        raise InputError(f"{path}: columns could be split by {names}; choose with --delimiter")
    return best
