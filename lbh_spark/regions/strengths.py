"""What a sample of the graph showed its weights to mean, extended to all of its links."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lbh_spark.core.arrays import owners
from lbh_spark.core.detection import Weighing
from lbh_spark.core.region import inverse
from lbh_spark.regions.strips import Strip, Strips
from lbh_spark.search.weighing import BY_RANK, CENTRING_ROUNDS, IGNORED, ranks_of, weighed

# Steps along the order at which the sample may end.
_STEPS = 1 << 12


class Strengths(NamedTuple):
    """Two rising curves: from a link's weight to its score, and from that to its strength."""

    weights: np.ndarray
    scores: np.ndarray
    usual: np.ndarray  # (nodes,): what is taken off the score of each node's links
    centred: np.ndarray
    strengths: np.ndarray

    def scored(self, src: np.ndarray, dst: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (
            np.interp(weights, self.weights, self.scores) - (self.usual[src] + self.usual[dst]) / 2
        )

    def of(self, strip: Strip) -> np.ndarray:
        return np.interp(_scores(strip, self), self.centred, self.strengths).astype(np.float32)


def learned(
    strips: Strips, order: np.ndarray, most: int, seed: int
) -> tuple[Strengths | None, Weighing]:
    """From up to about `most` links among the first nodes of `order`. None if they say nothing."""
    steps = (inverse(order).astype(np.int64) * _STEPS // len(order)).astype(np.int16)
    links = np.cumsum(np.sum(strips.engine.map(_arrivals, strips.blocks, steps), axis=0)) // 2
    last = max(np.searchsorted(links, most, side="right") - 1, np.searchsorted(links, 1))
    sample, nodes = strips.among(steps <= last)
    known, weighing = weighed(sample, seed, strips.engine.driver)
    if weighing.use == IGNORED:
        return None, weighing
    weights, first = np.unique(sample.weight, return_index=True)
    scores, usual = ndtri(ranks_of(sample.weight)[first]), np.zeros(strips.node_count)
    curves = Strengths(weights, scores, usual, scores, known.weight[first])
    if weighing.use == BY_RANK:
        return curves, weighing
    for _ in range(CENTRING_ROUNDS):
        usual += strips.by_node(_sums, curves) / (strips.degrees + 1)
    centred = np.sort(curves.scored(nodes[sample.src], nodes[sample.dst], sample.weight))
    return curves._replace(centred=centred, strengths=np.sort(known.weight)), weighing


def _arrivals(strip: Strip, steps: np.ndarray) -> np.ndarray:
    """For each step, the ends of links that it adds to the sample."""
    later = np.maximum(steps[strip.nodes][owners(strip.offsets)], steps[strip.neighbours])
    return np.bincount(later, minlength=_STEPS)


def _scores(strip: Strip, curves: Strengths) -> np.ndarray:
    return curves.scored(strip.nodes[owners(strip.offsets)], strip.neighbours, strip.weights)


def _sums(strip: Strip, curves: Strengths) -> np.ndarray:
    return np.bincount(owners(strip.offsets), _scores(strip, curves), len(strip.nodes))
