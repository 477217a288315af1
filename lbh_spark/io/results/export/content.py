"""What an export says of a result."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.graph.ids import find_names
from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.interpretation.attributes import spread_rows


class Exported(NamedTuple):
    tables: dict[str, pa.Table]
    graph: IndexedResult
    titles: dict[int, str]  # by community id
    attributes: pa.Table | None  # a row for each of the graph's names, if the nodes are described
    names: list[str] | None  # what people see, for each of those

    @classmethod
    def of(cls, tables: dict[str, pa.Table], run: dict[str, Any]) -> "Exported":
        graph, communities = IndexedResult.of(tables), tables["communities"]
        titles = dict(
            zip(*communities.select(["community", "title"]).to_pydict().values(), strict=True)
        )
        if "nodes" not in tables:
            return cls(tables, graph, titles, None, None)
        table, count = tables["nodes"], len(graph.names)
        nodes = find_names(table["node"].combine_chunks(), graph.names)
        attributes = table.take(spread_rows(pa.array(np.arange(len(table))), nodes, count))
        names, column = list(map(str, graph.names.to_pylist())), run["name_column"]
        if column:
            names = [
                own or id for own, id in zip(attributes[column].to_pylist(), names, strict=True)
            ]
        attributes = attributes.drop_columns(["node", *filter(None, [column])])
        return cls(tables, graph, titles, attributes, names)
