"""LinkBlackHole* (Kim, Lim, Lee and Lee), Algorithm 1, and the stages that follow it."""

from dataclasses import replace

from lbh_spark.config import Config
from lbh_spark.detection import Detection
from lbh_spark.graph import Graph
from lbh_spark.layout.arranging import arranged
from lbh_spark.membership.translation import published_tau, translated
from lbh_spark.methods.run import Run
from lbh_spark.methods.steps.black_holes import cluster_links, embed_links
from lbh_spark.methods.steps.dividing import divided
from lbh_spark.methods.steps.later import later_stages, refined
from lbh_spark.methods.steps.regional import black_holes_by_region, regional_estimate
from lbh_spark.methods.steps.sampling import link_sampling, link_space_estimate
from lbh_spark.methods.steps.warm_start import earlier_clusters, earlier_places, starts_warm
from lbh_spark.network import Network
from lbh_spark.sizing import Estimate

# The later stages mend a rough start, so a link needs few ties however dense the graph is.
ALPHA = 2.0


def detect(graph: Graph, run: Run) -> Detection:
    """The paper preset, and the default on a graph of one region."""
    layout = embed_links(graph, link_sampling(run, _alpha(graph, run.config)), run)
    (clusters,) = run.remembered("cluster", lambda: [cluster_links(graph, layout, run)])
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            found = translated(graph, clusters, run.setting("tau", published_tau(graph)))
    else:
        found = refined(graph, clusters, run)
    return replace(found, positions=arranged(*layout))


def detect_by_region(network: Network, run: Run) -> Detection:
    """The default on a larger graph. An earlier result stands in for the layout."""
    regions, sampling = divided(network, run), link_sampling(run, ALPHA)
    if starts_warm(run):
        clusters, places = earlier_clusters(regions, run), earlier_places(run)
    else:
        clusters, places = black_holes_by_region(regions, sampling, run)
    return later_stages(regions, clusters, run, places)


def estimate(graph: Graph, config: Config) -> Estimate:
    return link_space_estimate(graph, config, _alpha(graph, config))


def estimate_by_region(network: Network, config: Config) -> Estimate:
    return regional_estimate(network, config, ALPHA)


def _alpha(graph: Graph, config: Config) -> float:
    return graph.mean_degree / 2 if config.preset == "paper" else ALPHA
