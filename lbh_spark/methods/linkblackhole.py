"""LinkBlackHole* (Kim, Lim, Lee and Lee), Algorithm 1, and the stages that follow it."""

from dataclasses import replace

from lbh_spark.config import Config
from lbh_spark.detection import Clusters, Detection
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.run import Run
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.stages.refinement import refine, refine_on_driver
from lbh_spark.steps.clustering.black_holes import cluster_links
from lbh_spark.steps.layout.links import embed_links
from lbh_spark.steps.layout.planes import arrange_planes
from lbh_spark.steps.linkspace.settings import (
    estimate_link_space,
    make_sampling,
    sampling_parameters,
)
from lbh_spark.steps.regional import ALPHA, find_start_by_region
from lbh_spark.steps.regional import estimate_by_region as estimate_by_region
from lbh_spark.steps.translation import Start, published_tau, translate_at


def detect(graph: Graph, run: Run) -> Detection:
    """Run the paper preset, or the default on a graph of one region."""
    alpha = _alpha(graph, run.config)
    layout = embed_links(graph, make_sampling(run.config, alpha), run)
    clusters = run.checkpoint("cluster", lambda: cluster_links(graph, layout, run), Clusters)
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            tau = run.setting("tau", published_tau(graph))
            found = translate_at(graph, clusters.labels, tau).with_parameters({"tau": tau})
    else:
        found = refine_on_driver(graph, clusters.labels, run, laid_out=True)
    found = found.with_parameters(sampling_parameters(run.config, alpha) | clusters.parameters)
    return replace(found, positions=arrange_planes(*layout))


def detect_by_region(regions: Regions, run: Run) -> Detection:
    """Run the default on a larger graph: the same steps in each region."""
    parameters = sampling_parameters(run.config, ALPHA)

    def find_start() -> Start:
        start, used = run.checkpoint(
            "cluster", lambda: find_start_by_region(regions, run), Start, Cover
        )
        parameters.update(used)
        return start

    # The start is in no variable here, so that `refine` can free it.
    return refine(regions, find_start(), run).with_parameters(parameters)


def estimate(graph: Graph, config: Config) -> Estimate:
    return estimate_link_space(graph, config, _alpha(graph, config))


def _alpha(graph: Graph, config: Config) -> float:
    return graph.mean_degree / 2 if config.preset == "paper" else ALPHA
