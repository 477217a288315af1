"""GML. NetworkX's parser refuses repeated edges, repeated labels and UTF-8, which are common."""

import re
from collections.abc import Iterator
from html.entities import name2codepoint

from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.text.collector import Collector, refuse_edge_list_flags
from lbh_spark.io.read.text.decoded import Text
from lbh_spark.io.read.text.encoding import LONGEST_LINE

_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#x([0-9A-Fa-f]{1,6})|(\w+));")
_DEEPEST = 64


def read_gml(file: File, options: ReadOptions) -> Edges:
    refuse_edge_list_flags(file.path, "GML", options, columns=False)
    text = Text(file, options.encoding)
    collector, graphs = Collector(text, options), 0
    # The key, first line and plain values of each list that is open.
    opened: list[tuple[str, int, dict[str, str]]] = [("", 0, {})]
    key, line = None, 1
    for line, token in _tokenize(text):
        if key is None and token == "]" and len(opened) > 1:
            kind, start, values = opened.pop()
            if len(opened) == 2 and kind == "node":
                label = values.get("label") or values.get("name")
                collector.add_node(start, values.pop("id", None), label, values)
            elif len(opened) == 2 and kind == "edge":
                ends = values.pop("source", None), values.pop("target", None)
                collector.add_edge(start, *ends, values)
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            wanted = "a key" if key is None else f"a value for {key!r:.40}"
            raise text.error(line, f"GML needs {wanted} here, not {token!r:.40}")
        elif token == "[":
            graphs += len(opened) == 1 and key == "graph"
            if graphs > 1 or len(opened) > _DEEPEST:
                raise text.error(line, "a second graph" if graphs > 1 else "lists nest too deeply")
            opened.append((key, line, {}))
            key = None
        else:
            if key in ("id", "source", "target") and key in opened[-1][2]:
                raise text.error(line, f"{key!r} is given twice")
            value = _ENTITY.sub(_decode_entity, token[1:-1]) if token[0] == '"' else token
            opened[-1][2][key] = value
            key = None
    if key is not None or len(opened) > 1:
        raise text.error(line, "the file ends inside a list, so it may be truncated")
    return collector.to_edges(by_label=True)


def _tokenize(text: Text) -> Iterator[tuple[int, str]]:
    """Yield each token with its line number. A string may run over several lines."""
    unfinished: list[str] = []
    start = length = 0
    for number, line in text.lines():
        if unfinished:
            unfinished.append(line)
            length += len(line) + 1
            if length > LONGEST_LINE:
                raise text.too_long_error(start, "string")
            if '"' not in line:
                continue
            line, unfinished = "\n".join(unfinished), []
        for token in _TOKEN.findall(line):
            if token[0] == '"' and (len(token) == 1 or token[-1] != '"'):
                unfinished, start, length = [token], number, len(token)
            elif token[0] != "#":
                yield number, token
    if unfinished:
        raise text.error(start, "a quote is never closed")


def _decode_entity(entity: re.Match[str]) -> str:
    """Decode an entity. `html.unescape` drops control characters and needs no semicolon."""
    decimal, hexadecimal, name = entity.groups()
    base = 10 if decimal else 16
    code = name2codepoint.get(name, -1) if name else int(decimal or hexadecimal, base)
    return chr(code) if 0 <= code <= 0x10FFFF else entity[0]
