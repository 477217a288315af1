"""What a sample of the graph showed its weights to mean, extended to all of its links."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lbh_spark.detection import Weighing
from lbh_spark.graph.shards import Shard, Shards
from lbh_spark.inference.weights.strengths import (
    BY_RANK,
    CENTRING_ROUNDS,
    IGNORED,
    learn_strengths,
    rank_values,
)
from lbh_spark.runtime.kernels.arrays import invert_order, segment_ids

# Steps along the order at which the sample may end.
_STEPS = 1 << 12


class Curves(NamedTuple):
    """Two rising curves: from a link's weight to its score, and from that to its strength."""

    weights: np.ndarray
    scores: np.ndarray
    usual: np.ndarray  # (nodes,): what is taken off the score of each node's links
    centred: np.ndarray
    strengths: np.ndarray

    def score(self, src: np.ndarray, dst: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (
            np.interp(weights, self.weights, self.scores) - (self.usual[src] + self.usual[dst]) / 2
        )

    def weigh(self, shard: Shard) -> np.ndarray:
        return np.interp(_score_links(shard, self), self.centred, self.strengths).astype(np.float32)


def learn_curves(
    shards: Shards, order: np.ndarray, most: int, seed: int, earlier: Weighing | None = None
) -> tuple[Curves | None, Weighing]:
    """Learn from about `most` links among the first nodes of `order`; None if they say nothing."""
    steps = (invert_order(order).astype(np.int64) * _STEPS // len(order)).astype(np.int16)
    links = (
        np.cumsum(
            np.sum(shards.engine.map(partial(_count_arrivals, steps=steps), shards.blocks), axis=0)
        )
        // 2
    )
    last = max(np.searchsorted(links, most, side="right") - 1, np.searchsorted(links, 1))
    sample, nodes = shards.subgraph(steps <= last)
    known, weighing = learn_strengths(sample, seed, shards.engine.driver, earlier)
    if weighing.use == IGNORED:
        return None, weighing
    weights, first = np.unique(sample.weight, return_index=True)
    scores, usual = ndtri(rank_values(sample.weight)[first]), np.zeros(shards.node_count)
    curves = Curves(weights, scores, usual, scores, known.weight[first])
    if weighing.use == BY_RANK:
        return curves, weighing
    for _ in range(CENTRING_ROUNDS):
        usual += shards.map_nodes(partial(_sum_scores, curves=curves)) / (shards.degrees + 1)
    centred = np.sort(curves.score(nodes[sample.src], nodes[sample.dst], sample.weight))
    return curves._replace(centred=centred, strengths=np.sort(known.weight)), weighing


def _count_arrivals(shard: Shard, steps: np.ndarray) -> np.ndarray:
    """Count for each step the ends of links that it adds to the sample."""
    later = np.maximum(steps[shard.nodes][segment_ids(shard.offsets)], steps[shard.neighbours])
    return np.bincount(later, minlength=_STEPS)


def _score_links(shard: Shard, curves: Curves) -> np.ndarray:
    return curves.score(shard.nodes[segment_ids(shard.offsets)], shard.neighbours, shard.weights)


def _sum_scores(shard: Shard, curves: Curves) -> np.ndarray:
    return np.bincount(segment_ids(shard.offsets), _score_links(shard, curves), len(shard.nodes))
