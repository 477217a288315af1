"""GraphML and GEXF, streamed through Expat with entity declarations refused."""

import re
from typing import NamedTuple
from xml.parsers import expat

from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.text.collector import Collector, refuse_edge_list_flags
from lbh_spark.io.read.text.decoded import Text
from lbh_spark.io.read.text.encoding import LONGEST_LINE

_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")
_DEEPEST = 256


class _Element(NamedTuple):
    tag: str
    line: int
    attributes: dict[str, str]
    values: dict[str, str]  # of its `data` children, by their keys' names


def read_xml(file: File, options: ReadOptions) -> Edges:
    refuse_edge_list_flags(file.path, "XML", options, columns=False)
    declared = _DECLARED.match(file.read_start(200))
    text = Text(file, options.encoding or (declared[1].decode() if declared else None))
    return _Reader(text, Collector(text, options)).read()


class _Reader:
    def __init__(self, text: Text, collector: Collector) -> None:
        self._text, self._collector = text, collector
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler = self._start_element
        parser.EndElementHandler = self._end_element
        parser.CharacterDataHandler = self._add_text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        self._open: list[_Element] = []
        self._content: list[str] = []
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._graphs = self._nodes = self._chars_since_tag = 0
        # igraph numbers its nodes n0, n1 and so on, and keeps their names in an attribute.
        self._numbered = True

    def read(self) -> Edges:
        try:
            for chunk in self._text.chunks():
                if self._chars_since_tag > LONGEST_LINE:
                    line = self._parser.CurrentLineNumber
                    raise self._text.too_long_error(line, "tag or its text")
                self._chars_since_tag += len(chunk)
                self._parser.Parse(chunk.encode(errors="replace"), False)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            problem = f"the XML is malformed or truncated: {expat.ErrorString(error.code)}"
            raise self._text.error(error.lineno, problem) from None
        return self._collector.to_edges(by_label=self._numbered)

    def _start_element(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2], self._parser.CurrentLineNumber
        self._chars_since_tag, self._content = 0, []
        self._graphs += tag == "graph" and len(self._open) == 1
        if not self._open and tag not in ("graphml", "gexf"):
            raise self._text.error(line, f"only GraphML and GEXF can be read, not {name!r:.40}")
        if self._graphs > 1 or len(self._open) > _DEEPEST:
            problem = "a second graph" if self._graphs > 1 else "nested too deeply"
            raise self._text.error(line, problem)
        if tag == "key" and "id" in attributes:
            self._key_names[attributes["id"]] = attributes.get("attr.name", attributes["id"])
        if tag == "attribute":  # GEXF's nodes and edges each number their own
            key, owner = attributes.get("id", ""), self._open[-1].attributes.get("class")
            self._key_names[f"{owner} {key}"] = attributes.get("title", key)
        self._open.append(_Element(tag, line, attributes, {}))

    def _end_element(self, _: str) -> None:
        self._chars_since_tag = 0
        tag, line, attributes, values = self._open.pop()
        parent = self._open[-1] if self._open else None
        if tag == "data" and parent:
            key = attributes.get("key", "")
            parent.values[self._key_names.get(key, key)] = "".join(self._content)
        elif tag == "attvalue" and len(self._open) > 1:
            key, owner = attributes.get("for") or attributes.get("id", ""), self._open[-2]
            name = self._key_names.get(f"{owner.tag} {key}", key)
            owner.values[name] = attributes.get("value", "")
        elif tag == "default" and parent:
            self._set_default(parent, "".join(self._content))
        elif parent is None or parent.tag not in ("graph", "nodes", "edges"):
            return
        elif tag == "node":
            self._numbered &= attributes.get("id") == f"n{self._nodes}"
            self._nodes += 1
            own = {"label": attributes["label"]} if "label" in attributes else {}
            described = own | self._defaults["node"] | values
            self._collector.add_node(line, attributes.get("id"), values.get("name"), described)
        elif tag == "edge":
            own = {"weight": attributes["weight"]} if "weight" in attributes else {}
            ends = attributes.get("source"), attributes.get("target")
            values = self._defaults["edge"] | values | own
            self._collector.add_edge(line, *ends, values, self._default_weight)
        elif tag == "hyperedge":
            self._collector.reject(line, "a hyperedge is no pair of nodes")

    def _set_default(self, key: _Element, value: str) -> None:
        id, owner = key.attributes.get("id", ""), key.attributes.get("for", "all")
        if key.tag == "attribute":
            owner = self._open[-2].attributes.get("class", "")
            id = f"{owner} {id}"
        for kind, defaults in self._defaults.items():
            if owner in (kind, "all"):
                defaults[self._key_names.get(id, "")] = value

    @property
    def _default_weight(self) -> str | None:
        """The weight of an edge that states none: 1 in GEXF, since Gephi leaves that value out."""
        return "1" if self._open[0].tag == "gexf" else None

    def _add_text(self, content: str) -> None:
        self._content.append(content)

    def _refuse_entity(self, *_: object) -> None:
        problem = "XML entities are refused, since they can expand without limit"
        raise self._text.error(self._parser.CurrentLineNumber, problem)
