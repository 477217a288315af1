"""Where the edges begin: what is a title, what is the header, and what is already an edge."""

import re
from typing import NamedTuple

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited.dialect import Row
from lbh_spark.io.read.delimited.sample import MOST_TITLES, Sample, starts_with_numbers
from lbh_spark.io.read.headings import (
    find_directed_pairs,
    find_end_pairs,
    find_numbered_pairs,
    fold_name,
    is_key,
)
from lbh_spark.io.read.rows.numbers import is_number

_COLUMN_WORD = re.compile(
    "(node|vertex|id|name|label|user|person|actor|author|character|gene|protein|interactor|item"
    "|word|page|airport|city|country|friend|follower|followee|parent|child|source|target|weight)"
    "s?(id|name)?[12ab]?(id|name)?"
)


class Preamble(NamedTuple):
    titles: list[Row]
    header: Row | None
    body: list[Row]
    guessed: bool = False  # the header, or the lack of one, is uncertain


def find_preamble(path: str, sample: Sample, options: ReadOptions) -> Preamble:
    rows = sample.rows
    if options.header != "no" and (at := _find_named_header(path, sample, options)) is not None:
        return Preamble(rows[:at], rows[at], rows[at + 1 :])
    if options.header is None and (header := _find_commented_header(sample, options)):
        return Preamble([], header, rows)
    at = _count_titles(sample, options)
    titles, first, rest = rows[:at], rows[at], rows[at + 1 :]
    if options.header == "yes":
        return Preamble(titles, first, rest)
    if options.header == "no" or not sample.fits(first):
        return Preamble(titles, None, rows[at:])
    others = [row for row in rest if sample.fits(row)]
    is_header = _is_header(path, first, others)
    if is_header:
        return Preamble(titles, first, rest, guessed=True)
    return Preamble(titles, None, rows[at:], guessed=is_header is None)


def _requested_names(options: ReadOptions) -> set[str]:
    asked = (options.source_column, options.target_column, options.weight_column)
    names = (name.strip() for listed in asked if listed for name in listed.split(","))
    return {name.lower() for name in names if not name.isdecimal()}


def _list_names(fields: list[str]) -> set[str]:
    return {name.strip().lower() for field in fields for name in field.split(",")}


def _find_commented_header(sample: Sample, options: ReadOptions) -> Row | None:
    """Find a comment above the rows that names every column. Two columns need no names."""
    wanted = _requested_names(options)
    above = [row for row in sample.comments if row.line < sample.rows[0].line and row.fields]
    for row in reversed(above if sample.width > 2 or wanted else []):
        first = row.fields[0].lstrip(sample.syntax.comments + " ")
        bare = not first and (sample.syntax.delimiter == " " or len(row.fields) > sample.width)
        names = row.fields[1:] if bare else [first, *row.fields[1:]]
        is_wanted = bool(wanted) and wanted <= _list_names(names)
        if len(names) == sample.width and (is_wanted or find_end_pairs(names)):
            return row._replace(fields=names)
    return None


def _find_named_header(path: str, sample: Sample, options: ReadOptions) -> int | None:
    """Find the row that names the ends, as `Source` and `Target` or as the options do."""
    wanted = _requested_names(options)
    for at, row in enumerate(sample.rows[:MOST_TITLES]):
        if starts_with_numbers(row) and at > 0:
            return None
        is_wanted = bool(wanted) and wanted <= _list_names(row.fields)
        # A title such as `Trains from A to B` has the words, but not the shape.
        shaped = sample.fits(row) or sample.syntax.delimiter != " "
        if at == 0 and _is_above_row_names(sample):
            return 0
        shaped |= len(row.fields) == 2 == sample.width - 1  # R's, above row names
        if not shaped or not (is_wanted or find_directed_pairs(row.fields)):
            continue
        above = [
            other
            for other in sample.rows[:at]
            if len(other.filled) == len(row.filled)
            and not _is_set_apart(other, sample.rows[: at + 1])
        ]
        below = sample.rows[at + 1 :]
        if above and not (below and all(map(starts_with_numbers, below))):
            raise InputError(
                f"{path}, line {row.line}: this looks like a header, but line {above[0].line} "
                f"like an edge; give --skip-lines {row.line - 1}, or --header no if both are edges"
            )
        return at
    return None


def _is_above_row_names(sample: Sample) -> bool:
    """Whether the first row is the header of R's `write.table`, which skips the row names."""
    first, *rows = (row.fields for row in sample.rows)
    if len(first) != sample.width - 1 or len(first) < 2 or any(map(is_number, first)):
        return False
    names = [row[0] if row else "" for row in rows]
    numbered = names == [str(number + 1) for number in range(len(names))]
    return len({*names}) == len(names) > 2 and (numbered or bool(find_end_pairs(first)))


def _is_set_apart(row: Row, rows: list[Row]) -> bool:
    """Whether a blank line or a comment lies between the row and the last of `rows`."""
    later = rows[rows.index(row) :]
    return later[-1].line - row.line > sum(r.last_line - r.line + 1 for r in later[:-1])


def _count_titles(sample: Sample, options: ReadOptions) -> int:
    """Count the leading lines that hold words and do not look like the rows below."""
    rows = sample.rows[: MOST_TITLES + 1]
    count = 0
    while count < len(rows) - 1 and not sample.fits(rows[count]) and _is_prose(rows[count]):
        count += 1
    if not any(map(sample.fits, rows[count : count + 2])):
        return 0
    # Above rows of numbers, words are titles whatever their shape, but the last may be a header.
    words = next((at for at, row in enumerate(rows) if not _is_prose(row)), 0)
    below = sample.rows[words:]
    if options.header != "no" and words < len(below) and all(map(starts_with_numbers, below)):
        return max(count, words - 1 if words and sample.fits(rows[words - 1]) else words)
    return count


def _is_prose(row: Row) -> bool:
    """Whether the row may be a title. One of numbers, or that cannot be split, is a bad line."""
    return not starts_with_numbers(row) and not all(map(is_number, row.filled))


def _is_header(path: str, first: Row, others: list[Row]) -> bool | None:
    """Whether `first` is a header. None if unclear: it is then an edge of nodes not seen again."""
    names = first.filled
    seen = {field for row in others for field in row.fields}
    if any(map(is_number, names)) or seen & set(names[:2]):
        return False
    for column, name in enumerate(first.fields):
        values = [row.fields[column] for row in others if column < len(row.fields)]
        if name and values and sum(map(is_number, values)) >= 0.9 * len(values):
            return True
    if not others:
        return False
    # `node1` and `node2` are nodes if `node3` is.
    if {_stem(name) for name in names[:2]} & {_stem(field) for field in seen}:
        return False
    words = [bool(_COLUMN_WORD.fullmatch(fold_name(name))) for name in names]
    keyed = any(is_key(names[at]) for at, _ in find_numbered_pairs(names))
    if all(words[:2]) or any(words[2:]) or keyed or (any(words) and find_numbered_pairs(names)):
        return True
    if any(words) or find_numbered_pairs(names):
        raise InputError(
            f"{path}, line {first.line}: {names[0]!r} and {names[1]!r} could name columns or "
            "nodes; say which with --header yes or --header no"
        )
    return None


def _stem(name: str) -> str:
    return re.sub(r"[0-9]+|(?<=[ _-])\w$|(?<=[a-z])[A-Z]$", "", name)
