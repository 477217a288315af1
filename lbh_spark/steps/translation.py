"""Membership translation (LinkBlackHole*, Definitions 6 and 7)."""

from typing import NamedTuple

import numpy as np

from lbh_spark.detection import Detection
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import NO_WEIGHTS, Graph
from lbh_spark.graph.memberships.numbering import canonical_numbers
from lbh_spark.runtime.kernels.arrays import count_labels, renumber, sort_in_place
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import kernel

# The published 0.01 x mean degree passes 1 on dense graphs. Above this, a node shared evenly by
# three communities would start to lose them all.
_TAU_CAP = 0.3
# Clusters that a node starts in, which keeps the seeds as small as the node list. It can gain more.
_MOST_SEEDS = 16


class Start(NamedTuple):
    """What the later stages begin from."""

    labels: np.ndarray  # int32 (nodes,): the cluster with most of its links, or one of its own
    seeds: Cover  # every cluster in which it has two links
    places: np.ndarray | None = None  # in the order of the names, if links are drawn from them
    # The clusters are black holes. A component that shared its layout then gets one of its own.
    laid_out: bool = False


def published_tau(graph: Graph) -> float:
    return min(0.01 * graph.mean_degree, _TAU_CAP)


def translate(graph: Graph, labels: np.ndarray, tau: float) -> Cover:
    """Give each node every community that holds more than a share `tau` of its links."""
    cover, belonging = link_shares(graph, labels)
    return cover.keep(belonging > tau)


def translate_at(graph: Graph, labels: np.ndarray, tau: float) -> Detection:
    """Translate at `tau`, with the communities and their links in the fixed order."""
    return _make_detection(graph, translate(graph, labels, tau), labels)


def translate_at_mean(graph: Graph, labels: np.ndarray) -> Detection:
    """Translate so that a node keeps the communities at or above its own mean belonging."""
    cover, belonging = link_shares(graph, labels)
    nodes = cover.nodes
    kept = belonging * cover.counts[nodes] >= np.bincount(nodes, belonging)[nodes] - 1e-9
    return _make_detection(graph, cover.keep(kept), labels)


def _make_detection(graph: Graph, cover: Cover, labels: np.ndarray) -> Detection:
    numbers = canonical_numbers(cover, count_labels(labels))
    cover, labels = cover.relabel(numbers), np.append(numbers, np.int32(-1))[labels]
    return Detection(
        cover, _look_up_belonging(graph, cover, labels), labels, int((labels < 0).sum())
    )


def _look_up_belonging(graph: Graph, cover: Cover, labels: np.ndarray) -> np.ndarray:
    """Return the belonging of each membership. Each must have a link in its community."""
    touched, shares = link_shares(graph, labels)
    return shares[np.searchsorted(touched.keys, cover.keys)]


def link_shares(graph: Graph, labels: np.ndarray) -> tuple[Cover, np.ndarray]:
    """Return every community that a node has a link in, and its belonging coefficient there.

    In a weighted graph, links count by their weight.
    """
    offsets, communities, shares = _sum_shares(graph, labels, count_labels(labels))
    return Cover(offsets, communities), shares


@kernel
def _sum_shares(
    graph: Graph, labels: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    weight, links = graph.weight, graph.links
    offsets = np.zeros(len(graph.offsets), np.int64)
    communities, shares = np.empty(len(links), np.int32), np.empty(len(links))
    held = np.zeros(count)
    filled = 0
    for node in range(len(offsets) - 1):
        total = 0.0
        for slot in range(graph.offsets[node], graph.offsets[node + 1]):
            prefetch(labels, links[min(slot + 16, len(links) - 1)])
            label = labels[links[slot]]
            amount = weight[links[slot]] if len(weight) else 1.0
            total += amount
            if label >= 0:
                if held[label] == 0:
                    communities[filled] = label
                    filled += 1
                held[label] += amount
        if filled - offsets[node] > 1:
            sort_in_place(communities[offsets[node] : filled])
        for index in range(offsets[node], filled):
            shares[index] = held[communities[index]] / total
            held[communities[index]] = 0
        offsets[node + 1] = filled
    return offsets, communities[:filled].copy(), shares[:filled].copy()


def make_start(graph: Graph, clusters: np.ndarray) -> Start:
    """Translate link clusters to a label for each node, and to overlapping seeds."""
    touched, shares = link_shares(graph, clusters)
    best = touched.keep_strongest(shares)
    labels = np.arange(graph.node_count, dtype=np.int32) + np.int32(best.community_count)
    labels[best.nodes] = best.communities
    if graph.weighted:
        shares = link_shares(graph._replace(weight=NO_WEIGHTS), clusters)[1]
    # One link says nothing of a node, and nor do two nodes of a community.
    several = shares * graph.degrees[touched.nodes] > 1.5
    seeds = _keep_heaviest(touched.keep(several), shares[several])
    return Start(renumber(labels), seeds.drop_smaller(3).compact())


def _keep_heaviest(cover: Cover, shares: np.ndarray) -> Cover:
    nodes, kept = cover.nodes, np.ones(len(shares), bool)
    slots = np.flatnonzero(cover.counts[nodes] > _MOST_SEEDS)
    ranked = slots[np.lexsort((-shares[slots], nodes[slots]))]
    kept[ranked] = slots - cover.offsets[nodes[slots]] < _MOST_SEEDS
    return cover.keep(kept)
