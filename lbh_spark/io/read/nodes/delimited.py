"""A table of nodes in delimited text. Every cell is read as text."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.graph.ids import TEXT
from lbh_spark.io.read.delimited import tokens as kinds
from lbh_spark.io.read.delimited.dialect import Syntax
from lbh_spark.io.read.delimited.lines import Lines
from lbh_spark.io.read.delimited.on_driver import BLOCK_SIZE
from lbh_spark.io.read.delimited.parse import TOO_LONG
from lbh_spark.io.read.delimited.sample import MOST_TITLES, Sample
from lbh_spark.io.read.delimited.sniff import sample_file
from lbh_spark.io.read.files import File
from lbh_spark.io.read.nodes.matching import GraphNodes, is_id_heading
from lbh_spark.io.read.nodes.records import RawTable
from lbh_spark.io.read.rows.numbers import is_number
from lbh_spark.io.read.text.encoding import describe_guess, find_bom_encoding
from lbh_spark.runtime.arrow import buffers_to_strings, to_arrow


def read_delimited(file: File, graph: GraphNodes, options: ReadOptions) -> RawTable:
    sample, encoding = sample_file(file, options)
    if not sample.width:  # or every id starts like a comment, as hashtags do
        sample, encoding = sample_file(file, ReadOptions(encoding=encoding, comments="none"))
    if not sample.width:
        return RawTable(pa.table({}), typed=False)
    titles, skipped = _find_header(sample, graph)
    lines = Lines(file, encoding, BLOCK_SIZE)
    blocks = _split_columns(lines, sample.syntax._replace(comments="", skip_lines=skipped), titles)
    table = pa.table([pa.chunked_array(own, TEXT) for own in zip(*blocks, strict=True)], titles)
    declared = options.encoding or find_bom_encoding(file.read_start(4))
    if declared or lines.encoding in (None, "utf-8"):
        return RawTable(table, typed=False)
    return RawTable(table, typed=False, notes=(describe_guess(file, str(lines.encoding)),))


def _find_header(sample: Sample, graph: GraphNodes) -> tuple[list[str], int]:
    """Return the columns' titles, and the number of lines above the first node."""
    above, rows = None, sorted([*sample.rows, *sample.comments])
    headed = (
        at
        for at, row in enumerate(rows[:MOST_TITLES])
        if row.fields and is_id_heading(row.fields[0]) and not graph.has(row.fields[0])
    )
    for row in rows[next(headed, 0) :]:
        if len(row.filled) < 2 and not (row.fields[:1] == [""] and row.filled):
            continue  # a title
        first = row.fields[0]
        if not is_id_heading(first) and (is_number(first) or graph.has(first)):
            numbers = [str(number + 1) for number in range(max(sample.width, len(row.fields)))]
            return above if above and len(above) == len(numbers) else numbers, row.line - 1
        if row in sample.comments:
            above = [first.lstrip("#% "), *row.fields[1:]] if first[1:] else row.fields[1:]
            continue
        # R gives its row names no heading.
        return [""] * (len(row.fields) == sample.width - 1) + row.fields, row.last_line
    return [str(number + 1) for number in range(sample.width)], 0


def _split_columns(lines: Lines, syntax: Syntax, titles: list[str]) -> Iterator[list[pa.Array]]:
    """Yield each block's columns. A row may end early, as a spreadsheet's does."""
    for _, tokens, lines_before in lines.tokenize(syntax):
        rows = tokens.content_rows
        firsts, ends = tokens.firsts[rows], tokens.firsts[rows + 1]
        last = np.minimum(firsts + len(titles), ends)
        broken = np.searchsorted(tokens.offsets, np.flatnonzero(tokens.text == 0)[:1], "right")
        problems = {
            TOO_LONG: np.flatnonzero(tokens.kinds == kinds.TOO_LONG),
            "a quote is not closed": np.flatnonzero(tokens.kinds == kinds.BAD_QUOTE),
            f"the row has more than the table's {len(titles)} columns; quote a value that holds "
            f"a {syntax.delimiter_name}": rows[tokens.offsets[ends] > tokens.offsets[last]],
            "this is not valid text": np.searchsorted(tokens.firsts, broken - 1, "right") - 1,
        }
        for problem, bad in problems.items():
            if len(bad):
                line = lines_before + tokens.lines[bad[0]] + 1
                raise InputError(f"{lines.file.path}, line {line}: {problem}")
        # One more field, which is empty, stands for those that a row lacks.
        fields = buffers_to_strings(tokens.text, np.append(tokens.offsets, tokens.offsets[-1]))
        places = (firsts + column for column in range(len(titles)))
        yield [fields.take(to_arrow(np.where(at < ends, at, len(fields) - 1))) for at in places]
