"""Pajek's .net files. Vertices are numbered from 1, and may have labels."""

import re
from dataclasses import replace

from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.rows.numbers import is_number
from lbh_spark.io.read.text.collector import Collector, refuse_edge_list_flags
from lbh_spark.io.read.text.decoded import Text

_VERTEX = re.compile(r'\s*\S+\s*(?:"(.*?)"(?!\S)|(\S+))?')
_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
# Sections of a project file that describe the network. A `*Vertices` follows each.
_ABOUT_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(file: File, options: ReadOptions) -> Edges:
    refuse_edge_list_flags(file.path, "Pajek", options, columns=False)
    text = Text(file, options.encoding)
    collector, section, count, rows = Collector(text, options), "", None, 0
    has_labels = False
    for line, content in text.lines():
        fields = content.split()
        if not fields or fields[0][0] in "%#":
            continue
        if fields[0][0] == "*":
            keyword, rows = fields[0].lower(), 0
            if keyword == "*vertices" and section in _ABOUT_VERTICES:
                continue
            section = keyword
            if section == "*vertices":
                if count is not None:
                    raise text.error(line, "a second network; keep one in a file")
                if len(fields) < 2 or _parse_vertex(fields[1], 2**31) is None:
                    raise text.error(line, "*Vertices needs their number")
                count = int(fields[1])
            elif section not in (*_LINKS, *_ABOUT_VERTICES, "*network"):
                raise text.error(line, f"{fields[0]!r:.40} is no section of a Pajek network")
        elif section == "*vertices":
            label = _VERTEX.match(content)
            if (vertex := _parse_vertex(fields[0], count)) is None or label is None:
                raise text.error(line, f"{fields[0]!r:.40} is no vertex from 1 to {count}")
            collector.add_node(line, vertex, label[1] or label[2])
            has_labels |= bool(label[1] or label[2])
        elif section == "*matrix":
            rows += 1
            _add_matrix_row(collector, line, rows, fields, count)
        elif section not in _ABOUT_VERTICES:
            _add_links(collector, line, fields, count, as_list=section.endswith("list"))
    # Vertices that have no line of their own are declared by the count alone.
    edges = collector.to_edges(by_label=True)
    return replace(edges, numbered=range(1, (count or 0) + 1)) if not has_labels else edges


def _parse_vertex(field: str, count: int | None) -> str | None:
    known = field.isascii() and field.isdigit() and len(field) < 12
    return str(int(field)) if known and 1 <= int(field) <= (count or 0) else None


def _add_links(
    collector: Collector, line: int, fields: list[str], count: int | None, as_list: bool
) -> None:
    ends = fields if as_list else fields[:2]
    source, *targets = (_parse_vertex(field, count) for field in ends)
    if source is None or None in targets or not (targets or as_list):
        return collector.reject(line, f"an edge needs two vertices from 1 to {count or 0}")
    weighted = not as_list and len(fields) > 2 and (is_number(fields[2]) or len(fields) == 3)
    attributes = {"weight": fields[2]} if weighted else {}
    for target in targets:
        collector.add_edge(line, source, target, attributes, default="1")


def _add_matrix_row(
    collector: Collector, line: int, row: int, fields: list[str], count: int | None
) -> None:
    if len(fields) != count or row > len(fields) or not all(map(is_number, fields)):
        return collector.reject(line, f"*Matrix needs {count} rows of {count} numbers")
    for column, value in enumerate(fields, 1):
        if float(value) != 0:
            collector.add_edge(line, str(row), str(column), {"weight": value})
