"""LinkBlackHole* (Kim, Lim, Lee and Lee), Algorithm 1, and the stages that follow it."""

from dataclasses import replace

import numpy as np

from lbh_spark.clustering.black_holes import cluster_links
from lbh_spark.config import Config
from lbh_spark.core.detection import Detection
from lbh_spark.core.graph import Graph
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.layout.arranging import arranged
from lbh_spark.layout.links import embed_links
from lbh_spark.linkspace.settings import link_sampling, link_space_estimate
from lbh_spark.membership.translation import published_tau, translated
from lbh_spark.regions.black_holes import black_holes_by_region, regional_estimate
from lbh_spark.regions.dividing import divided
from lbh_spark.regions.network import Network
from lbh_spark.scales.stages import later_stages, refined
from lbh_spark.scales.warm_start import (
    earlier_start,
    starts_warm,
)

# The later stages mend a rough start, so a link needs few ties however dense the graph is.
ALPHA = 2.0


def detect(graph: Graph, run: Run) -> Detection:
    """The paper preset, and the default on a graph of one region."""
    sampling = link_sampling(run, _alpha(graph, run.config))  # linkspace/
    layout = embed_links(graph, sampling, run)  # layout/
    (links,) = run.remembered("cluster", lambda: [cluster_links(graph, layout, run)])  # clustering/
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            tau = run.setting("tau", published_tau(graph))
            found = translated(graph, links, tau)  # membership/
    else:
        found = refined(graph, links, run, _black_holes)  # scales/
    return replace(found, positions=arranged(*layout))


def detect_by_region(network: Network, run: Run) -> Detection:
    """The default on a larger graph: the same steps in each region, unless it starts warm."""
    regions = divided(network, run)  # regions/
    sampling = link_sampling(run, ALPHA)  # linkspace/
    if starts_warm(run):
        return later_stages(regions, earlier_start(regions, run), run, _black_holes)  # scales/
    return later_stages(regions, black_holes_by_region(regions, sampling, run), run, _black_holes)


def _black_holes(graph: Graph, run: Run) -> np.ndarray:
    return cluster_links(graph, embed_links(graph, link_sampling(run, ALPHA), run), run)


def estimate(graph: Graph, config: Config) -> Estimate:
    return link_space_estimate(graph, config, _alpha(graph, config))


def estimate_by_region(network: Network, config: Config) -> Estimate:
    return regional_estimate(network, config, ALPHA)


def _alpha(graph: Graph, config: Config) -> float:
    return graph.mean_degree / 2 if config.preset == "paper" else ALPHA
