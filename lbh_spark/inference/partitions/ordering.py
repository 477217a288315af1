"""An order of the nodes in which those of a community lie together. Regions are runs of it."""

from functools import partial

import numpy as np

from lbh_spark.graph.shards import Shard, Shards
from lbh_spark.inference.partitions.moves import refine_partition
from lbh_spark.model.null_model import modularity_gain, null_rate
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import COLUMNS, VOLUME
from lbh_spark.runtime.kernels.arrays import count_labels, group_by, longest_segment, renumber
from lbh_spark.runtime.kernels.hashing import first_slot, table_mask
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import uniform

# Rounds of label propagation. More cut fewer links, at the cost of a pass over the graph each.
_ROUNDS = 5
# The share of nodes that move in a round. If all did, neighbours would swap labels for ever.
_MOVING = 0.75
# Modularity's resolution, for each region. It keeps a cluster well below a region's size.
_RESOLUTION = 4.0
# Each level of clusters is found at this much lower a resolution.
_COARSER = 8.0
# The tree ends at a level that keeps this share of the vertices of the one below.
_STALLED = 0.9


def order_nodes(shards: Shards, regions: int, seed: int) -> np.ndarray:
    """Find small clusters by label propagation, and order those on the driver."""
    labels = np.arange(shards.node_count, dtype=np.int32)
    rate = null_rate(2 * shards.link_count, _RESOLUTION * regions)

    def choose(labels: np.ndarray, seed: int, foreign: bool) -> np.ndarray:
        volumes = np.bincount(labels, shards.degrees).astype(np.float32)
        work = partial(
            _choose, labels=labels, volumes=volumes, rate=rate, seed=seed, foreign=foreign
        )
        return shards.map_nodes(work)

    for turn in range(_ROUNDS):
        labels = choose(labels, seed + turn, False)
    labels = renumber(labels)
    # One other cluster for each node is a sample of the quotient graph, as long as the node list.
    rivals, links = choose(labels, seed, True).T
    count = count_labels(labels)
    crossing = links > 0
    statistics = np.zeros((count, COLUMNS))
    statistics[:, VOLUME] = np.bincount(labels, links) + np.bincount(rivals, links, count)
    graph = QuotientGraph.from_edges(
        labels[crossing], rivals[crossing], links[crossing], statistics
    )
    return group_by(_rank_vertices(graph, seed)[labels], graph.size)[1]


def _rank_vertices(graph: QuotientGraph, seed: int) -> np.ndarray:
    """Return each vertex's place in a walk of the tree that repeated refinement builds."""
    levels, resolution = [], graph.size / _COARSER
    volume = max(float(graph.statistics[:, VOLUME].sum()), 1.0)
    while True:
        together = np.zeros(graph.size, np.int32)
        groups = refine_partition(graph, together, null_rate(volume, max(resolution, 1)), seed)
        if resolution < 1 and count_labels(groups) > _STALLED * graph.size:
            break
        levels.append(groups)
        graph, resolution = graph.contract(groups), resolution / _COARSER
    ranks = np.arange(graph.size, dtype=np.int32)
    for parents in reversed(levels):
        order = group_by(ranks[parents], count_labels(parents))[1]
        ranks = np.empty(len(parents), np.int32)
        ranks[order] = np.arange(len(parents))
    return ranks


def _choose(
    shard: Shard, labels: np.ndarray, volumes: np.ndarray, rate: float, seed: int, foreign: bool
) -> np.ndarray:
    chosen = _choose_labels(shard, labels, volumes, rate, seed, foreign)
    return chosen if foreign else chosen[:, 0].copy()


@kernel
def _choose_labels(
    shard: Shard, labels: np.ndarray, volumes: np.ndarray, rate: float, seed: int, foreign: bool
) -> np.ndarray:
    """Return for each node the label that gains most modularity, and its links there.

    All nodes see the same `labels`. If `foreign`, a node's own label does not compete.
    """
    nodes, offsets, neighbours = shard.nodes, shard.offsets, shard.neighbours
    chosen, size = np.zeros((len(nodes), 2), np.int32), table_mask(longest_segment(offsets)) + 1
    # A hash table of the labels around one node, which stays in the cache.
    keys = np.full(size, -1, np.int32)
    links, used = np.zeros(size, np.int32), np.empty(size, np.int32)
    for row, node in enumerate(nodes):
        own = chosen[row, 0] = labels[node]
        if not foreign and uniform(seed, node, 0) > _MOVING:
            continue
        degree, found = offsets[row + 1] - offsets[row], 0
        mask = table_mask(degree)
        for slot in range(offsets[row], offsets[row + 1]):
            prefetch(labels, neighbours[min(slot + 24, len(neighbours) - 1)])
            label = labels[neighbours[slot]]
            place = first_slot(label, mask)
            while keys[place] >= 0 and keys[place] != label:
                place = (place + 1) & mask
            prefetch(volumes, label)
            used[found], keys[place] = place, label
            found += links[place] == 0
            links[place] += 1
        best = -np.inf
        for place in used[:found]:
            label = keys[place]
            others = volumes[label] - degree * (label == own)
            gain = modularity_gain(links[place], rate, degree, others)
            if gain > best and not (foreign and label == own):
                best, chosen[row, 0], chosen[row, 1] = gain, label, links[place]
            keys[place], links[place] = -1, 0
    return chosen
