"""An order of the nodes in which those of a community lie together. Regions are runs of it."""

import numpy as np

from lbh_spark.core.arrays import group_by, label_count, renumber, widest
from lbh_spark.core.jit import kernel
from lbh_spark.core.processor import prefetch
from lbh_spark.core.randomness import uniform
from lbh_spark.model.length import VOLUME
from lbh_spark.regions.strips import Strip, Strips
from lbh_spark.search.blocks import Blocks
from lbh_spark.search.greedy import tight_groups

# Rounds of label propagation. More cut fewer links, at the cost of a pass over the graph each.
_ROUNDS = 5
# The share of nodes that move in a round. If all did, neighbours would swap labels for ever.
_MOVING = 0.75
# Modularity's resolution, for each region. It keeps a cluster well below a region's size.
_RESOLUTION = 4.0
# Each level of clusters is found at this much lower a resolution.
_COARSER = 8.0


def ordered(strips: Strips, regions: int, seed: int) -> np.ndarray:
    """Clusters by label propagation, then clusters of those on the driver."""
    labels = np.arange(strips.node_count, dtype=np.int32)
    rate = _RESOLUTION * regions / (2 * strips.link_count)
    for turn in range(_ROUNDS):
        volumes = np.bincount(labels, strips.degrees).astype(np.float32)
        labels = strips.by_node(_propagated, (labels, volumes, rate, seed + turn))
    labels = renumber(labels)
    volumes = np.bincount(labels, strips.degrees).astype(np.float32)
    rivals, links = strips.by_node(_rivals, (labels, volumes, rate, seed)).T
    torn = links > 0
    totals = np.zeros((len(volumes), 4))
    totals[:, VOLUME] = np.bincount(labels, links) + np.bincount(rivals, links, len(volumes))
    blocks = Blocks.between(labels[torn], rivals[torn], links[torn], totals)
    return group_by(_ranks(blocks, seed)[labels], blocks.size)[1]


def _ranks(blocks: Blocks, seed: int) -> np.ndarray:
    """Each block's place in a walk of a tree, whose every level joins blocks into tight groups."""
    levels, resolution = [], blocks.size / _COARSER
    volume = max(float(blocks.totals[:, VOLUME].sum()), 1.0)
    while True:
        together = np.zeros(blocks.size, np.int32)
        groups = tight_groups(blocks, together, max(resolution, 1) / volume, seed)
        if resolution < 1 and label_count(groups) > 0.9 * blocks.size:
            break
        levels.append(groups)
        blocks, resolution = blocks.contracted(groups), resolution / _COARSER
    ranks = np.arange(blocks.size, dtype=np.int32)
    for parents in reversed(levels):
        order = group_by(ranks[parents], label_count(parents))[1]
        ranks = np.empty(len(parents), np.int32)
        ranks[order] = np.arange(len(parents))
    return ranks


def _propagated(strip: Strip, shared: tuple[np.ndarray, np.ndarray, float, int]) -> np.ndarray:
    return _favourites(strip, *shared, False)[:, 0].copy()


def _rivals(strip: Strip, shared: tuple[np.ndarray, np.ndarray, float, int]) -> np.ndarray:
    """One other cluster for each node: a sample of the graph of clusters, as long as the nodes."""
    return _favourites(strip, *shared, True)


@kernel
def _favourites(
    strip: Strip, labels: np.ndarray, volumes: np.ndarray, rate: float, seed: int, foreign: bool
) -> np.ndarray:
    """For each node, the label that gains most modularity, and its links there.

    All nodes see the same `labels`. If `foreign`, a node's own label does not compete.
    """
    nodes, offsets, neighbours = strip.nodes, strip.offsets, strip.neighbours
    chosen, room, longest = np.zeros((len(nodes), 2), np.int32), 16, widest(offsets)
    while room < 4 * longest:
        room *= 2
    # A hash table of the labels around one node, which stays in the cache.
    keys, links, used = (
        np.full(room, -1, np.int32),
        np.zeros(room, np.int32),
        np.empty(room, np.int32),
    )
    for row, node in enumerate(nodes):
        own = chosen[row, 0] = labels[node]
        if not foreign and uniform(seed, node, 0) > _MOVING:
            continue
        degree, found, mask = offsets[row + 1] - offsets[row], 0, 15
        while mask < 4 * degree - 1:
            mask = 2 * mask + 1
        for slot in range(offsets[row], offsets[row + 1]):
            prefetch(labels, neighbours[min(slot + 24, len(neighbours) - 1)])
            label = labels[neighbours[slot]]
            place = (np.int64(label) * 0x9E3779B1 >> 15) & mask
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
            gain = links[place] - rate * degree * others
            if gain > best and not (foreign and label == own):
                best, chosen[row, 0], chosen[row, 1] = gain, label, links[place]
            keys[place], links[place] = -1, 0
    return chosen
