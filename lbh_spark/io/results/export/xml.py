"""GraphML and GEXF, for Gephi and Cytoscape.

A node has `community` (its strongest, to colour by), `communities` (all of them), `memberships`
(their count) and, with `--known`, `community_label` (from its strongest labelled community).
With a table of nodes it also has `community_title`, and that table's columns.
An edge has `community`. -1 stands for none.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa

from lbh_spark.errors import InputError
from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.io.results.export.content import Exported

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ESCAPES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_NODE_ATTRIBUTES = {"community": "long", "communities": "string", "memberships": "long"}
# Layouts have radius 1, and viewers expect pixels.
_SCALE = 500


class _Attribute(NamedTuple):
    title: str
    kind: str


class _Node(NamedTuple):
    name: str  # escaped, as all text here is
    label: str
    values: dict[str, Any]  # by the attributes' keys
    position: list[float] | None


def render_graphml(exported: Exported) -> Iterator[str]:
    result, nodes = exported.graph, _list_nodes(exported)
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    axes = {} if result.positions is None else {"x": "double", "y": "double"}
    own = {name: _Attribute(name, kind) for name, kind in ({"label": "string"} | axes).items()}
    for key, (title, kind) in ({"label": own["label"]} | _list_attributes(exported) | own).items():
        yield f'<key id="{key}" for="node" attr.name="{title}" attr.type="{kind}"/>\n'
    yield '<key id="link" for="edge" attr.name="community" attr.type="long"/>\n'
    yield '<graph edgedefault="undirected">\n'
    for name, label, attributes, position in nodes:
        values = {"label": label, **attributes, **dict(zip(axes, position or (), strict=True))}
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())
        yield f'<node id="{name}">{data}</node>\n'
    for ends, community in _list_edges(result, nodes):
        yield f'<edge {ends}><data key="link">{community}</data></edge>\n'
    yield "</graph>\n</graphml>\n"


def render_gexf(exported: Exported) -> Iterator[str]:
    result, nodes = exported.graph, _list_nodes(exported)
    namespace = "http://www.gexf.net/1.2draft"
    yield _DECLARATION + f'<gexf xmlns="{namespace}" xmlns:viz="{namespace}/viz" version="1.2">\n'
    yield '<graph defaultedgetype="undirected" mode="static">\n<attributes class="node">\n'
    for key, (title, kind) in _list_attributes(exported).items():
        yield f'<attribute id="{key}" title="{title}" type="{kind}"/>\n'
    yield '</attributes>\n<attributes class="edge">\n'
    yield '<attribute id="community" title="community" type="long"/>\n</attributes>\n<nodes>\n'
    for name, label, values, position in nodes:
        place = '<viz:position x="{}" y="{}" z="0"/>'.format(*position) if position else ""
        yield f'<node id="{name}" label="{label}">{_render_attvalues(values)}{place}</node>\n'
    yield "</nodes>\n<edges>\n"
    for number, (ends, community) in enumerate(_list_edges(result, nodes)):
        yield f'<edge id="{number}" {ends}>{_render_attvalues({"community": community})}</edge>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def _list_attributes(exported: Exported) -> dict[str, _Attribute]:
    """Return the nodes' attributes by key. The user's are numbered, as a title may be any text."""
    kinds = _NODE_ATTRIBUTES | ({"community_label": "string"} if exported.graph.labels else {})
    if exported.attributes is not None:
        kinds |= {"community_title": "string"}
    attributes = {name: _Attribute(name, kind) for name, kind in kinds.items()}
    taken = {*kinds, "id", "label", "x", "y"}
    for number, field in enumerate(
        () if exported.attributes is None else exported.attributes.schema
    ):
        title = field.name
        while title.lower() in taken:
            title += "_"
        taken.add(title.lower())
        kind = {pa.int64(): "long", pa.float64(): "double"}.get(field.type, "string")
        attributes[f"a{number}"] = _Attribute(_escape_name(title), kind)
    return attributes


def _escape_name(name: str) -> str:
    if _NOT_XML.search(name):
        raise InputError(f"XML cannot hold the text {name!r:.80}; export it as CSV")
    return escape(name, _ESCAPES)


def _render_attvalues(values: dict[str, int | str]) -> str:
    listed = "".join(f'<attvalue for="{key}" value="{value}"/>' for key, value in values.items())
    return f"<attvalues>{listed}</attvalues>"


def _list_nodes(exported: Exported) -> list[_Node]:
    result = exported.graph
    names, positions = result.names.to_pylist(), result.node_positions()
    places = [None] * len(names) if positions is None else np.round(_SCALE * positions, 3).tolist()
    nodes, centre = list[_Node](), None if positions is None else [0.0, 0.0]
    columns = list(exported.attributes.to_pydict().values()) if exported.attributes else []
    linked = zip(names, result.communities_by_node(), places, strict=True)
    for name, ids, place in (*linked, *((name, [], centre) for name in result.isolated)):
        values = ((ids or [-1])[0], " ".join(map(str, ids)), len(ids))
        attributes: dict[str, int | str] = dict(zip(_NODE_ATTRIBUTES, values, strict=True))
        if result.labels:
            label = next(filter(None, map(result.labels.get, ids)), "")
            attributes["community_label"] = _escape_name(label)
        label = str(name)
        if exported.names and len(nodes) < len(names):
            label = exported.names[len(nodes)]
            attributes["community_title"] = _escape_name(exported.titles[ids[0]] if ids else "")
            attributes |= _format_values([column[len(nodes)] for column in columns])
        nodes.append(_Node(_escape_name(str(name)), _escape_name(label), attributes, place))
    return nodes


def _format_values(row: list[Any]) -> dict[str, Any]:
    values = ("|".join(value) or None if isinstance(value, list) else value for value in row)
    return {
        f"a{number}": _escape_name(value) if isinstance(value, str) else value
        for number, value in enumerate(values)
        if value is not None
    }


def _list_edges(result: IndexedResult, nodes: list[_Node]) -> Iterator[tuple[str, int]]:
    columns = (result.src, result.dst, result.link_communities)
    for src, dst, community in zip(*(column.tolist() for column in columns), strict=True):
        yield f'source="{nodes[src].name}" target="{nodes[dst].name}"', community
