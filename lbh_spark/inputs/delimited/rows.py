"""Text whose rows are not one edge each. It is read on the driver."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

import numpy as np

from lbh_spark.config.reading import ReadOptions
from lbh_spark.core.buffers import strings_from, strings_of
from lbh_spark.errors import InputError
from lbh_spark.inputs.delimited import tokens as kinds
from lbh_spark.inputs.delimited.lines import Lines
from lbh_spark.inputs.delimited.on_driver import BLOCK_SIZE
from lbh_spark.inputs.delimited.parse import TOO_LONG
from lbh_spark.inputs.delimited.shapes import cells_of, margins_of, title_count
from lbh_spark.inputs.delimited.sniff import KONECT_SIDES, sample_of
from lbh_spark.inputs.files import File
from lbh_spark.inputs.matrices import cells_in, edges_of_matrix
from lbh_spark.inputs.structured.collector import Collector
from lbh_spark.inputs.structured.text import Text
from lbh_spark.rows.edges import Edges, labelled
from lbh_spark.rows.naming import sided
from lbh_spark.rows.numbers import is_number


def read_adjacency_list(file: File, options: ReadOptions) -> Edges:
    text = Text(file, options.encoding)
    found = Collector(text, options)
    for line, fields in _rows(text, options):
        node, *neighbours = [field for field in fields if field not in ("", ":")] or [""]
        found.meet(node := node.removesuffix(":"))
        for neighbour in neighbours:
            found.edge(line, node, neighbour.removesuffix(","), {})
    return _taken_for("an adjacency list", found.edges(by_label=False), file, options)


def read_sif(file: File, options: ReadOptions) -> Edges:
    """A node, a relation, and any number of nodes."""
    text = Text(file, options.encoding)
    found = Collector(text, options)
    for line, fields in _rows(text, options):
        node, *rest = filter(None, fields)
        found.meet(node)
        if len(rest) == 1:
            found.bad(line, "SIF needs a node, a relation and a node (see --input-format edges)")
        for target in rest[1:]:
            found.edge(line, node, target, {})
    return _taken_for(
        "SIF, with a relation in column 2", found.edges(by_label=False), file, options
    )


def read_changes(file: File, options: ReadOptions) -> Edges:
    """KONECT's dynamic networks: the ends, +1 or -1, and a time. A pair's last change counts."""
    text, start = Text(file, options.encoding), file.start(64)
    found, last = Collector(text, options), dict[tuple[str, ...], tuple[float, int, bool]]()
    for line, fields in _rows(text, options):
        if not 2 <= len(fields) <= 4 or not all(map(is_number, fields[2:])):
            found.bad(line, "a change needs two nodes, +1 or -1, and a time")
            continue
        sign, time = map(float, [*fields[2:], *("1", "0")[len(fields) - 2 :]])
        pair = tuple(sorted(fields[:2]) if b"sym" in start.split()[:2] else fields[:2])
        last[pair] = max((time, line, sign > 0), last.get(pair, (-np.inf, 0, False)))
    for (source, target), (_, line, present) in last.items():
        found.meet(source, target)
        if present:
            found.edge(line, source, target, {})
    edges = replace(found.edges(by_label=False), two_sided=bool(KONECT_SIDES.match(start)))
    return edges.noting(f"{file.path}: left out {len(last) - len(edges):,} edges that were removed")


def read_matrix(file: File, options: ReadOptions) -> Edges:
    text, sample = Text(file, options.encoding), sample_of(file, options)[0]
    if not sample.rows:
        return Edges()
    margins, rows = margins_of(sample), _rows(text, options)
    titles = islice(rows, title_count([row.fields for row in sample.rows]))
    text.notes += [f"{file.path}, line {line} was skipped as a title" for line, _ in titles]
    header = next(rows)[1] if margins.header else []
    labels, columns, values, width = [], [], [], 0
    for line, fields in rows:
        cells = cells_of(fields[margins.labels :], np.nan)
        width = width or len(fields) - margins.labels
        if cells is None or len(cells) != width:
            raise text.error(line, f"a row of this matrix needs {width} numbers")
        labels.append(fields[0])
        places, weights = cells_in(cells, options)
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
        down, across = (
            (down, plain if plain == down else across) if margins.labels else (across, across)
        )
        if strangers := sorted({*across} - {*down}):
            raise InputError(
                f"{file.path}: the matrix has a column {strangers[0]!r:.40} and no such row; "
                "give --bipartite if rows and columns are two kinds of node"
            )
    for side, count in ((down, len(labels)), (across, width)):
        if len({*side} - {""}) < count or "\0" in "".join(side):
            raise InputError(
                f"{file.path}: each row and column of a matrix needs a name of its own"
            )
    numbers, names = labelled(strings_of([*down, *across]))
    sources = np.repeat(numbers[: len(down)], list(map(len, columns)))
    ends = np.column_stack((sources, numbers[len(down) :][np.concatenate(columns)]))
    found = Edges(
        ends, names, np.concatenate(values), edgeless=sided(down, across, options.bipartite)
    )
    edges = edges_of_matrix(file.path, found, options)
    return _taken_for("a matrix", edges.noting(*text.notes), file, options)


def _taken_for(what: str, edges: Edges, file: File, options: ReadOptions) -> Edges:
    note = f"{file.path} was taken for {what} (see --input-format)"
    return edges if options.input_format else edges.noting(note)


def _rows(text: Text, options: ReadOptions) -> Iterator[tuple[int, list[str]]]:
    """The fields of each row that has any, with its line."""
    syntax, unfinished, before = sample_of(text.file, options)[0].syntax, b"", 0
    if options.delimiter is None and b": " in text.file.start(4096) and syntax.delimiter == ",":
        syntax = syntax._replace(delimiter=" ")  # as in `1: 2, 3`
    for more in chain(Lines(text.file, text.encoding, BLOCK_SIZE), [b""]):
        block = unfinished + more
        tokens = kinds.tokenize(block, syntax, before, last=not more)
        fields = strings_from(tokens.text, tokens.offsets).to_pylist()
        for row, (first, end) in enumerate(pairwise(tokens.firsts.tolist())):
            line, kind = before + int(tokens.lines[row]) + 1, tokens.kinds[row]
            if kind in (kinds.BAD_QUOTE, kinds.TOO_LONG):
                raise text.error(
                    line, TOO_LONG if kind == kinds.TOO_LONG else "a quote is not closed"
                )
            if kind == kinds.FIELDS and any(fields[first:end]):
                yield line, fields[first:end]
        unfinished, before = block[tokens.starts[-1] :], before + tokens.line_count
