"""BlackHole (Lim, Kim and Lee), Algorithm 1: disjoint communities from a layout of the nodes."""

from dataclasses import replace

from lbh_spark.config import Config
from lbh_spark.detection import Clusters, Detection
from lbh_spark.graph.graph import Graph
from lbh_spark.run import Run
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.stages.refinement import refine_on_driver
from lbh_spark.steps.clustering.nodes import cluster_nodes, embed_nodes
from lbh_spark.steps.layout.planes import arrange_planes
from lbh_spark.steps.translation import translate_at


def estimate(graph: Graph, config: Config) -> Estimate:
    return Estimate(graph.node_count, graph.link_count, graph.link_count, "use a smaller graph")


def detect(graph: Graph, run: Run) -> Detection:
    layout = embed_nodes(graph, run)
    clusters = run.checkpoint("cluster", lambda: cluster_nodes(graph, layout, run), Clusters)
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            found = translate_at(graph, clusters.labels, 0.0)
    else:
        found = refine_on_driver(graph, clusters.labels, run)
    positions = arrange_planes(*layout)
    positions = (positions[graph.src] + positions[graph.dst]) / 2
    return replace(found.with_parameters(clusters.parameters), positions=positions)
