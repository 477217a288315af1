"""METIS: the counts of nodes and edges, and then a line of neighbours for each node, from 1."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.text.collector import Collector, refuse_edge_list_flags
from lbh_spark.io.read.text.decoded import Text


class _Header(NamedTuple):
    nodes: int
    edges: int
    leading: int  # numbers before a node's neighbours: its size and its weights
    weighted: bool

    @classmethod
    def parse(cls, fields: list[str]) -> "_Header | None":
        if not 2 <= len(fields) <= 4 or not all(map(_is_count, fields)):
            return None
        flags, weights = [*fields[2:3], "0"][0].zfill(3), [*fields[3:], "1"][0]
        if len(flags) > 3 or {*flags} - {"0", "1"}:
            return None
        leading = int(flags[0]) + int(flags[1]) * max(int(weights), 1)
        return cls(int(fields[0]), int(fields[1]), leading, flags[2] == "1")

    def list_neighbours(self, fields: list[str]) -> list[int] | None:
        """Return a line's neighbours, or None if it is no such line."""
        listed = fields[self.leading :: 1 + self.weighted]
        if not all(map(_is_count, listed)) or (self.weighted and (len(fields) - self.leading) % 2):
            return None
        neighbours = list(map(int, listed))
        return neighbours if all(1 <= other <= self.nodes for other in neighbours) else None


def looks_like_metis(start: str, whole: bool) -> bool:
    """Tell it from an edge list by its start: a node's neighbours list that node in turn."""
    lines = start.splitlines() if whole else start.splitlines()[:-1]
    rows = _split_lines(enumerate(lines))
    if (header := _Header.parse(next(rows, (0, []))[1])) is None:
        return False
    lists, mirrored = list[set[int]](), 0
    for node, (_, fields) in enumerate(islice(rows, header.nodes), 1):
        if (neighbours := header.list_neighbours(fields)) is None or node in neighbours:
            return False
        earlier = [other for other in neighbours if other < node]
        if any(node not in lists[other - 1] for other in earlier):
            return False
        lists.append({*neighbours})
        mirrored += len(earlier)
    ahead = sum(node < other <= len(lists) for node, own in enumerate(lists, 1) for other in own)
    if ahead != mirrored or any(fields for _, fields in rows):
        return False
    return mirrored == header.edges > 0 if whole else len({*map(len, lists)}) > 1 or mirrored > 0


def read_metis(file: File, options: ReadOptions) -> Edges:
    refuse_edge_list_flags(file.path, "METIS", options, columns=False)
    text = Text(file, options.encoding)
    collector, rows = Collector(text, options), _split_lines(text.lines())
    first, fields = next(rows, (1, []))
    if (header := _Header.parse(fields)) is None:
        raise text.error(first, "METIS needs the counts of nodes and edges here")
    ends = 0
    for node, (line, fields) in enumerate(rows, 1):
        neighbours = header.list_neighbours(fields) if fields else []
        if neighbours is None or (fields and node > header.nodes):
            raise text.error(line, f"METIS needs a line of nodes from 1 to {header.nodes} for each")
        weights, ends = fields[header.leading + 1 :: 2], ends + len(neighbours)
        for at, other in enumerate(neighbours):
            if node < other:
                attributes = {"weight": weights[at]} if header.weighted else {}
                collector.add_edge(line, str(node), str(other), attributes)
    edges = collector.to_edges(by_label=False)
    listed = len(edges) + edges.left_out
    if ends != 2 * header.edges or listed != header.edges:
        raise InputError(
            f"{file.path}: METIS declares {header.edges:,} edges, each to be listed at both ends, "
            f"and {ends:,} ends follow; the file may be truncated"
        )
    return replace(edges, numbered=range(1, header.nodes + 1))


def _split_lines(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    """Yield the lines' fields, less comments. After the first, a blank line is a lone node."""
    started = False
    for number, line in lines:
        started |= bool(line.strip()) and line.lstrip()[0] != "%"
        if started and not line.lstrip().startswith("%"):
            yield number, line.split()


def _is_count(field: str) -> bool:
    return field.isascii() and field.isdigit() and len(field) < 12
