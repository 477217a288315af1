"""LED, Loop Edges Delete (Ma and others). docs/method.md says which rules are our own reading."""

import numpy as np

from lbh_spark.config import Config
from lbh_spark.detection import Clusters, Detection
from lbh_spark.evaluation.measures.fit import modularity
from lbh_spark.graph.batches import make_link_communities
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.memberships.attachment import add_overlaps, attach_uncovered
from lbh_spark.graph.memberships.link_labels import LinkLabels
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.run import Run
from lbh_spark.runtime.kernels.arrays import connected_components
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.stages.refinement import refine_on_driver
from lbh_spark.steps.linkspace.structural import structural_similarity
from lbh_spark.steps.translation import translate_at

# Thresholds to try, as the share of edges that the first round deletes.
_DELETED = np.linspace(0.0, 0.95, 20)
# Later rounds delete a handful of edges each, and cost as much as the first.
_MOST_ROUNDS = 8
# A node also joins a community that it is tied to at least this share as strongly as to its own.
_ABOUT_AS_STRONG = 0.75


def estimate(graph: Graph, config: Config) -> Estimate:
    return Estimate(graph.node_count, graph.link_count, graph.link_count, "use a smaller graph")


def detect(graph: Graph, run: Run) -> Detection:
    clusters = run.checkpoint("cluster", lambda: _cluster(graph, run), Clusters)
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            return translate_at(graph, clusters.labels, 0.0).with_parameters(clusters.parameters)
    return refine_on_driver(graph, clusters.labels, run).with_parameters(clusters.parameters)


def _cluster(graph: Graph, run: Run) -> Clusters:
    with run.progress.stage("delete edges"):
        similarity = structural_similarity(graph, run.engine)
        whole, given = Regions.whole(graph, run.engine.driver), run.config.alpha
        alpha = _choose_alpha(graph, whole, similarity) if given is None else given
        left = graph.keep(similarity >= alpha)
        for _ in range(_MOST_ROUNDS - 1):
            strong = structural_similarity(left, run.engine) >= alpha
            if strong.all():
                break
            left = left.keep(strong)
    with run.progress.stage("cluster"):
        cover = add_overlaps(graph, _find_communities(whole, left.src, left.dst), _ABOUT_AS_STRONG)
        labels = LinkLabels(whole, cover, cover.communities).collect()
        return Clusters(make_link_communities(graph, labels), {"alpha": alpha})


def _find_communities(whole: Regions, src: np.ndarray, dst: np.ndarray) -> Cover:
    """Return the components of the edges that are left, with lone nodes attached to them."""
    labels = connected_components(whole.node_count, src, dst)
    together = np.bincount(labels)[labels] > 1
    cover = Cover(np.append(0, np.cumsum(together)), labels[together]).compact()
    return attach_uncovered(whole, attach_uncovered(whole, cover))


def _choose_alpha(graph: Graph, whole: Regions, similarity: np.ndarray) -> float:
    def score(alpha: float) -> float:
        kept = similarity >= alpha
        return modularity(graph, _find_communities(whole, graph.src[kept], graph.dst[kept]))

    return max(np.unique(np.quantile(similarity, _DELETED, method="lower")).tolist(), key=score)
