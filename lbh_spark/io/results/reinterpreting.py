"""Titles, profiles and bridges for a finished result: from a new table of nodes, or an old run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from lbh_spark.config.nodes import NO_NODES, NodeOptions
from lbh_spark.errors import InputError
from lbh_spark.evaluation.measures.summaries import summarise_communities
from lbh_spark.graph.indexed_result import IndexedResult
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.io.read.nodes.matching import GraphNodes
from lbh_spark.io.read.nodes.table import NodeTable, read_nodes
from lbh_spark.io.results.interpreting import Reported, describe_communities, tabulate_bridges
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.progress import log

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Loaded = tuple[dict[str, pa.Table], dict[str, Any]]


def reinterpret(
    tables: Mapping[str, pa.Table],
    run: dict[str, Any],
    options: NodeOptions,
    spark: "SparkSession | None",
) -> Loaded:
    """Return the result as a run with these options would have written it. Its ids are names."""
    if options == NodeOptions() and "bridges" in tables:
        return dict(tables), run
    indexed, communities = IndexedResult.of(tables), tables["communities"]
    nodes = _read_nodes(tables, indexed, options, spark)
    ids, graph = communities["community"].to_numpy(), indexed.graph()
    cover, belonging = indexed.reported_cover(ids)
    summaries, labels = summarise_communities(graph, cover), list(map(indexed.labels.get, ids))
    names = indexed.names
    reported = Reported(cover, belonging, summaries, ids, labels, names, names, graph.degrees)
    plain = [name for name in communities.column_names if name not in ("title", "distinctive")]
    kept = {name: tables[name] for name in tables if name not in ("nodes", "profiles")}
    kept |= describe_communities(communities.select(plain), reported, nodes, LocalEngine())
    if "bridges" not in kept:
        kept["bridges"] = tabulate_bridges(
            Regions.whole(graph, LocalEngine()), reported, run
        ).collect()
    return kept, run | {"name_column": nodes and nodes.name_column}


def _read_nodes(
    tables: Mapping[str, pa.Table],
    indexed: IndexedResult,
    options: NodeOptions,
    spark: "SparkSession | None",
) -> NodeTable | None:
    if options == NodeOptions() or options.nodes == NO_NODES:
        return None
    if not options.has_table and "nodes" not in tables:
        raise InputError("this result has no table of nodes; give one with --nodes")
    names, two_sided = indexed.names, "side" in tables["memberships"].column_names
    isolated = tables["isolated"]["node"].combine_chunks() if "isolated" in tables else names[:0]
    graph = GraphNodes(names, names, isolated, two_sided)
    nodes = read_nodes(options.nodes or tables["nodes"], graph, options, spark)
    for note in nodes.notes if options.has_table else ():
        log.warning("%s", note)
    return nodes
