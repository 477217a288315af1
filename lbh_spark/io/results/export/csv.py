"""CSV for spreadsheets. The byte-order mark tells Excel that it is UTF-8."""

from collections.abc import Iterator
from typing import Any

from lbh_spark.errors import InputError
from lbh_spark.graph.ids import find_names
from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.io.read.spreadsheets import LINKS_HEADER, escape_formula
from lbh_spark.io.results.export.content import Exported


def render_memberships(exported: Exported) -> Iterator[str]:
    result, shown = exported.graph, exported.names
    cells = _format_names(result)
    labels = {id: f",{_format_cell(label)}" for id, label in result.labels.items()}
    no_label, no_name = "," * bool(result.labels), ",," * bool(shown)
    yield f"\ufeffnode,community,belonging{no_label and ',label'}{no_name and ',name,title'}\r\n"
    columns = (result.nodes, result.communities, result.belonging)
    for node, community, belonging in zip(*(column.tolist() for column in columns), strict=True):
        rest = labels.get(community, no_label)
        if shown:
            rest += f",{_format_cell(shown[node])},{_format_cell(exported.titles[community])}"
        yield f"{cells[node]},{community},{belonging}{rest}\r\n"
    yield from (f"{_format_cell(name)},,{no_label}{no_name}\r\n" for name in result.isolated)


def render_table(name: str, exported: Exported) -> Iterator[str]:
    """Write one of the result's tables, with the names of its nodes and its communities' titles."""
    if name not in exported.tables:
        raise InputError(f"this result has no {name}; give a table of nodes with --nodes")
    table = exported.tables[name]
    columns = table.to_pydict()
    if exported.names and "node" in columns:
        nodes = find_names(table["node"].combine_chunks(), exported.graph.names)
        columns["name"] = [exported.names[node] for node in nodes]
    columns["title"] = [exported.titles[id] for id in columns["community"]]
    yield f"\ufeff{','.join(columns)}\r\n"
    yield from (
        f"{','.join(map(_format_cell, row))}\r\n" for row in zip(*columns.values(), strict=True)
    )


def render_links(exported: Exported) -> Iterator[str]:
    result = exported.graph
    cells = _format_names(result)
    yield f"\ufeff{LINKS_HEADER}"
    columns = (result.src, result.dst, result.link_communities)
    for src, dst, community in zip(*(column.tolist() for column in columns), strict=True):
        yield f"{cells[src]},{cells[dst]},{community if community >= 0 else ''}\r\n"


def _format_names(result: IndexedResult) -> list[str]:
    return list(map(_format_cell, result.names.to_pylist()))


def _format_cell(value: Any) -> str:
    if isinstance(value, list):
        value = "|".join(map(str, value))
    if isinstance(value, str):
        return '"' + escape_formula(value).replace('"', '""') + '"'
    return "" if value is None else str(value)
