"""A result in a few lines of HTML, for notebooks."""

from html import escape
from typing import Any

import pyarrow as pa

from lbh_spark.graph.indexed_result import list_titles
from lbh_spark.text import format_share

_ROWS = 10


def render_summary(communities: pa.Table, run: dict[str, Any]) -> str:
    count, nodes = run["communities"], run["nodes"]
    largest, titles = communities.slice(0, _ROWS), list_titles(communities, _ROWS)
    rows = [
        f"<tr><td>{id}</td><td>{size}</td>"
        f"<td style='text-align:left'>{escape(title[:200])}</td></tr>"
        for id, size, title in zip(largest["community"], largest["size"], titles, strict=True)
    ]
    warning = " <b>They are no better than chance.</b>" * (run["better_than_chance"] is False)
    if lone := run.get("isolated_nodes"):
        warning += f" {lone:,} more nodes have no edge."
    covered, overlapping = (
        format_share(run[key] / nodes, 0) for key in ("covered_nodes", "overlapping_nodes")
    )
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        f"<div class='tex2jax_ignore mathjax_ignore'><p><b>{count:,} communities</b> of {nodes:,} "
        f"nodes and {run['edges']:,} edges. {covered} of nodes are in a "
        f"community, and {overlapping} in several.{warning}</p><table>"
        "<tr><th>Community</th><th>Nodes</th><th style='text-align:left'>Title</th></tr>"
        f"{''.join(rows)}</table>"
        + (f"<p>and {count - _ROWS:,} smaller ones</p>" if count > _ROWS else "")
        + "</div>"
    )
