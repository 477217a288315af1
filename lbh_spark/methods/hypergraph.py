"""Link communities by line-hypergraph embedding: mine link groups, embed them, run k-means."""

import math
from dataclasses import replace

import numpy as np

from lbh_spark.clustering.kmeans import k_means
from lbh_spark.config import Config
from lbh_spark.core.detection import Detection
from lbh_spark.core.graph import Graph
from lbh_spark.core.packs import link_communities
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.hypergraph.mining import ALLOWANCE, Thresholds
from lbh_spark.hypergraph.spectral import spectral_embedding
from lbh_spark.hypergraph.threshold import cosine_for
from lbh_spark.hypergraph.transform import line_hypergraph
from lbh_spark.membership.translation import translated_by_mean
from lbh_spark.scales.stages import refined

_PUBLISHED_COSINE = 0.5


def estimate(graph: Graph, config: Config) -> Estimate:
    ties = ALLOWANCE * len(graph.links)
    return Estimate(graph.node_count, graph.link_count, ties, "use another --method")


def detect(graph: Graph, run: Run) -> Detection:
    (positions,) = run.remembered("embed", lambda: [_embed(graph, run)])
    (clusters,) = run.remembered("cluster", lambda: [_cluster(graph, positions, run)])
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            found = translated_by_mean(graph, clusters)
    else:
        found = refined(graph, clusters, run)
    return replace(found, positions=positions)


def _embed(graph: Graph, run: Run) -> np.ndarray:
    config = run.config
    with run.progress.stage("mine"):
        paper = config.preset == "paper"
        cosine = _PUBLISHED_COSINE if paper else cosine_for(graph, config.min_support, config.seed)
        thresholds = Thresholds(config.min_support, run.setting("min_cosine", cosine))
        hypergraph = line_hypergraph(graph, thresholds, config.proximity == "high", run.engine)
    with hypergraph.ties, run.progress.stage("embed"):
        return spectral_embedding(
            hypergraph, run.config.dimensions, config.seed, config.distribute_above
        )


def _cluster(graph: Graph, positions: np.ndarray, run: Run) -> np.ndarray:
    """Links in no group have no position, and stay neutral."""
    with run.progress.stage("cluster"):
        labels, placed = np.full(graph.link_count, -1, np.int32), ~np.isnan(positions[:, 0])
        count, paper = math.ceil(math.sqrt(placed.sum() / 2)), run.config.preset == "paper"
        count = run.setting("communities", count) if paper else count
        labels[placed] = k_means(positions[placed], count, run.config.seed)
        return labels if paper and run.config.communities else link_communities(graph, labels)
