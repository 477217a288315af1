"""The search for disjoint communities: moves of nodes, of groups, and of whole communities."""

import math

import numpy as np

from lbh_spark.core.arrays import label_count, renumber
from lbh_spark.model.length import LINKS, NODES, SQUARES, VOLUME, background_rate
from lbh_spark.search.blocks import Blocks
from lbh_spark.search.greedy import Prices, moved, tight_groups

# Nodes first move with their labels at this share of the cost, or the rough communities of a fine
# scale would drain into the largest before they had found their members.
FIRST_LABEL_COST = 0.5
# Merges take the inside of a community for at most this many times as dense as the background. In a
# large graph it is far more, and the few links of one shared member would merge two communities.
_MOST_CONTRAST = 80.0


def proposed(nodes: Blocks, start: np.ndarray, resolution: float, seed: int) -> np.ndarray:
    """Communities of one scale, by a round of the Leiden algorithm from `start`."""
    prices = Prices(True, resolution / float(nodes.totals[:, VOLUME].sum()))
    blocks, labels, block_of = nodes, start, np.arange(nodes.size)
    while True:
        labels = renumber(
            moved(blocks, labels, blocks.totals_by(labels), prices, seed + blocks.size)
        )
        groups = tight_groups(blocks, labels, prices.rate, seed - blocks.size)
        if label_count(groups) == blocks.size:
            return renumber(labels[block_of])
        blocks, block_of = blocks.contracted(groups), groups[block_of]
        labels, earlier = np.empty(blocks.size, np.int32), labels
        labels[groups] = earlier


def proposed_apart(
    nodes: Blocks, parts: np.ndarray, start: np.ndarray, resolution: float, seed: int
) -> np.ndarray:
    """The same in each of some unconnected parts, at a resolution that is relative to the part."""
    totals = nodes.totals.copy()
    totals[:, VOLUME] /= np.sqrt(np.bincount(parts, totals[:, VOLUME]))[parts]
    return proposed(
        nodes._replace(totals=totals), start, resolution * totals[:, VOLUME].sum(), seed
    )


def sharpened(nodes: Blocks, labels: np.ndarray, seed: int, copies: float = 1.0) -> np.ndarray:
    """After moves of single nodes, with a rate for each community. No two communities merge."""
    return _shortened(nodes, labels, seed, copies, FIRST_LABEL_COST)


def fitted(nodes: Blocks, start: np.ndarray, seed: int, copies: float = 1.0) -> np.ndarray:
    """The shortest description near `start`: nodes move, communities merge, and nodes move."""
    labels = _shortened(nodes, start, seed, copies)
    blocks, before = nodes.contracted(labels), label_count(labels)
    prices = prices_of(blocks.totals, 1.0, merging=True, copies=copies)
    while True:
        alone = np.arange(blocks.size, dtype=np.int32)
        merged = renumber(moved(blocks, alone, blocks.totals, prices, seed))
        if label_count(merged) == blocks.size:
            return labels if blocks.size == before else _shortened(nodes, labels, seed, copies)
        blocks, labels = blocks.contracted(merged), merged[labels]


def _shortened(
    nodes: Blocks, labels: np.ndarray, seed: int, copies: float, label_cost: float = 1.0
) -> np.ndarray:
    totals = nodes.totals_by(labels)
    prices = prices_of(
        totals, label_cost, merging=nodes.size < totals[:, NODES].sum(), copies=copies
    )
    return renumber(moved(nodes, labels, totals, prices, seed))


def prices_of(
    totals: np.ndarray, label_cost: float, *, merging: bool = False, copies: float = 1.0
) -> Prices:
    """The background as the present communities leave it, and no denser than chance.

    If they are only a part of the graph, it is taken to be so many `copies` of them.
    """
    volume = copies * float(totals[:, VOLUME].sum())
    rate = min(background_rate(totals, volume, copies), 1 / volume)
    if merging:
        exposure = float((totals[:, VOLUME] ** 2 - totals[:, SQUARES]).sum()) / 2
        rate = max(rate, float(totals[:, LINKS].sum()) / max(exposure, 1) / _MOST_CONTRAST)
    fee = math.log(totals[:, NODES].sum() / len(totals) ** 2 / copies)
    return Prices(False, rate, label_cost, fee)
