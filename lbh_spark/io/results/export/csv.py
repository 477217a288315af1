"""CSV for spreadsheets. The byte-order mark tells Excel that it is UTF-8."""

from collections.abc import Iterator

from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.io.read.spreadsheets import LINKS_HEADER, escape_formula


def render_memberships(result: IndexedResult) -> Iterator[str]:
    cells = _format_names(result)
    labels = {id: f",{_format_cell(label)}" for id, label in result.labels.items()}
    no_label = "," * bool(result.labels)
    yield f"\ufeffnode,community,belonging{no_label and ',label'}\r\n"
    columns = (result.nodes, result.communities, result.belonging)
    for node, community, belonging in zip(*(column.tolist() for column in columns), strict=True):
        yield f"{cells[node]},{community},{belonging}{labels.get(community, no_label)}\r\n"
    yield from (f"{_format_cell(name)},,{no_label}\r\n" for name in result.isolated)


def render_links(result: IndexedResult) -> Iterator[str]:
    cells = _format_names(result)
    yield f"\ufeff{LINKS_HEADER}"
    columns = (result.src, result.dst, result.link_communities)
    for src, dst, community in zip(*(column.tolist() for column in columns), strict=True):
        yield f"{cells[src]},{cells[dst]},{community if community >= 0 else ''}\r\n"


def _format_names(result: IndexedResult) -> list[str]:
    return list(map(_format_cell, result.names.to_pylist()))


def _format_cell(name: int | str) -> str:
    return (
        str(name) if isinstance(name, int) else '"' + escape_formula(name).replace('"', '""') + '"'
    )
