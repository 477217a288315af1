"""BlackHole (Lim, Kim and Lee), Algorithm 1: disjoint communities from a layout of the nodes."""

from dataclasses import replace

from lbh_spark.clustering.nodes import cluster_nodes, embed_nodes
from lbh_spark.config import Config
from lbh_spark.core.detection import Detection
from lbh_spark.core.graph import Graph
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.layout.arranging import arranged
from lbh_spark.membership.translation import translated
from lbh_spark.scales.stages import refined


def estimate(graph: Graph, config: Config) -> Estimate:
    return Estimate(graph.node_count, graph.link_count, graph.link_count, "use a smaller graph")


def detect(graph: Graph, run: Run) -> Detection:
    layout = embed_nodes(graph, run)
    (clusters,) = run.remembered("cluster", lambda: [cluster_nodes(graph, layout, run)])
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            found = translated(graph, clusters, 0.0)
    else:
        found = refined(graph, clusters, run)
    positions = arranged(*layout)
    return replace(found, positions=(positions[graph.src] + positions[graph.dst]) / 2)
