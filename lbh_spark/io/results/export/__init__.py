"""A result as one file for another tool."""

from collections.abc import Callable, Iterator
from functools import partial

from lbh_spark.io.results.export.content import Exported
from lbh_spark.io.results.export.csv import render_links, render_memberships, render_table
from lbh_spark.io.results.export.xml import render_gexf, render_graphml

WRITERS: dict[str, Callable[[Exported], Iterator[str]]] = {
    "csv": render_memberships,
    "links-csv": render_links,
    **{
        f"{name}-csv": partial(render_table, name)
        for name in ("communities", "profiles", "bridges")
    },
    "graphml": render_graphml,
    "gexf": render_gexf,
}
