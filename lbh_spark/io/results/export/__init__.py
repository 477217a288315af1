"""A result as one file for another tool."""

from collections.abc import Callable, Iterator

from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.io.results.export.csv import render_links, render_memberships
from lbh_spark.io.results.export.xml import render_gexf, render_graphml

WRITERS: dict[str, Callable[[IndexedResult], Iterator[str]]] = {
    "csv": render_memberships,
    "links-csv": render_links,
    "graphml": render_graphml,
    "gexf": render_gexf,
}
