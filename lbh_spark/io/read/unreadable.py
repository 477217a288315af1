"""Formats that would pass for edge lists. They are refused by name, with a way to convert them."""

import re
from collections.abc import Callable

_DOT = re.compile(
    r'(?is)(\s|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+(strict\s+)?(di)?graph\b\s*("[^"]*"|\w*)\s*\{'
)
_DIMACS = re.compile(r"(\s*+c\b[^\n]*+)*+\s*p\s+[a-z]+\s+[0-9]+\s+[0-9]+\s*\n")
_LGL_NODE = re.compile(r"(?m)^#[ \t]+(\S+)[ \t]*\n")
_LGL_LINK = re.compile(r"(?m)^([^#\s]\S*)([ \t]+[-+.0-9eE]+)?[ \t]*$")
_CYTOSCAPE = re.compile(r"(?i)(?!.*\b(source|target))(?=.*\binteraction\b).*\b(SUID|shared name)\b")


def _is_lgl(text: str) -> bool:
    """Each `# node` has its neighbours below it, and many of those have a turn of their own."""
    nodes, links = _LGL_NODE.findall(text), [name for name, _ in _LGL_LINK.findall(text)]
    lines = sum(bool(line.strip()) for line in text.splitlines())
    if len(nodes) < 3 or len(nodes) + len(links) < lines - 1 or len(nodes) > len(links):
        return False
    leading = re.match(r"(\s*#[^\n]*)*", text)
    return bool(leading and leading[0].count("#") == 1 and ({*nodes} & {*links} or len(nodes) > 20))


_FORMATS: dict[str, tuple[Callable[[str], object], str]] = {
    "Graphviz's DOT": (_DOT.match, "convert it with Graphviz: gv2gml FILE > graph.gml"),
    "DIMACS": (
        _DIMACS.match,
        "convert it: awk '$1 ~ /^[ea]$/ {print $2, $3, $4}' FILE > edges.txt",
    ),
    "LGL": (
        _is_lgl,
        "convert it: awk '/^#/ {node = $2; next} NF {print node, $0}' FILE > edges.txt",
    ),
    "Cytoscape's edge table": (
        _CYTOSCAPE.match,
        "it has both ends in one column, so export the network as SIF or GraphML instead",
    ),
}


def explain_unreadable(start: str) -> str | None:
    """Name the format that a file's start is in and say what to do, if it is one of these."""
    text = re.sub(r"\r\n?", "\n", start)
    found = (
        f"{name}, which is not read; {cure}"
        for name, (test, cure) in _FORMATS.items()
        if test(text)
    )
    return next(found, None)
