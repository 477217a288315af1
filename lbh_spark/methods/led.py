"""LED, Loop Edges Delete (Ma and others). docs/methods.md says which rules are our own reading."""

import numpy as np

from lbh_spark.config import Config
from lbh_spark.core.arrays import components
from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Detection
from lbh_spark.core.graph import Graph
from lbh_spark.core.packs import link_communities
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.core.sizing import Estimate
from lbh_spark.linkspace.structural import structural_similarity
from lbh_spark.membership.attaching import attached, with_overlaps
from lbh_spark.membership.labelling import LabelledLinks
from lbh_spark.membership.translation import translated
from lbh_spark.quality.fit import modularity
from lbh_spark.scales.stages import refined

# Thresholds to try, as the share of edges that the first round deletes.
_DELETED = np.linspace(0.0, 0.95, 20)
# Later rounds delete a handful of edges each, and cost as much as the first.
_MOST_ROUNDS = 8
# A node also joins a community that it is tied to at least this share as strongly as to its own.
_ABOUT_AS_STRONG = 0.75


def estimate(graph: Graph, config: Config) -> Estimate:
    return Estimate(graph.node_count, graph.link_count, graph.link_count, "use a smaller graph")


def detect(graph: Graph, run: Run) -> Detection:
    (clusters,) = run.remembered("cluster", lambda: [_cluster(graph, run)])
    if run.config.preset == "paper":
        with run.progress.stage("translate"):
            return translated(graph, clusters, 0.0)
    return refined(graph, clusters, run)


def _cluster(graph: Graph, run: Run) -> np.ndarray:
    with run.progress.stage("delete edges"):
        similarity = structural_similarity(graph, run.engine)
        whole, given = Regions.whole(graph, run.engine.driver), run.config.alpha
        alpha = run.setting(
            "alpha", _best_alpha(graph, whole, similarity) if given is None else given
        )
        left = graph.keeping(similarity >= alpha)
        for _ in range(_MOST_ROUNDS - 1):
            strong = structural_similarity(left, run.engine) >= alpha
            if strong.all():
                break
            left = left.keeping(strong)
    with run.progress.stage("cluster"):
        cover = with_overlaps(graph, _communities(whole, left.src, left.dst), _ABOUT_AS_STRONG)
        return link_communities(graph, LabelledLinks(whole, cover, cover.communities).on_driver())


def _communities(whole: Regions, src: np.ndarray, dst: np.ndarray) -> Cover:
    """The components of the edges that are left, with the nodes left alone attached to them."""
    labels = components(whole.node_count, src, dst)
    together = np.bincount(labels)[labels] > 1
    cover = Cover(np.append(0, np.cumsum(together)), labels[together]).compacted()
    return attached(whole, attached(whole, cover))


def _best_alpha(graph: Graph, whole: Regions, similarity: np.ndarray) -> float:
    def score(alpha: float) -> float:
        kept = similarity >= alpha
        return modularity(graph, _communities(whole, graph.src[kept], graph.dst[kept]))

    return max(np.unique(np.quantile(similarity, _DELETED, method="lower")).tolist(), key=score)
