"""Link communities by line-hypergraph embedding: mine link groups, embed them, run k-means."""

import math
from dataclasses import replace

import numpy as np

from lbh_spark.config import Config
from lbh_spark.detection import Clusters, Detection
from lbh_spark.graph.batches import make_link_communities
from lbh_spark.graph.graph import Graph
from lbh_spark.run import Run
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.stages.refinement import refine_on_driver
from lbh_spark.steps.clustering.kmeans import k_means
from lbh_spark.steps.hypergraph.mining import ALLOWANCE, Thresholds
from lbh_spark.steps.hypergraph.spectral import spectral_embedding
from lbh_spark.steps.hypergraph.threshold import choose_cosine_threshold
from lbh_spark.steps.hypergraph.transform import build_line_hypergraph
from lbh_spark.steps.translation import translate_at_mean

_PUBLISHED_COSINE = 0.5


def estimate(graph: Graph, config: Config) -> Estimate:
    ties = ALLOWANCE * len(graph.links)
    return Estimate(graph.node_count, graph.link_count, ties, "use another --method")


def detect(graph: Graph, run: Run) -> Detection:
    positions, cosine = run.checkpoint("embed", lambda: _embed(graph, run))
    clusters = run.checkpoint("cluster", lambda: _cluster(graph, positions, run), Clusters)
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            found = translate_at_mean(graph, clusters.labels)
    else:
        found = refine_on_driver(graph, clusters.labels, run)
    found = found.with_parameters(clusters.parameters | {"min_cosine": cosine})
    return replace(found, positions=positions)


def _embed(graph: Graph, run: Run) -> tuple[np.ndarray, float]:
    """Return each link's position, and the least cosine that was used."""
    config = run.config
    with run.progress.stage("mine"):
        paper = config.preset == "paper"
        cosine = (
            _PUBLISHED_COSINE
            if paper
            else choose_cosine_threshold(graph, config.min_support, config.seed)
        )
        cosine = run.setting("min_cosine", cosine)
        thresholds = Thresholds(config.min_support, cosine)
        hypergraph = build_line_hypergraph(
            graph, thresholds, config.proximity == "high", run.engine
        )
    with hypergraph.ties, run.progress.stage("embed"):
        limit = config.distribute_above
        return spectral_embedding(hypergraph, config.dimensions, config.seed, limit), cosine


def _cluster(graph: Graph, positions: np.ndarray, run: Run) -> Clusters:
    """Run k-means. Links in no group have no position, and stay neutral."""
    with run.progress.stage("cluster"):
        labels, placed = np.full(graph.link_count, -1, np.int32), ~np.isnan(positions[:, 0])
        count, paper = math.ceil(math.sqrt(placed.sum() / 2)), run.config.preset == "paper"
        count = run.setting("communities", count) if paper else count
        labels[placed] = k_means(positions[placed], count, run.config.seed)
        if not (paper and run.config.communities):
            labels = make_link_communities(graph, labels)
        return Clusters(labels, {"communities": count} if paper else {})
