"""GraphML and GEXF, for Gephi and Cytoscape.

A node has `community` (its strongest, to colour by), `communities` (all of them), `memberships`
(their count) and, with `--known`, `community_label` (from its strongest labelled community).
An edge has `community`. -1 stands for none.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from lbh_spark.errors import InputError
from lbh_spark.graph.indexed_result import IndexedResult

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ESCAPES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_NODE_ATTRIBUTES = {"community": "long", "communities": "string", "memberships": "long"}
# Layouts have radius 1, and viewers expect pixels.
_SCALE = 500


class _Node(NamedTuple):
    name: str  # escaped
    values: dict[str, int | str]
    position: list[float] | None


def render_graphml(result: IndexedResult) -> Iterator[str]:
    nodes = _list_nodes(result)
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    axes = {} if result.positions is None else {"x": "double", "y": "double"}
    for name, kind in ({"label": "string"} | _attribute_types(result) | axes).items():
        yield f'<key id="{name}" for="node" attr.name="{name}" attr.type="{kind}"/>\n'
    yield '<key id="link" for="edge" attr.name="community" attr.type="long"/>\n'
    yield '<graph edgedefault="undirected">\n'
    for name, attributes, position in nodes:
        values = {"label": name, **attributes, **dict(zip(axes, position or (), strict=True))}
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())
        yield f'<node id="{name}">{data}</node>\n'
    for ends, community in _list_edges(result, nodes):
        yield f'<edge {ends}><data key="link">{community}</data></edge>\n'
    yield "</graph>\n</graphml>\n"


def render_gexf(result: IndexedResult) -> Iterator[str]:
    nodes, namespace = _list_nodes(result), "http://www.gexf.net/1.2draft"
    yield _DECLARATION + f'<gexf xmlns="{namespace}" xmlns:viz="{namespace}/viz" version="1.2">\n'
    yield '<graph defaultedgetype="undirected" mode="static">\n<attributes class="node">\n'
    for name, kind in _attribute_types(result).items():
        yield f'<attribute id="{name}" title="{name}" type="{kind}"/>\n'
    yield '</attributes>\n<attributes class="edge">\n'
    yield '<attribute id="community" title="community" type="long"/>\n</attributes>\n<nodes>\n'
    for name, values, position in nodes:
        place = '<viz:position x="{}" y="{}" z="0"/>'.format(*position) if position else ""
        yield f'<node id="{name}" label="{name}">{_render_attvalues(values)}{place}</node>\n'
    yield "</nodes>\n<edges>\n"
    for number, (ends, community) in enumerate(_list_edges(result, nodes)):
        yield f'<edge id="{number}" {ends}>{_render_attvalues({"community": community})}</edge>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def _attribute_types(result: IndexedResult) -> dict[str, str]:
    return _NODE_ATTRIBUTES | ({"community_label": "string"} if result.labels else {})


def _escape_name(name: str) -> str:
    if _NOT_XML.search(name):
        raise InputError(f"XML cannot hold the name {name!r:.80}; export it as CSV")
    return escape(name, _ESCAPES)


def _render_attvalues(values: dict[str, int | str]) -> str:
    listed = "".join(f'<attvalue for="{key}" value="{value}"/>' for key, value in values.items())
    return f"<attvalues>{listed}</attvalues>"


def _list_nodes(result: IndexedResult) -> list[_Node]:
    names, positions = result.names.to_pylist(), result.node_positions()
    places = [None] * len(names) if positions is None else np.round(_SCALE * positions, 3).tolist()
    nodes, centre = [], None if positions is None else [0.0, 0.0]
    linked = zip(names, result.communities_by_node(), places, strict=True)
    for name, ids, place in (*linked, *((name, [], centre) for name in result.isolated)):
        values = ((ids or [-1])[0], " ".join(map(str, ids)), len(ids))
        attributes: dict[str, int | str] = dict(zip(_NODE_ATTRIBUTES, values, strict=True))
        if result.labels:
            label = next(filter(None, map(result.labels.get, ids)), "")
            attributes["community_label"] = _escape_name(label)
        nodes.append(_Node(_escape_name(str(name)), attributes, place))
    return nodes


def _list_edges(result: IndexedResult, nodes: list[_Node]) -> Iterator[tuple[str, int]]:
    columns = (result.src, result.dst, result.link_communities)
    for src, dst, community in zip(*(column.tolist() for column in columns), strict=True):
        yield f'source="{nodes[src].name}" target="{nodes[dst].name}"', community
