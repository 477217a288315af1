"""What `detect` returns. Optional packages are imported by the methods that need them."""

import os
from collections.abc import Hashable, Mapping
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from lbh_spark.engines.frames import is_connect, is_native, to_frame
from lbh_spark.engines.graphframes import missing_jar
from lbh_spark.engines.session import running_session
from lbh_spark.errors import InputError, RunError
from lbh_spark.results.stored import Tables
from lbh_spark.storage.sessions import session_for_files

if TYPE_CHECKING:
    from graphframes import GraphFrame
    from matplotlib.axes import Axes
    from pandas import DataFrame as PandasFrame
    from pyspark.sql import DataFrame, SparkSession


class Result:
    """The communities of one run. `run` is what `run.json` holds."""

    def __init__(
        self,
        tables: Mapping[str, pa.Table],
        run: dict[str, Any],
        nodes: Mapping[int | str, Hashable] | None = None,
    ) -> None:
        self._tables = tables if isinstance(tables, Tables) else Tables(tables)
        self._nodes = nodes  # a graph object's own nodes, by their names in the tables
        self.run = run

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """The result in an output folder. Each table is read when it is first needed."""
        from lbh_spark.results.load import open_result

        location = os.fsdecode(folder)
        with session_for_files(location) as spark:
            return cls(*open_result(location, spark))

    @cached_property
    def communities(self) -> list[list[Any]]:
        """The members of each community, in the order of `communities.txt`."""
        members: dict[int, list[Any]] = {}
        for node, community in self._memberships():
            members.setdefault(community, []).append(node)
        return list(members.values())

    def communities_of(self, node: Hashable) -> list[int]:
        """The ids of a node's communities, the strongest first. KeyError if the input lacks it.

        An id is a position in `communities`, unless the run kept ids from a `previous` one.
        """
        if node not in self._held:
            if str(node) in map(str, self._isolated):
                return []
            raise KeyError(
                f"{node!r} is no node of the graph, whose nodes are like {next(iter(self._held))!r}"
            )
        return list(self._held[node])

    @cached_property
    def overlapping_nodes(self) -> list[Any]:
        """The nodes that are in more than one community."""
        return [node for node, held in self._held.items() if len(held) > 1]

    def to_pandas(self, table: str = "memberships") -> "PandasFrame":
        """A table of the output folder. Columns of ids stay integers where some are missing."""
        import pandas as pd

        self._check(table)
        chosen = self._tables[table]
        frame = chosen.to_pandas()
        for name, column in zip(chosen.column_names, chosen.columns, strict=True):
            kind = getattr(column.type, "value_type", column.type)
            if kind == pa.uuid() or self._is_wide(kind):
                frame[name] = pd.Series(self._values(column), dtype=object)
            elif column.null_count and pa.types.is_integer(column.type):
                unsigned = column.type == pa.uint64()
                frame[name] = (
                    pd.array(column.to_pylist(), "UInt64")
                    if unsigned
                    else column.cast(pa.int64()).to_pandas(types_mapper=lambda _: pd.Int64Dtype())
                )
        return frame

    def to_polars(self, table: str = "memberships") -> Any:
        """The same for Polars, which alone has a type for ids of 128 bits."""
        polars = _optional("polars", "to_polars")
        self._check(table)
        chosen, kinds = self._tables[table], {}
        for at, field in enumerate(chosen.schema):
            if self._is_wide(kind := getattr(field.type, "value_type", field.type)):
                wide = polars.Int128 if self.run["id_type"] == "int128" else polars.UInt128
                text = pa.string() if kind == field.type else pa.large_list(pa.string())
                chosen = chosen.set_column(at, field.name, chosen[at].cast(text))
                kinds[field.name] = wide if kind == field.type else polars.List(wide)
        return polars.from_arrow(chosen).cast(kinds)

    def to_spark(
        self, table: str = "memberships", spark: "SparkSession | None" = None
    ) -> "DataFrame":
        """A table of the output folder as a DataFrame of `spark`, or of the running session.

        The executors read it from that folder, if it is still there and they can see it.
        """
        self._check(table)
        spark, find = _session(spark), self._tables.find
        if (
            find
            and is_native(self._tables.sources[table].schema)
            and (folder := find(table, spark))
        ):
            return spark.read.parquet(folder)
        return to_frame(spark, self._tables[table])

    def to_graphframe(self, spark: "SparkSession | None" = None) -> "GraphFrame":
        """Vertices `id, communities, belonging` and edges `src, dst, community, position`.

        The session needs the GraphFrames jar. Without it, `RunError` says how to get it.
        """
        from graphframes import GraphFrame

        from lbh_spark.results.graph_tables import edges_table, vertices_table

        spark = _session(spark)
        if not is_connect(spark) and (remedy := missing_jar(spark)):
            raise RunError(f"to_graphframe needs the GraphFrames jar: {remedy}")
        links = self._tables["links"]
        vertices = vertices_table(self._tables)
        return GraphFrame(to_frame(spark, vertices), to_frame(spark, edges_table(links)))

    def to_networkx(self, graph: Any = None) -> Any:
        """A copy of `graph`, or the simple graph that was read, with attributes.

        Nodes get `communities`, as `communities_of` lists them. Edges get `community`, which is
        None for a neutral link.
        """
        networkx = _optional("networkx", "to_networkx")
        links = self._tables["links"]
        ends = zip(self._own(links["src"]), self._own(links["dst"]), strict=True)
        labels = dict(zip(ends, links["community"].to_pylist(), strict=True))
        if graph is None:
            graph = networkx.Graph(list(labels))
            graph.add_nodes_from(self._held)
        else:
            graph = graph.copy()
        if missing := [node for node, held in self._held.items() if held and node not in graph]:
            raise InputError(f"the graph lacks the result's node {missing[0]!r:.80}")
        for node, attributes in graph.nodes(data=True):
            attributes["communities"] = list(self._held.get(node, ()))
        for source, target, attributes in graph.edges(data=True):
            attributes["community"] = labels.get((source, target), labels.get((target, source)))
        return graph

    def to_cdlib(self, graph: Any = None) -> Any:
        """A CDlib `NodeClustering` of `graph`, or of the simple graph that was read."""
        cdlib, parameters = _optional("cdlib", "to_cdlib"), self.run["parameters"]
        graph = self.to_networkx() if graph is None else graph
        communities = [list(members) for members in self.communities]
        return cdlib.NodeClustering(communities, graph, parameters["method"], parameters, True)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the link layout, coloured by community, on Matplotlib axes."""
        from lbh_spark.report.plot import draw_layout

        _optional("matplotlib", "plot")
        return draw_layout(self._tables["links"], ax)

    def __repr__(self) -> str:
        return f"<Result: {self.run['communities']:,} communities of {self.run['nodes']:,} nodes>"

    def _repr_html_(self) -> str:
        from lbh_spark.report.summary import summary_html

        return summary_html(self._tables["communities"], self.run)

    @cached_property
    def _held(self) -> dict[Hashable, list[int]]:
        from lbh_spark.core.indexed import Indexed
        from lbh_spark.results.graph_tables import every_node

        indexed, ids = Indexed.of(self._tables), self._own(every_node(self._tables)[0])
        held = dict(zip(ids, indexed.by_node(indexed.communities), strict=True))
        return held | {node: [] for node in self._isolated}

    @cached_property
    def _isolated(self) -> list[Any]:
        return self._own(self._tables["isolated"]["node"]) if "isolated" in self._tables else []

    def _memberships(self) -> list[tuple[Hashable, int]]:
        table = self._tables["memberships"]
        return list(zip(self._own(table["node"]), table["community"].to_pylist(), strict=True))

    def _own(self, names: pa.Array | pa.ChunkedArray) -> list[Any]:
        listed = self._values(names)
        return [self._nodes[name] for name in listed] if self._nodes else listed

    def _values(self, ids: pa.Array | pa.ChunkedArray) -> list[Any]:
        values = ids.to_pylist()
        if not self._is_wide(getattr(ids.type, "value_type", ids.type)):
            return values
        return [list(map(int, own)) if isinstance(own, list) else int(own) for own in values]

    def _is_wide(self, kind: pa.DataType) -> bool:
        """Whether it stands for integers of 128 bits, which are stored as decimals."""
        return pa.types.is_decimal(kind) and self.run.get("id_type") in ("int128", "uint128")

    def _check(self, name: str) -> None:
        if name not in self._tables:
            raise InputError(f"there is no table {name!r}; choose from {', '.join(self._tables)}")


def _optional(package: str, feature: str) -> Any:
    try:
        return import_module(package)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"{feature}() needs {package}: pip install {package}") from error


def _session(given: "SparkSession | None") -> "SparkSession":
    spark = given or running_session()
    if spark is None:
        raise InputError(
            "no SparkSession is running; start one with SparkSession.builder.getOrCreate()"
        )
    return spark
