"""LinkSCAN* (Lim, Ryu, Kwon, Jung and Lee), Algorithm 1. Without sampling it is LinkSCAN."""

from functools import cache, partial

import numpy as np

from lbh_spark.config import Config
from lbh_spark.detection import Clusters, Detection
from lbh_spark.evaluation.measures.fit import modularity
from lbh_spark.graph.batches import make_link_communities
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.description_length import nats_saved
from lbh_spark.run import Run
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.stages.refinement import refine_on_driver
from lbh_spark.steps.clustering.eps import downsample_curve
from lbh_spark.steps.clustering.scan import (
    core_limits,
    eps_candidates,
    find_structural_clusters,
    list_eps_near,
)
from lbh_spark.steps.linkspace.settings import (
    estimate_link_space,
    make_sampling,
    sampling_parameters,
)
from lbh_spark.steps.linkspace.ties import TieGraph
from lbh_spark.steps.linkspace.transform import build_link_space
from lbh_spark.steps.translation import translate, translate_at

# alpha, as a multiple of the mean degree
ALPHA = 2.0


def estimate(graph: Graph, config: Config) -> Estimate:
    return estimate_link_space(graph, config, ALPHA * graph.mean_degree)


def detect(graph: Graph, run: Run) -> Detection:
    clusters = run.checkpoint("cluster", lambda: _cluster(graph, run), Clusters)
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            tau = run.setting("tau", 0.0)
            found = translate_at(graph, clusters.labels, tau).with_parameters({"tau": tau})
    else:
        found = refine_on_driver(graph, clusters.labels, run)
    return found.with_parameters(clusters.parameters)


def _cluster(graph: Graph, run: Run) -> Clusters:
    config, alpha = run.config, ALPHA * graph.mean_degree
    with run.progress.stage("link space"):
        ties = build_link_space(graph, make_sampling(config, alpha), run.engine)
    with ties, run.progress.stage("cluster"):
        limits = core_limits(ties, config.mu)
        if config.eps is None and config.preset == "paper":
            eps, labels = _choose_eps(graph, ties, limits, run)
        else:
            # The lowest knee: the later stages can cut a cluster up, but not form one of neutrals.
            eps = run.setting("eps", eps_candidates(limits, 3)[0])
            labels = find_structural_clusters(ties, limits, eps)
        used = {"eps": eps, "eps_curve": downsample_curve(np.sort(limits)[::-1])}
        return Clusters(
            make_link_communities(graph, labels), sampling_parameters(config, alpha) | used
        )


def _choose_eps(
    graph: Graph, ties: TieGraph, limits: np.ndarray, run: Run
) -> tuple[float, np.ndarray]:
    """Try values of eps around the knees, and return the best with its clusters."""
    # The model counts a link once at most.
    relative = graph.weight / graph.weight.mean(dtype=float) if graph.weighted else graph.weight
    strengths = np.clip(relative, 1e-9, 1).astype(np.float32)
    whole = Regions.whole(graph._replace(weight=strengths), run.engine.driver)
    clusters_at = cache(partial(find_structural_clusters, ties, limits))

    def score(eps: float) -> tuple[float, float]:
        """Modularity alone favours merged communities, and the nats saved favour coverage."""
        cover = translate(graph, clusters_at(eps), 0.0)
        quality = modularity(graph, cover)
        return max(nats_saved(whole, cover), 0) * quality, quality

    knees = eps_candidates(limits, 6)
    eps = max(list_eps_near(max(knees, key=score), knees), key=score)
    return eps, clusters_at(eps)
