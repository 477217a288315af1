"""Detection of a file's dialect from its start."""

import re
from dataclasses import replace
from itertools import pairwise

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.columns import choose_columns
from lbh_spark.io.read.delimited.count_line import may_be_count_line
from lbh_spark.io.read.delimited.dialect import Dialect, FileProfile, Row, Syntax
from lbh_spark.io.read.delimited.lines import Lines
from lbh_spark.io.read.delimited.on_driver import line_error, quote_excerpt
from lbh_spark.io.read.delimited.parse import explain_ambiguous_comment
from lbh_spark.io.read.delimited.preamble import Preamble, find_preamble
from lbh_spark.io.read.delimited.sample import SAMPLE_ROWS, Sample, choose_sample
from lbh_spark.io.read.files import File
from lbh_spark.io.read.headings import find_end_pairs, fold_name, id_spaces_differ
from lbh_spark.io.read.rows.numbers import THOUSANDS, is_number
from lbh_spark.io.read.text.encoding import (
    describe_guess,
    find_bom_encoding,
    find_declared_encoding,
    splits_at_line_ends,
)

_HEAD_SIZE = 1 << 16
_LONGEST_HEAD = 1 << 24
_FEWEST_NUMBERED, _WIDE = 8, 8
KONECT_SIDES = re.compile(rb"%[ \t]*bip\s")
_HASHTAG = r".[^\W_]"
_SPREADSHEET_ERROR = r"#(N/A|[A-Z/0]+[!?])$"


def sniff(file: File, options: ReadOptions, alone: bool) -> FileProfile | None:
    """Profile a file; None if it has no rows. Only a file read `alone` can have a count line."""
    path, start = file.path, file.read_start(4096)
    sample, encoding = sample_file(file, options)
    if not sample.rows:
        return None
    if not sample.width:
        raise _no_columns_error(path, sample)

    preamble = find_preamble(path, sample, options)
    header, body = preamble.header, preamble.body
    count_line, headless = None, options.header is None and not header
    if alone and headless and body and may_be_count_line(body[0], sample.width):
        count_line, body = body[0], body[1:]
    names = _find_column_names(sample, preamble)
    width = len(names) if names else sample.width
    even = [row for row in body if sample.fits(row)]
    empty = _find_empty_columns(even, names, width)
    numbering = _note_row_numbers(path, even, names, options)
    columns, chosen = choose_columns(
        path,
        width,
        names,
        options,
        empty | {0} if numbering else empty,
        lambda: [row.fields for row in even],
    )
    guessed = options.delimiter is None and options.source_column is None
    if guessed and names is None and not numbering:
        _check_spaces_split_columns(path, sample, even)

    numeric = bool(even) and all(
        is_number(field)
        for row in even
        for field in row.fields[columns.source : columns.source + 1]
    )
    skipped = [*preamble.titles, *filter(None, (header, count_line))]
    skip_lines = max([options.skip_lines, *(row.last_line for row in skipped)])
    if not numeric and not header:
        # Comments above the first row are judged here, since a commented header is no edge.
        first_line = sample.rows[0].line
        _check_comments(path, sample, [r for r in sample.comments if r.line < first_line], options)
        skip_lines = max(skip_lines, first_line - 1)
    dialect = Dialect(
        sample.syntax._replace(skip_lines=skip_lines),
        encoding,
        width,
        columns,
        (names[columns.source], names[columns.target]) if names else (),
        comment_like_name=(_SPREADSHEET_ERROR if numeric else _HASHTAG)
        if options.comments is None
        else "",
        skip_bad_lines=options.skip_bad_lines,
        distances=options.distances,
        decimal_commas=_has_decimal_commas(sample, even, columns.weight),
    )
    notes = (*_describe_preamble(path, sample, preamble), *numbering, *chosen.notes)
    if _looks_like_a_matrix(even, names, options):
        notes += (
            f"{path} has many columns of numbers; if it is a matrix, give --input-format matrix",
        )
    if encoding and encoding != "utf-8" and not options.encoding and not find_bom_encoding(start):
        notes = (describe_guess(file, encoding), *notes)
    one_line_rows = all(row.line == row.last_line for row in sample.rows)
    two_sided = bool(KONECT_SIDES.match(start) or (names and id_spaces_differ(*dialect.header)))
    splittable = one_line_rows and splits_at_line_ends(encoding)
    metadata = replace(chosen, notes=notes, two_sided=two_sided)
    return FileProfile(dialect, splittable, count_line, metadata)


def _find_empty_columns(rows: list[Row], names: list[str] | None, width: int) -> set[int]:
    used = {at for row in rows for at, field in enumerate(row.fields) if field}
    return {at for at in range(width) if rows and at not in used and not (names and names[at])}


def sample_file(file: File, options: ReadOptions) -> tuple[Sample, str | None]:
    """Return a sample of the file's first rows, and its encoding if that is known by then."""
    lines = Lines(file, find_declared_encoding(file.read_start(4096), options.encoding), _HEAD_SIZE)
    return _sample_lines(lines, Syntax.candidates(options)), lines.encoding


def _note_row_numbers(
    path: str, rows: list[Row], names: list[str] | None, options: ReadOptions
) -> tuple[str, ...]:
    """Return a note if the first column numbers the rows, and the next two look like nodes."""
    if options.source_column or options.target_column or options.weight_column in ("1", "3"):
        return ()
    if len(rows) < _FEWEST_NUMBERED or any(len(row.fields) < 3 for row in rows):
        return ()
    if names and (find_end_pairs(names) or fold_name(names[2]) == "weight"):
        return ()
    first, second, third = ([row.fields[at] for row in rows] for at in range(3))
    if not _is_consecutive(first) or _is_consecutive(second) or not set(second) & set(third):
        return ()
    if 2 * len(set(third)) < len(set(second)):
        return ()
    return (f"{path}: column 1 was taken for row numbers (see --source-column)",)


def _looks_like_a_matrix(rows: list[Row], names: list[str] | None, options: ReadOptions) -> bool:
    if options.source_column or options.input_format or not rows or len(rows[-1].fields) < _WIDE:
        return False
    paired = names and find_end_pairs(names)
    return not paired and all(map(is_number, rows[-1].filled[1:_WIDE]))


def _is_consecutive(values: list[str]) -> bool:
    if not all(value.isdecimal() and len(value) < 19 for value in values):
        return False
    return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(values))


def _has_decimal_commas(sample: Sample, rows: list[Row], column: int | None) -> bool:
    weights = [] if column is None else [w for row in rows for w in row.fields[column : column + 1]]
    clear = any("," in weight and not re.fullmatch(THOUSANDS, weight) for weight in weights)
    return clear or (sample.syntax.delimiter == ";" and not any("." in w for w in weights))


def _sample_lines(lines: Lines, candidates: list[Syntax]) -> Sample:
    """Sample the first rows. To pass long comments, retry each time the text read has doubled."""
    path, head, next_look = lines.file.path, bytearray(), _HEAD_SIZE // 2
    for block in lines:
        head += block
        if len(head) >= next_look:
            samples = [Sample.of(path, bytes(head), syntax, whole=False) for syntax in candidates]
            rows = min(len(sample.rows) for sample in samples)
            if rows >= SAMPLE_ROWS // 4 or (rows and len(head) > _LONGEST_HEAD):
                return choose_sample(path, samples)
            if len(head) > _LONGEST_HEAD:
                raise InputError(f"{path}: no edge in the first {_LONGEST_HEAD >> 20} MiB")
            next_look = 2 * len(head)
    samples = [Sample.of(path, bytes(head), syntax, whole=True) for syntax in candidates]
    return choose_sample(path, samples)


def _find_column_names(sample: Sample, preamble: Preamble) -> list[str] | None:
    """Return the header's names, which may outnumber the rows' fields. A count line has none."""
    header = preamble.header
    if header is None or len(header.filled) < 2 or all(map(is_number, header.filled)):
        return None
    rows = [row.fields[0] for row in preamble.body if row.fields]
    if len(header.fields) == sample.width - 1 and len(set(rows)) == len(rows):
        return ["", *header.fields]  # R gives its row names no heading
    if sample.syntax.delimiter == " " and len(header.fields) != sample.width:
        return None
    return header.fields


def _no_columns_error(path: str, sample: Sample) -> InputError:
    row = sample.rows[0]
    if any("\0" in field for row in sample.rows for field in row.fields):
        return InputError(f"{path} is not text; if it is, give its --encoding")
    reason = "an edge needs two names; if something else separates them, give --delimiter"
    if not row.fields:
        return InputError(f"{path}, line {row.line}: a quote is not closed (see --quote none)")
    return line_error(path, row.line, sample.syntax.delimiter.join(row.fields), reason)


def _check_spaces_split_columns(path: str, sample: Sample, rows: list[Row]) -> None:
    if sample.syntax.delimiter != " " or sample.width == 2 or not rows:
        return
    if all(row.fields[2][:1].isalpha() and not all(map(is_number, row.fields[:2])) for row in rows):
        reason = (
            "these could be names with spaces in them, or several columns; "
            "give --delimiter, or --source-column and --target-column"
        )
        raise line_error(path, rows[0].line, " ".join(rows[0].fields), reason)


def _check_comments(path: str, sample: Sample, comments: list[Row], options: ReadOptions) -> None:
    """Refuse to take an edge between hashtags for a comment."""
    for row in comments if options.comments is None else ():
        fields = row.fields
        if len(fields) != sample.width or len(fields) < 2 or not re.match(_HASHTAG, fields[0]):
            continue
        if not find_end_pairs(fields):
            text = sample.syntax.delimiter.join(fields)
            raise line_error(path, row.line, text, explain_ambiguous_comment(fields[0][0]))


def _describe_preamble(path: str, sample: Sample, preamble: Preamble) -> list[str]:
    def quote_row(row: Row) -> str:
        return f"{path}, line {row.line}: {quote_excerpt(sample.syntax.delimiter.join(row.filled))}"

    notes = [f"{quote_row(row)} was skipped as a title" for row in preamble.titles]
    if preamble.guessed and preamble.header:
        notes.append(f"{quote_row(preamble.header)} was taken for a header (see --header no)")
    elif preamble.guessed:
        notes.append(f"{quote_row(preamble.body[0])} was taken for an edge (see --header yes)")
    return notes
