"""A whole graph as one JSON object, as NetworkX, D3 and Cytoscape.js write it."""

import json
from dataclasses import replace
from typing import Any

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.structured.json_lines import DECODER, parse_name
from lbh_spark.io.read.text.collector import Collector, refuse_edge_list_flags
from lbh_spark.io.read.text.decoded import Text


def read_node_link(file: File, options: ReadOptions) -> Edges:
    refuse_edge_list_flags(file.path, "node-link JSON", options, columns=True)
    text = Text(file, options.encoding)
    nodes, links = _parse_graph(text)
    collector = Collector(text, options, place="item")
    keys = (options.source_column or "source", options.target_column or "target")
    ids = [_spell_id(node.pop("id", None)) for node in nodes]
    ends = [[link.pop(key, None) for key in keys] for link in links]
    # D3 may refer to a node by its place in the list, or by its name.
    named = {_spell_id(end) for pair in ends for end in pair}
    numbered = not named <= {*ids} and named <= {*map(str, range(len(nodes)))}
    for number, (id, node) in enumerate(zip(ids, nodes, strict=True)):
        label = id or parse_name(node.get("name"))
        collector.add_node(number + 1, str(number) if numbered else label, label, _flatten(node))
    for number, (pair, link) in enumerate(zip(ends, links, strict=True), 1):
        collector.add_edge(number, _spell_id(pair[0]), _spell_id(pair[1]), _flatten(link))
    quoted = any(type(end) is str for pair in ends for end in pair)
    return replace(collector.to_edges(by_label=numbered), typed_text=quoted)


def _parse_graph(text: Text) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    try:
        graph = DECODER.decode("".join(text.chunks()))
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"the JSON is malformed or truncated: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{text.file.path}: the JSON is nested too deeply") from None
    graph = graph["elements"] if isinstance(graph.get("elements"), dict) else graph
    nodes, links = graph.get("nodes", []), graph.get("links", graph.get("edges"))
    if not all(
        isinstance(own, list) and all(isinstance(item, dict) for item in own)
        for own in (nodes, links)
    ):
        raise InputError(
            f"{text.file.path}: node-link JSON needs nodes and links, as lists of objects"
        )
    return list(map(_unwrap, nodes)), list(map(_unwrap, links))


def _unwrap(item: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape.js keeps what it knows of a node or an edge under `data`."""
    wrapped = isinstance(item.get("data"), dict) and not {"id", "source"} & {*item}
    return item["data"] if wrapped else item


def _spell_id(value: Any) -> str | None:
    if isinstance(value, list):  # a tuple of NetworkX
        return f"({', '.join(map(str, value))})"
    return parse_name(value.get("id") if isinstance(value, dict) else value)


def _flatten(item: dict[str, Any]) -> dict[str, str]:
    plain = {key: value for key, value in item.items() if isinstance(value, str | bool)}
    return {
        key: str(own).lower() if isinstance(own, bool) else str(own) for key, own in plain.items()
    }
