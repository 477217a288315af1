"""What `detect` returns. Optional packages are imported by the methods that need them."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError, RunError
from lbh_spark.graph.ids import spell_id
from lbh_spark.io.results.lazy_tables import Tables
from lbh_spark.io.results.portable import to_portable
from lbh_spark.io.storage.sessions import session_for_files
from lbh_spark.runtime.arrow import to_arrow
from lbh_spark.runtime.progress import log
from lbh_spark.runtime.spark.frames import is_connect, is_native, session_of, to_frame
from lbh_spark.runtime.spark.graphframes import explain_missing_jar
from lbh_spark.runtime.spark.session import running_session

if TYPE_CHECKING:
    from graphframes import GraphFrame
    from matplotlib.axes import Axes
    from pandas import DataFrame as PandasFrame
    from pyspark.sql import DataFrame, SparkSession

    from lbh_spark.interpretation.explanation import Explanation
    from lbh_spark.io.results.queries import Queries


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
        """Open the result in an output folder. Each table is read when it is first needed."""
        from lbh_spark.io.results.loader import open_result

        location = os.fsdecode(folder)
        with session_for_files(location) as spark:
            return cls(*open_result(location, spark))

    @cached_property
    def communities(self) -> list[list[Any]]:
        """The members of each community, in the order of `communities.txt`."""
        return list(self._members.values())

    def members(self, community: int) -> list[Any]:
        """Return the members of the community with this id. KeyError if there is none."""
        if community not in self._members:
            raise KeyError(f"no community has the id {community!r}")
        return list(self._members[community])

    def communities_of(self, node: Hashable) -> list[int]:
        """Return the ids of a node's communities, strongest first. KeyError if it is unknown.

        Give an id to `members`. It is no position in `communities` once a run has a `previous`.
        """
        if node not in self._by_node:
            if str(node) in map(str, self._isolated):
                return []
            example = next(iter(self._by_node))
            raise KeyError(f"{node!r} is no node of the graph, whose nodes are like {example!r}")
        return list(self._by_node[node])

    def explain(self, node: Hashable) -> "Explanation":
        """Say why a node is in its communities, and not in the others that it links to.

        It is given by its id, or by its name in `nodes`. KeyError if it is unknown.
        """
        name = self._queries.find_node(spell_id(self._names.get(node, node)))
        return replace(self._queries.explain(name), node=(self._nodes or {}).get(name, name))

    def assign(self, edges: Any, **parameters: Any) -> dict[Any, list[int]]:
        """Return the communities of the nodes of `edges` that the graph lacked, strongest first.

        `edges` is whatever `detect` reads, and `parameters` say how to read it. The result does
        not change. A node that no link joins to a community gets an empty list.
        """
        from lbh_spark.io.read import read_network
        from lbh_spark.io.read.objects import index_nodes_by_name, materialise_source

        two_sided = "side" in self._tables.sources["memberships"].schema.names
        options = ReadOptions.from_values({"bipartite": two_sided} | parameters)
        edges = materialise_source(edges)
        if isinstance(edges, list) and not edges:
            return {}
        network = read_network(edges, options, session_of(edges))
        for note in network.notes:
            log.warning("%s", note)
        new, communities = self._queries.assign(network)
        objects = None if two_sided else index_nodes_by_name(edges)
        names = (network.names if objects else network.ids).take(to_arrow(new)).to_pylist()
        return dict(zip(map(objects.get, names) if objects else names, communities, strict=True))

    @cached_property
    def overlapping_nodes(self) -> list[Any]:
        """The nodes that are in more than one community."""
        return [node for node, ids in self._by_node.items() if len(ids) > 1]

    def to_pandas(self, table: str = "memberships") -> "PandasFrame":
        """Return a table for pandas. Columns of ids stay integers where some are missing."""
        import pandas as pd

        self._check_table(table)
        chosen = self._tables[table]
        frame = chosen.to_pandas()
        for name, column in zip(chosen.column_names, chosen.columns, strict=True):
            kind = getattr(column.type, "value_type", column.type)
            if kind == pa.uuid() or self._is_wide(kind):
                frame[name] = pd.Series(self._to_python(column), dtype=object)
            elif column.null_count and pa.types.is_integer(column.type):
                unsigned = column.type == pa.uint64()
                frame[name] = (
                    pd.array(column.to_pylist(), "UInt64")
                    if unsigned
                    else column.cast(pa.int64()).to_pandas(types_mapper=lambda _: pd.Int64Dtype())
                )
        return frame

    def to_polars(self, table: str = "memberships") -> Any:
        """Return a table for Polars, which alone has a type for 128-bit ids."""
        polars = _import_optional("polars", "to_polars")
        self._check_table(table)
        chosen, kinds = self._tables[table], {}
        for at, field in enumerate(chosen.schema):
            kind = getattr(field.type, "value_type", field.type)
            if not (self._is_wide(kind) or pa.types.is_decimal256(kind)):
                continue
            listed, stored = kind != field.type, to_portable(chosen.select([at]))[0]
            if self._is_wide(kind):
                stored = chosen[at].cast(pa.large_list(pa.string()) if listed else pa.string())
                wide = self._choose_wide_type(polars)
                kinds[field.name] = polars.List(wide) if listed else wide
            chosen = chosen.set_column(at, field.name, stored)
        return polars.from_arrow(chosen).cast(kinds)

    def to_spark(
        self, table: str = "memberships", spark: "SparkSession | None" = None
    ) -> "DataFrame":
        """Return a table as a DataFrame of `spark`, or of the running session.

        The executors read it from the output folder, if it is still there and they can see it.
        """
        self._check_table(table)
        spark, find = _require_session(spark), self._tables.find
        schema = self._tables.sources[table].schema
        if find and is_native(schema) and (folder := find(table, spark)):
            return spark.read.parquet(folder)
        return to_frame(spark, self._tables[table])

    def to_graphframe(self, spark: "SparkSession | None" = None) -> "GraphFrame":
        """Return vertices `id, communities, belonging` and edges `src, dst, community, position`.

        The session needs the GraphFrames jar. Without it, `RunError` says how to get it.
        """
        from graphframes import GraphFrame

        from lbh_spark.io.results.graph_tables import edges_table, vertices_table

        spark = _require_session(spark)
        if not is_connect(spark) and (remedy := explain_missing_jar(spark)):
            raise RunError(f"to_graphframe needs the GraphFrames jar: {remedy}")
        links = self._tables["links"]
        vertices = vertices_table(self._tables)
        return GraphFrame(to_frame(spark, vertices), to_frame(spark, edges_table(links)))

    def to_networkx(self, graph: Any = None) -> Any:
        """Return a copy of `graph`, or the simple graph that was read, with attributes.

        Nodes get `communities`, as `communities_of` lists them. Edges get `community`, which is
        None for a neutral link.
        """
        networkx = _import_optional("networkx", "to_networkx")
        links = self._tables["links"]
        ends = zip(self._to_nodes(links["src"]), self._to_nodes(links["dst"]), strict=True)
        labels = dict(zip(ends, links["community"].to_pylist(), strict=True))
        if graph is None:
            graph = networkx.Graph(list(labels))
            graph.add_nodes_from(self._by_node)
        else:
            graph = graph.copy()
        if missing := [node for node, ids in self._by_node.items() if ids and node not in graph]:
            raise InputError(f"the graph lacks the result's node {missing[0]!r:.80}")
        for node, attributes in graph.nodes(data=True):
            attributes["communities"] = list(self._by_node.get(node, ()))
        for source, target, attributes in graph.edges(data=True):
            attributes["community"] = labels.get((source, target), labels.get((target, source)))
        return graph

    def to_cdlib(self, graph: Any = None) -> Any:
        """Return a CDlib `NodeClustering` of `graph`, or of the simple graph that was read."""
        cdlib = _import_optional("cdlib", "to_cdlib")
        parameters = self.run["parameters"]
        graph = self.to_networkx() if graph is None else graph
        communities = [list(members) for members in self.communities]
        return cdlib.NodeClustering(communities, graph, parameters["method"], parameters, True)

    def plot(self, ax: "Axes | None" = None, kind: str = "layout") -> "Axes":
        """Draw the link `"layout"`, or the `"map"` of titled communities, on Matplotlib axes."""
        from lbh_spark.report.plot import draw_layout, draw_map

        _import_optional("matplotlib", "plot")
        if kind == "map":
            return draw_map(self._tables, ax)
        if kind != "layout":
            raise InputError(f"kind must be 'layout' or 'map', not {kind!r}")
        return draw_layout(self._tables["links"], ax)

    def __repr__(self) -> str:
        return f"<Result: {self.run['communities']:,} communities of {self.run['nodes']:,} nodes>"

    def _repr_html_(self) -> str:
        from lbh_spark.report.summary import render_summary

        return render_summary(self._tables["communities"], self.run)

    @cached_property
    def _queries(self) -> "Queries":
        from lbh_spark.io.results.queries import Queries

        return Queries(self._tables, self.run)

    @cached_property
    def _names(self) -> dict[Hashable, int | str]:
        return {node: name for name, node in (self._nodes or {}).items()}

    @cached_property
    def _members(self) -> dict[int, list[Any]]:
        table = self._tables["memberships"]
        nodes, ids = self._to_nodes(table["node"]), table["community"].to_pylist()
        members: dict[int, list[Any]] = {}
        for node, community in zip(nodes, ids, strict=True):
            members.setdefault(community, []).append(node)
        return members

    @cached_property
    def _by_node(self) -> dict[Hashable, list[int]]:
        from lbh_spark.graph.indexed_result import IndexedResult

        indexed = IndexedResult.of(self._tables)
        nodes = self._to_nodes(indexed.node_ids(self._tables["links"]))
        linked = dict(zip(nodes, indexed.communities_by_node(), strict=True))
        return linked | {node: [] for node in self._isolated}

    @cached_property
    def _isolated(self) -> list[Any]:
        table = self._tables.get("isolated")
        return [] if table is None else self._to_nodes(table["node"])

    def _to_nodes(self, names: pa.Array | pa.ChunkedArray) -> list[Any]:
        listed = self._to_python(names)
        return [self._nodes[name] for name in listed] if self._nodes else listed

    def _to_python(self, ids: pa.Array | pa.ChunkedArray) -> list[Any]:
        values = ids.to_pylist()
        if not self._is_wide(getattr(ids.type, "value_type", ids.type)):
            return values
        return [list(map(int, each)) if isinstance(each, list) else int(each) for each in values]

    def _is_wide(self, kind: pa.DataType) -> bool:
        """Whether the type stands for 128-bit integers, which are stored as decimals."""
        return pa.types.is_decimal(kind) and self.run.get("id_type") in ("int128", "uint128")

    def _choose_wide_type(self, polars: Any) -> Any:
        """Return a type of Polars that holds every id, which past 128 bits only text does."""
        nodes = self._tables["_nodes" if "_nodes" in self._tables else "memberships"]["node"]
        ids = list(map(int, nodes.to_pylist()))
        low, high = min(ids, default=0), max(ids, default=0)
        if self.run["id_type"] == "int128" and -(2**127) <= low <= high < 2**127:
            return polars.Int128
        return polars.UInt128 if low >= 0 and high < 2**128 else polars.String

    def _check_table(self, name: str) -> None:
        public = [own for own in self._tables if not own.startswith("_")]
        if name not in public:
            raise InputError(f"there is no table {name!r}; choose from {', '.join(public)}")


def unpack_result(result: Result) -> tuple[Tables, dict[str, Any]]:
    """Return what `open_result` would for its folder."""
    return result._tables, result.run


def _import_optional(package: str, feature: str) -> Any:
    try:
        return import_module(package)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"{feature}() needs {package}: pip install {package}") from error


def _require_session(given: "SparkSession | None") -> "SparkSession":
    spark = given or running_session()
    if spark is None:
        raise InputError(
            "no SparkSession is running; start one with SparkSession.builder.getOrCreate()"
        )
    return spark
