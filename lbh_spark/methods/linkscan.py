"""LinkSCAN* (Lim, Ryu, Kwon, Jung and Lee), Algorithm 1. Without sampling it is LinkSCAN."""

from functools import cache, partial

import numpy as np

from lbh_spark.clustering.eps import outline
from lbh_spark.clustering.scan import around, core_limits, eps_candidates, structural_clusters
from lbh_spark.config import Config
from lbh_spark.core.detection import Detection
from lbh_spark.core.graph import Graph
from lbh_spark.core.packs import link_communities
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.linkspace.settings import link_sampling, link_space_estimate
from lbh_spark.linkspace.ties import TieGraph
from lbh_spark.linkspace.transform import link_space
from lbh_spark.membership.translation import translate, translated
from lbh_spark.model.length import nats_saved
from lbh_spark.quality.fit import modularity
from lbh_spark.scales.stages import refined

# alpha, as a multiple of the mean degree
ALPHA = 2.0


def estimate(graph: Graph, config: Config) -> Estimate:
    return link_space_estimate(graph, config, ALPHA * graph.mean_degree)


def detect(graph: Graph, run: Run) -> Detection:
    (clusters,) = run.remembered("cluster", lambda: [_cluster(graph, run)])
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            return translated(graph, clusters, run.setting("tau", 0.0))
    return refined(graph, clusters, run)


def _cluster(graph: Graph, run: Run) -> np.ndarray:
    with run.progress.stage("link space"):
        ties = link_space(graph, link_sampling(run, ALPHA * graph.mean_degree), run.engine)
    with ties, run.progress.stage("cluster"):
        limits = core_limits(ties, run.config.mu)
        run.resolved["eps_curve"] = outline(np.sort(limits)[::-1])
        if run.config.eps is None and run.config.preset == "paper":
            return link_communities(graph, _best_clusters(graph, ties, limits, run))
        # The lowest knee: the later stages can cut a cluster up, but not form one of neutral links.
        eps = run.setting("eps", eps_candidates(limits, 3)[0])
        return link_communities(graph, structural_clusters(ties, limits, eps))


def _best_clusters(graph: Graph, ties: TieGraph, limits: np.ndarray, run: Run) -> np.ndarray:
    # The model counts a link once at most.
    relative = graph.weight / graph.weight.mean(dtype=float) if graph.weighted else graph.weight
    strengths = np.clip(relative, 1e-9, 1).astype(np.float32)
    whole = Regions.whole(graph._replace(weight=strengths), run.engine.driver)
    clusters_at = cache(partial(structural_clusters, ties, limits))

    def merit(eps: float) -> tuple[float, float]:
        """Modularity alone favours merged communities, and the nats saved favour coverage."""
        cover = translate(graph, clusters_at(eps), 0.0)
        quality = modularity(graph, cover)
        return max(nats_saved(whole, cover), 0) * quality, quality

    knees = eps_candidates(limits, 6)
    eps = max(around(max(knees, key=merit), knees), key=merit)
    return clusters_at(run.setting("eps", eps))
