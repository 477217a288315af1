"""GraphML and GEXF, for Gephi and Cytoscape.

A node has `community`, its strongest, to colour by; `communities`, all of them; and
`memberships`, their count; and with `--known`, `community_label`, that of its strongest
community that has one. An edge has `community`. -1 stands for none.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from lbh_spark.core.indexed import Indexed
from lbh_spark.errors import InputError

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


def graphml(result: Indexed) -> Iterator[str]:
    nodes = _nodes(result)
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    axes = {} if result.positions is None else {"x": "double", "y": "double"}
    for name, kind in ({"label": "string"} | _attributes(result) | axes).items():
        yield f'<key id="{name}" for="node" attr.name="{name}" attr.type="{kind}"/>\n'
    yield '<key id="link" for="edge" attr.name="community" attr.type="long"/>\n'
    yield '<graph edgedefault="undirected">\n'
    for name, own, position in nodes:
        values = {"label": name, **own, **dict(zip(axes, position or (), strict=True))}
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())
        yield f'<node id="{name}">{data}</node>\n'
    for ends, community in _edges(result, nodes):
        yield f'<edge {ends}><data key="link">{community}</data></edge>\n'
    yield "</graph>\n</graphml>\n"


def gexf(result: Indexed) -> Iterator[str]:
    nodes, home = _nodes(result), "http://www.gexf.net/1.2draft"
    yield _DECLARATION + f'<gexf xmlns="{home}" xmlns:viz="{home}/viz" version="1.2">\n'
    yield '<graph defaultedgetype="undirected" mode="static">\n<attributes class="node">\n'
    for name, kind in _attributes(result).items():
        yield f'<attribute id="{name}" title="{name}" type="{kind}"/>\n'
    yield '</attributes>\n<attributes class="edge">\n'
    yield '<attribute id="community" title="community" type="long"/>\n</attributes>\n<nodes>\n'
    for name, values, position in nodes:
        place = '<viz:position x="{}" y="{}" z="0"/>'.format(*position) if position else ""
        yield f'<node id="{name}" label="{name}">{_attvalues(values)}{place}</node>\n'
    yield "</nodes>\n<edges>\n"
    for number, (ends, community) in enumerate(_edges(result, nodes)):
        yield f'<edge id="{number}" {ends}>{_attvalues({"community": community})}</edge>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def _attributes(result: Indexed) -> dict[str, str]:
    return _NODE_ATTRIBUTES | ({"community_label": "string"} if result.labels else {})


def _text(name: str) -> str:
    if _NOT_XML.search(name):
        raise InputError(f"XML cannot hold the name {name!r:.80}; export it as CSV")
    return escape(name, _ESCAPES)


def _attvalues(values: dict[str, int | str]) -> str:
    listed = "".join(f'<attvalue for="{key}" value="{value}"/>' for key, value in values.items())
    return f"<attvalues>{listed}</attvalues>"


def _nodes(result: Indexed) -> list[_Node]:
    names, positions = result.names.to_pylist(), result.node_positions()
    places = [None] * len(names) if positions is None else np.round(_SCALE * positions, 3).tolist()
    nodes, centre = [], None if positions is None else [0.0, 0.0]
    linked = zip(names, result.by_node(result.communities), places, strict=True)
    for name, held, place in (*linked, *((name, [], centre) for name in result.isolated)):
        values = ((held or [-1])[0], " ".join(map(str, held)), len(held))
        own: dict[str, int | str] = dict(zip(_NODE_ATTRIBUTES, values, strict=True))
        if result.labels:
            own["community_label"] = _text(next(filter(None, map(result.labels.get, held)), ""))
        nodes.append(_Node(_text(str(name)), own, place))
    return nodes


def _edges(result: Indexed, nodes: list[_Node]) -> Iterator[tuple[str, int]]:
    columns = (result.src, result.dst, result.link_communities)
    for src, dst, community in zip(*(column.tolist() for column in columns), strict=True):
        yield f'source="{nodes[src].name}" target="{nodes[dst].name}"', community
