"""The stages that the default preset adds to any method's clusters of links."""

import numpy as np

from lbh_spark.detection import Detection
from lbh_spark.graph import Graph
from lbh_spark.methods.run import Run
from lbh_spark.methods.steps.black_holes import cluster_again
from lbh_spark.methods.steps.levels import report_level
from lbh_spark.methods.steps.node_layout import cluster_nodes_again
from lbh_spark.methods.steps.refining import refine
from lbh_spark.methods.steps.warm_start import carried_forward
from lbh_spark.refinement.model import MOST_MEMBERSHIPS
from lbh_spark.refinement.overlap import Sampler


def later_stages(graph: Graph, clusters: np.ndarray, run: Run, disjoint: bool = False) -> Detection:
    """Cut the clusters into pieces, refine those at every scale, and report one level."""
    split = cluster_nodes_again if disjoint else cluster_again
    (pieces,) = run.remembered("split", lambda: [split(graph, clusters, run)])
    sampler = Sampler(
        graph, 1 if disjoint else MOST_MEMBERSHIPS, run.config.seed, run.engine.driver
    )
    choice = refine(pieces, sampler, run)
    if run.previous is None:
        return report_level(choice, sampler, run)
    return carried_forward(choice, sampler, run.previous, run)
