"""CSV for spreadsheets. The byte-order mark tells Excel that it is UTF-8."""

from collections.abc import Iterator

from lbh_spark.core.indexed import Indexed
from lbh_spark.inputs.spreadsheets import LINKS_HEADER, guarded


def memberships_csv(result: Indexed) -> Iterator[str]:
    cells = _cells(result)
    labels, none = (
        {id: f",{_cell(at)}" for id, at in result.labels.items()},
        "," * bool(result.labels),
    )
    yield f"\ufeffnode,community,belonging{none and ',label'}\r\n"
    columns = (result.nodes, result.communities, result.belonging)
    for node, community, belonging in zip(*(column.tolist() for column in columns), strict=True):
        yield f"{cells[node]},{community},{belonging}{labels.get(community, none)}\r\n"
    yield from (f"{_cell(name)},,{none}\r\n" for name in result.isolated)


def links_csv(result: Indexed) -> Iterator[str]:
    cells = _cells(result)
    yield f"\ufeff{LINKS_HEADER}"
    columns = (result.src, result.dst, result.link_communities)
    for src, dst, community in zip(*(column.tolist() for column in columns), strict=True):
        yield f"{cells[src]},{cells[dst]},{community if community >= 0 else ''}\r\n"


def _cells(result: Indexed) -> list[str]:
    return list(map(_cell, result.names.to_pylist()))


def _cell(name: int | str) -> str:
    return str(name) if isinstance(name, int) else '"' + guarded(name).replace('"', '""') + '"'
