"""Membership translation (LinkBlackHole*, Definitions 6 and 7)."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import label_count, offsets_of, renumber, sort_in_place
from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Detection
from lbh_spark.core.graph import NO_WEIGHTS, Graph
from lbh_spark.core.jit import kernel
from lbh_spark.core.processor import prefetch
from lbh_spark.membership.numbering import canonical_numbers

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

    def of_nodes(self, nodes: np.ndarray) -> "Start":
        return self._replace(labels=self.labels[nodes], seeds=self.seeds.picked(nodes))


def published_tau(graph: Graph) -> float:
    return min(0.01 * graph.mean_degree, _TAU_CAP)


def translate(graph: Graph, labels: np.ndarray, tau: float) -> Cover:
    """Give each node every community that holds more than a share `tau` of its links."""
    cover, belonging = link_shares(graph, labels)
    return cover.keeping(belonging > tau)


def translate_disjoint(graph: Graph, labels: np.ndarray) -> Cover:
    """Give each node the one community that holds most of its links."""
    return strongest(*link_shares(graph, labels))


def strongest(cover: Cover, strength: np.ndarray) -> Cover:
    """Each node's strongest membership; the first, of equals."""
    held = np.diff(cover.offsets)
    starts = cover.offsets[:-1][held > 0]
    if len(starts) == 0:
        return cover
    tops = np.flatnonzero(strength == np.maximum.reduceat(strength, starts).repeat(held[held > 0]))
    return Cover(offsets_of(held > 0), cover.communities[tops[np.searchsorted(tops, starts)]])


def translated(graph: Graph, labels: np.ndarray, tau: float) -> Detection:
    """The translation, with its communities and their links in the fixed order."""
    return _ordered(graph, translate(graph, labels, tau), labels)


def translated_by_mean(graph: Graph, labels: np.ndarray) -> Detection:
    """The same, but a node keeps the communities at or above its own mean belonging."""
    cover, belonging = link_shares(graph, labels)
    nodes = cover.nodes
    kept = belonging * np.diff(cover.offsets)[nodes] >= np.bincount(nodes, belonging)[nodes] - 1e-9
    return _ordered(graph, cover.keeping(kept), labels)


def _ordered(graph: Graph, cover: Cover, labels: np.ndarray) -> Detection:
    numbers = canonical_numbers(cover, label_count(labels))
    cover, labels = cover.relabelled(numbers), np.append(numbers, np.int32(-1))[labels]
    return Detection(cover, belonging_of(graph, cover, labels), labels, int((labels < 0).sum()))


def belonging_of(graph: Graph, cover: Cover, labels: np.ndarray) -> np.ndarray:
    """The belonging coefficient of each membership. Each must have a link in its community."""
    touched, shares = link_shares(graph, labels)
    return shares[np.searchsorted(touched.keys, cover.keys)]


def link_shares(graph: Graph, labels: np.ndarray) -> tuple[Cover, np.ndarray]:
    """Every community that a node has a link in, and its belonging coefficient there.

    In a weighted graph, links count by their weight.
    """
    offsets, communities, shares = _shares(graph, labels, label_count(labels))
    return Cover(offsets, communities), shares


@kernel
def _shares(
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


def start_of(graph: Graph, clusters: np.ndarray) -> Start:
    """The translation of link clusters, in both of its forms."""
    touched, shares = link_shares(graph, clusters)
    best = strongest(touched, shares)
    labels = np.arange(graph.node_count, dtype=np.int32) + np.int32(best.community_count)
    labels[best.nodes] = best.communities
    if graph.weighted:
        shares = link_shares(graph._replace(weight=NO_WEIGHTS), clusters)[1]
    # One link says nothing of a node, and nor do two nodes of a community.
    several = shares * graph.degrees[touched.nodes] > 1.5
    seeds = _heaviest(touched.keeping(several), shares[several])
    return Start(renumber(labels), seeds.keeping(seeds.sizes[seeds.communities] > 2).compacted())


def _heaviest(cover: Cover, shares: np.ndarray) -> Cover:
    nodes, kept = cover.nodes, np.ones(len(shares), bool)
    slots = np.flatnonzero(np.diff(cover.offsets)[nodes] > _MOST_SEEDS)
    ranked = slots[np.lexsort((-shares[slots], nodes[slots]))]
    kept[ranked] = slots - cover.offsets[nodes[slots]] < _MOST_SEEDS
    return cover.keeping(kept)
