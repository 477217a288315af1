"""Text whose rows are not one edge each. It is read on the driver."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited import tokens as kinds
from lbh_spark.io.read.delimited.lines import Lines
from lbh_spark.io.read.delimited.on_driver import BLOCK_SIZE
from lbh_spark.io.read.delimited.parse import TOO_LONG
from lbh_spark.io.read.delimited.shapes import count_titles, find_margins, parse_cells
from lbh_spark.io.read.delimited.sniff import KONECT_SIDES, sample_file
from lbh_spark.io.read.files import File
from lbh_spark.io.read.matrices import convert_entries, find_entries
from lbh_spark.io.read.rows.edges import Edges, encode_names
from lbh_spark.io.read.rows.names import name_axes
from lbh_spark.io.read.rows.numbers import is_number
from lbh_spark.io.read.text.collector import Collector
from lbh_spark.io.read.text.decoded import Text
from lbh_spark.runtime.arrow import buffers_to_strings, to_string_array


def read_adjacency_list(file: File, options: ReadOptions) -> Edges:
    text = Text(file, options.encoding)
    collector = Collector(text, options)
    for line, fields in split_rows(text, options):
        node, *neighbours = [field for field in fields if field not in ("", ":")] or [""]
        collector.add_names(node := node.removesuffix(":"))
        for neighbour in neighbours:
            collector.add_edge(line, node, neighbour.removesuffix(","), {})
    return note_format("an adjacency list", collector.to_edges(by_label=False), file, options)


def read_sif(file: File, options: ReadOptions) -> Edges:
    """Read SIF, whose rows are a node, a relation, and any number of nodes."""
    text = Text(file, options.encoding)
    collector = Collector(text, options)
    for line, fields in split_rows(text, options):
        node, *rest = filter(None, fields)
        collector.add_names(node)
        if len(rest) == 1:
            collector.reject(
                line, "SIF needs a node, a relation and a node (see --input-format edges)"
            )
        for target in rest[1:]:
            collector.add_edge(line, node, target, {})
    edges = collector.to_edges(by_label=False)
    return note_format("SIF, with a relation in column 2", edges, file, options)


def read_changes(file: File, options: ReadOptions) -> Edges:
    """Read KONECT's dynamic form: the ends, +1 or -1, and a time. A pair's last change counts."""
    text, start = Text(file, options.encoding), file.read_start(64)
    collector, last = Collector(text, options), dict[tuple[str, ...], tuple[float, int, bool]]()
    for line, fields in split_rows(text, options):
        if not 2 <= len(fields) <= 4 or not all(map(is_number, fields[2:])):
            collector.reject(line, "a change needs two nodes, +1 or -1, and a time")
            continue
        sign, time = map(float, [*fields[2:], *("1", "0")[len(fields) - 2 :]])
        pair = tuple(sorted(fields[:2]) if b"sym" in start.split()[:2] else fields[:2])
        last[pair] = max((time, line, sign > 0), last.get(pair, (-np.inf, 0, False)))
    for (source, target), (_, line, present) in last.items():
        collector.add_names(source, target)
        if present:
            collector.add_edge(line, source, target, {})
    edges = replace(collector.to_edges(by_label=False), two_sided=bool(KONECT_SIDES.match(start)))
    return edges.with_notes(
        f"{file.path}: left out {len(last) - len(edges):,} edges that were removed"
    )


def read_matrix(file: File, options: ReadOptions) -> Edges:
    text, sample = Text(file, options.encoding), sample_file(file, options)[0]
    if not sample.rows:
        return Edges()
    margins, rows = find_margins(sample), split_rows(text, options)
    titles = islice(rows, count_titles([row.fields for row in sample.rows]))
    text.notes += [f"{file.path}, line {line} was skipped as a title" for line, _ in titles]
    header = next(rows)[1] if margins.header else []
    labels, columns, values, width = [], [], [], 0
    for line, fields in rows:
        cells = parse_cells(fields[margins.labels :], np.nan)
        width = width or len(fields) - margins.labels
        if cells is None or len(cells) != width:
            raise text.error(line, f"a row of this matrix needs {width} numbers")
        labels.append(fields[0])
        places, weights = find_entries(cells, options)
        columns.append(places[:, 0])
        values.append(weights)
    if not labels:
        return Edges()
    square = len(labels) == width
    if not square and not options.bipartite:
        raise InputError(
            f"{file.path} is a matrix of {len(labels)} by {width}, and a graph's is square; give "
            "--bipartite if rows and columns are two kinds of node, or --input-format edges"
        )
    down = labels if margins.labels else list(map(str, range(len(labels))))
    across = header[-width:] or (down if square else list(map(str, range(width))))
    if square and not options.bipartite:
        # R puts an X before a column's name if it starts with a digit.
        plain = [name.removeprefix("X") for name in across]
        if not margins.labels:
            down = across
        elif plain == down:
            across = plain
        if unmatched := sorted({*across} - {*down}):
            raise InputError(
                f"{file.path}: the matrix has a column {unmatched[0]!r:.40} and no such row; "
                "give --bipartite if rows and columns are two kinds of node"
            )
    for side, count in ((down, len(labels)), (across, width)):
        if len({*side} - {""}) < count or "\0" in "".join(side):
            raise InputError(
                f"{file.path}: each row and column of a matrix needs a name of its own"
            )
    numbers, names = encode_names(to_string_array([*down, *across]))
    sources = np.repeat(numbers[: len(down)], list(map(len, columns)))
    ends = np.column_stack((sources, numbers[len(down) :][np.concatenate(columns)]))
    nodes = name_axes(down, across, options.bipartite)
    entries = Edges(ends, names, np.concatenate(values), edgeless=nodes)
    edges = convert_entries(file.path, entries, options)
    return note_format("a matrix", edges.with_notes(*text.notes), file, options)


def note_format(what: str, edges: Edges, file: File, options: ReadOptions) -> Edges:
    note = f"{file.path} was taken for {what} (see --input-format)"
    return edges if options.input_format else edges.with_notes(note)


def split_rows(text: Text, options: ReadOptions) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the fields of each row that has any."""
    syntax = sample_file(text.file, options)[0].syntax
    guessed_comma = options.delimiter is None and syntax.delimiter == ","
    if guessed_comma and b": " in text.file.read_start(4096):
        syntax = syntax._replace(delimiter=" ")  # as in `1: 2, 3`
    for _, tokens, before in Lines(text.file, text.encoding, BLOCK_SIZE).tokenize(syntax):
        fields = buffers_to_strings(tokens.text, tokens.offsets).to_pylist()
        for row, (first, end) in enumerate(pairwise(tokens.firsts.tolist())):
            line, kind = before + int(tokens.lines[row]) + 1, tokens.kinds[row]
            if kind in (kinds.BAD_QUOTE, kinds.TOO_LONG):
                problem = TOO_LONG if kind == kinds.TOO_LONG else "a quote is not closed"
                raise text.error(line, problem)
            if kind == kinds.FIELDS and any(fields[first:end]):
                yield line, fields[first:end]
