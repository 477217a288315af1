"""A result as one file for another tool."""

from collections.abc import Callable, Iterator

from lbh_spark.core.indexed import Indexed
from lbh_spark.results.export.csv import links_csv, memberships_csv
from lbh_spark.results.export.xml import gexf, graphml

WRITERS: dict[str, Callable[[Indexed], Iterator[str]]] = {
    "csv": memberships_csv,
    "links-csv": links_csv,
    "graphml": graphml,
    "gexf": gexf,
}
