"""A first line `n m`, which can be told from an edge only by counting the nodes and edges."""

from dataclasses import replace

import numpy as np

from lbh_spark.io.read.delimited.dialect import Dialect, Row
from lbh_spark.io.read.delimited.on_driver import line_error
from lbh_spark.io.read.rows.batches import fetch_rows
from lbh_spark.io.read.rows.edges import Edges, merge
from lbh_spark.io.read.rows.simplify import rank_integers

# Above this many rows, a matching count is no coincidence, so the nodes need not be fetched.
_NO_ACCIDENT = 1 << 18


def may_be_count_line(row: Row, width: int) -> bool:
    """Whether the row is `n m`, or is `n` or `n n m` and too short or long to be an edge."""
    counts = row.filled
    if not counts or not all(map(_is_count, counts)):
        return False
    if len(counts) == 2:
        return counts == row.fields[:2]
    return len(counts) != width and (len(counts) == 1 or counts[:-1] == [counts[0]] * 2)


def settle_count_line(path: str, row: Row, dialect: Dialect, edges: Edges) -> Edges:
    """Decide whether `row` is a count line, an edge or a bad line, given the `edges` after it."""
    counts = [int(field) for field in row.filled]
    text = dialect.syntax.delimiter.join(row.fields)
    could_be_edge = len(counts) == 2 and _fits_edge_columns(row, dialect)
    rows = edges.total_rows
    matches = rows + edges.bad_lines in (counts[-1], 2 * counts[-1])
    certain = matches and rows > _NO_ACCIDENT
    doubtful = not certain and (matches or len(counts) == 1)
    if doubtful:
        edges = fetch_rows(edges)
    if certain or (doubtful and _counts_match(counts, edges, exactly=could_be_edge)):
        if doubtful and could_be_edge and edges.labels is None and counts[1] <= edges.ends.max():
            reason = (
                "this is an edge, or it counts the nodes and edges; "
                "--header no makes it an edge, --header yes leaves it out"
            )
            raise line_error(path, row.line, text, reason)
        return edges.with_notes(
            f"{path}, line {row.line}: {text!r} was taken for the graph's size, not for an edge"
        )
    if could_be_edge:
        return merge([Edges(np.array([counts], np.int64)), edges])
    if dialect.skip_bad_lines:
        return replace(edges, bad_lines=edges.bad_lines + 1)
    reason = (
        f"this is no edge, nor a count of the {rows} edges that follow; "
        f"--skip-lines {row.line} passes over it"
    )
    raise line_error(path, row.line, text, reason)


def _is_count(field: str) -> bool:
    return field.isascii() and field.isdecimal() and field[0] != "0" and len(field) < 19


def _fits_edge_columns(row: Row, dialect: Dialect) -> bool:
    whole = dialect.syntax.delimiter != " " or len(row.fields) == dialect.width
    return whole and sorted(dialect.columns.used) == [0, 1]


def _counts_match(counts: list[int], edges: Edges, exactly: bool) -> bool:
    rows = len(edges) + edges.bad_lines
    # Files that list both directions may count each pair once.
    counts_rows = counts[-1] == rows or (2 * counts[-1] == rows and _lists_both_ways(edges))
    if len(edges) == 0 or (len(counts) > 1 and not counts_rows):
        return False
    if not exactly and counts_rows:
        return True
    nodes, _ = rank_integers(edges.ends)
    if counts[0] == len(nodes):
        return True
    # Nodes without edges are counted but never listed.
    numbered = edges.labels is None and nodes[0] >= 0 and nodes[-1] <= counts[0]
    return bool(numbered and len(nodes) <= counts[0] <= 2 * len(nodes))


def _lists_both_ways(edges: Edges) -> bool:
    return np.array_equal(np.sort(edges.ends[:, 0]), np.sort(edges.ends[:, 1]))
