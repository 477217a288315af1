"""LinkBlackHole* (Kim, Lim, Lee and Lee), Algorithm 1, and the stages that follow it."""

from dataclasses import replace

import numpy as np

from lbh_spark.clustering.black_holes import cluster_links
from lbh_spark.config import Config
from lbh_spark.core.detection import Detection
from lbh_spark.core.graph import Graph
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.layout.arranging import arranged
from lbh_spark.layout.links import embed_links
from lbh_spark.linkspace.settings import link_sampling, link_space_estimate
from lbh_spark.membership.labelling import on_driver
from lbh_spark.membership.translation import Start, published_tau, start_of, translated
from lbh_spark.regions.black_holes import black_holes_by_region, regional_estimate
from lbh_spark.regions.dividing import divided, in_regions
from lbh_spark.regions.network import Network
from lbh_spark.scales.refining import refine
from lbh_spark.scales.reporting import report_level
from lbh_spark.scales.warm_start import (
    carried_forward,
    earlier_places,
    earlier_start,
    starts_warm,
)
from lbh_spark.search.sampler import Sampler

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
        found = refined(graph, links, run)
    return replace(found, positions=arranged(*layout))


def detect_by_region(network: Network, run: Run) -> Detection:
    """The default on a larger graph: the same steps in each region, unless it starts warm."""
    regions = divided(network, run)  # regions/
    sampling = link_sampling(run, ALPHA)  # linkspace/
    if starts_warm(run):
        start, places = earlier_start(regions, run), earlier_places(run)  # scales/
    else:
        start, places = black_holes_by_region(regions, sampling, run)  # regions/
    return later_stages(regions, start, run, places)


def refined(graph: Graph, links: np.ndarray, run: Run, overlapping: bool = True) -> Detection:
    """The later stages, for any method's clusters of links."""
    regions = in_regions(graph, run)  # regions/
    start = start_of(graph, links).of_nodes(regions.order)  # membership/
    return on_driver(later_stages(regions, start, run, overlapping=overlapping))


def later_stages(
    regions: Regions,
    start: Start,
    run: Run,
    places: np.ndarray | None = None,
    overlapping: bool = True,
) -> Detection:
    """Climb from the clusters through every scale, choose one, and find its overlaps."""
    sampler = Sampler(regions, overlapping, run.config.seed)  # search/
    if starts_warm(run):
        choice, warm = carried_forward(start, sampler, run)  # scales/
    else:
        choice, warm = refine(start, sampler, run), False  # scales/
    return replace(report_level(choice, sampler, run, places), warm_start=warm)  # scales/


def estimate(graph: Graph, config: Config) -> Estimate:
    return link_space_estimate(graph, config, _alpha(graph, config))


def estimate_by_region(network: Network, config: Config) -> Estimate:
    return regional_estimate(network, config, ALPHA)


def _alpha(graph: Graph, config: Config) -> float:
    return graph.mean_degree / 2 if config.preset == "paper" else ALPHA
