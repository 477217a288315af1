"""A run's table of nodes: the one that was given, or else the graph's own attributes."""

from typing import TYPE_CHECKING, Any

from lbh_spark.config import Config
from lbh_spark.config.nodes import NO_NODES
from lbh_spark.graph.network import Network
from lbh_spark.io.read.objects import index_nodes_by_name
from lbh_spark.pipeline.platform import is_path

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from lbh_spark.io.read.nodes.table import NodeTable


def read_node_table(
    source: Any, given: Any, network: Network, config: Config, spark: "SparkSession | None"
) -> "NodeTable | None":
    """`given` stands for `--nodes`, where that is no path."""
    asked = config.has_table or config.name_column or config.id_column
    if not asked and (config.nodes == NO_NODES or (is_path(source) and not network.attributes)):
        return None
    # These load Arrow's compute functions, which a plain run on a file does without.
    from lbh_spark.io.read.nodes.matching import GraphNodes
    from lbh_spark.io.read.nodes.records import RawTable
    from lbh_spark.io.read.nodes.sources import read_own_attributes
    from lbh_spark.io.read.nodes.table import adopt_attributes, read_nodes

    isolated = network.isolated.names if network.isolated else network.names[:0]
    objects = index_nodes_by_name(source) if config.has_table else None
    graph = GraphNodes(
        network.names, network.ids, isolated, network.two_sided, network.headings, objects
    )
    if config.has_table:
        table = config.nodes if given is None else given
        return read_nodes(table, graph, config, spark, config.encoding)
    own = RawTable(network.attributes, False) if network.attributes else read_own_attributes(source)
    return adopt_attributes(own, graph, config)
