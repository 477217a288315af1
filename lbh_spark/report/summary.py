"""A result in a few lines of HTML, for notebooks."""

from html import escape
from typing import Any

import pyarrow as pa

from lbh_spark.graph.indexed_result import community_labels

_ROWS = 10


def render_summary(communities: pa.Table, run: dict[str, Any]) -> str:
    count, nodes = run["communities"], run["nodes"]
    rows, labels = [], community_labels(communities.slice(0, _ROWS))
    largest = communities.slice(0, _ROWS).select(["community", "size", "central"])
    for id, size, central in zip(*largest, strict=True):
        names = [escape(str(name)[:40]) for name in central.as_py()]
        listed = ", ".join(names + ["…"] * (size.as_py() > len(names)))
        if id.as_py() in labels:
            listed = f"<b>{escape(labels[id.as_py()][:40])}</b>: {listed}"
        rows.append(
            f"<tr><td>{id}</td><td>{size}</td><td style='text-align:left'>{listed}</td></tr>"
        )
    warning = " <b>They are no better than chance.</b>" * (run["better_than_chance"] is False)
    if lone := run.get("isolated_nodes"):
        warning += f" {lone:,} more nodes have no edge."
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        f"<div class='tex2jax_ignore mathjax_ignore'><p><b>{count:,} communities</b> of {nodes:,} "
        f"nodes and {run['edges']:,} edges. {run['covered_nodes'] / nodes:.0%} of nodes are in a "
        f"community, and {run['overlapping_nodes'] / nodes:.0%} in several.{warning}</p><table>"
        "<tr><th>Community</th><th>Nodes</th><th style='text-align:left'>Central members</th></tr>"
        f"{''.join(rows)}</table>"
        + (f"<p>and {count - _ROWS:,} smaller ones</p>" if count > _ROWS else "")
        + "</div>"
    )
