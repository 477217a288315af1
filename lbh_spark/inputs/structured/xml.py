"""GraphML and GEXF, streamed through Expat with entity declarations refused."""

import re
from typing import NamedTuple
from xml.parsers import expat

from lbh_spark.config.reading import ReadOptions
from lbh_spark.inputs.delimited.tokens import LONGEST_LINE
from lbh_spark.inputs.files import File
from lbh_spark.inputs.structured.collector import Collector, refuse_edge_list_flags
from lbh_spark.inputs.structured.text import Text
from lbh_spark.rows.edges import Edges

_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")
_DEEPEST = 256


class _Element(NamedTuple):
    tag: str
    line: int
    attributes: dict[str, str]
    values: dict[str, str]  # of its `data` children, by their keys' names


def read_xml(file: File, options: ReadOptions) -> Edges:
    refuse_edge_list_flags(file.path, "XML", options, columns=False)
    declared = _DECLARED.match(file.start(200))
    text = Text(file, options.encoding or (declared[1].decode() if declared else None))
    return _Reader(text, Collector(text, options)).read()


class _Reader:
    def __init__(self, text: Text, found: Collector) -> None:
        self._text, self._found = text, found
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._characters, self._entity
        parser.SkippedEntityHandler = self._entity
        self._open: list[_Element] = []
        self._content: list[str] = []
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, str] = {}
        self._graphs = self._nodes = self._since_a_tag = 0
        # igraph numbers its nodes n0, n1 and so on, and keeps their names in an attribute.
        self._numbered = True

    def read(self) -> Edges:
        try:
            for chunk in self._text.chunks():
                if self._since_a_tag > LONGEST_LINE:
                    raise self._text.too_long(self._parser.CurrentLineNumber, "tag or its text")
                self._since_a_tag += len(chunk)
                self._parser.Parse(chunk.encode(errors="replace"), False)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            problem = f"the XML is malformed or truncated: {expat.ErrorString(error.code)}"
            raise self._text.error(error.lineno, problem) from None
        return self._found.edges(by_label=self._numbered)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2], self._parser.CurrentLineNumber
        self._since_a_tag, self._content = 0, []
        self._graphs += tag == "graph" and len(self._open) == 1
        if not self._open and tag not in ("graphml", "gexf"):
            raise self._text.error(line, f"only GraphML and GEXF can be read, not {name!r:.40}")
        if self._graphs > 1 or len(self._open) > _DEEPEST:
            raise self._text.error(
                line, "a second graph" if self._graphs > 1 else "nested too deeply"
            )
        if tag == "key" and "id" in attributes:
            self._key_names[attributes["id"]] = attributes.get("attr.name", attributes["id"])
        if tag == "attribute" and self._open[-1].attributes.get("class") == "edge":
            key = attributes.get("id", "")
            self._key_names[key] = attributes.get("title", key)
        self._open.append(_Element(tag, line, attributes, {}))

    def _end(self, _: str) -> None:
        self._since_a_tag = 0
        tag, line, attributes, values = self._open.pop()
        parent = self._open[-1] if self._open else None
        if tag == "data" and parent:
            key = attributes.get("key", "")
            parent.values[self._key_names.get(key, key)] = "".join(self._content)
        elif tag == "attvalue" and len(self._open) > 1 and self._open[-2].tag == "edge":
            key = attributes.get("for") or attributes.get("id", "")
            self._open[-2].values[self._key_names.get(key, key)] = attributes.get("value", "")
        elif tag == "default" and parent and self._is_for_edges(parent):
            name = self._key_names.get(parent.attributes.get("id", ""), "")
            self._defaults[name] = "".join(self._content)
        elif parent is None or parent.tag not in ("graph", "nodes", "edges"):
            return
        elif tag == "node":
            self._numbered &= attributes.get("id") == f"n{self._nodes}"
            self._nodes += 1
            self._found.node(line, attributes.get("id"), values.get("name"))
        elif tag == "edge":
            own = {"weight": attributes["weight"]} if "weight" in attributes else {}
            ends = attributes.get("source"), attributes.get("target")
            self._found.edge(line, *ends, self._defaults | values | own, self._usual)
        elif tag == "hyperedge":
            self._found.bad(line, "a hyperedge is no pair of nodes")

    def _is_for_edges(self, key: _Element) -> bool:
        if key.tag == "attribute":
            return self._open[-2].attributes.get("class") == "edge"
        return key.attributes.get("for", "all") in ("edge", "all")

    @property
    def _usual(self) -> str | None:
        """Gephi leaves a weight of 1 out."""
        return "1" if self._open[0].tag == "gexf" else None

    def _characters(self, content: str) -> None:
        self._content.append(content)

    def _entity(self, *_: object) -> None:
        problem = "XML entities are refused, since they can expand without limit"
        raise self._text.error(self._parser.CurrentLineNumber, problem)
