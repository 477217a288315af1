"""Spreading a few known labels along links (Zhou, Bousquet, Lal, Weston and Schölkopf, 2004)."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.arguments import own_part, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.triangles import survey_graph
from lbh_spark.runtime.kernels.arrays import insert_ranked
from lbh_spark.runtime.kernels.jit import kernel

# Labels that a node keeps, however many are known.
_WIDTH = 3
# The share of a label that passes over a link. More reaches further, and blurs small communities.
_PASSED = 0.9
_ROUNDS, _PASSES = 3, 2


class Spread(NamedTuple):
    labels: np.ndarray  # int32 (nodes, width), from the strongest; -1 is none
    scores: np.ndarray  # float32, as many


def spread_labels(regions: Regions, known: Cover) -> Spread:
    shape, count = (regions.node_count, _WIDTH), known.community_count
    state = Spread(with_halo(np.full(shape, -1, np.int32)), with_halo(np.zeros(shape, np.float32)))
    known, degrees = own_part(known), survey_graph(regions).degrees
    for _ in range(_ROUNDS - 1):
        sent = regions.step(_spread_own, state=state, known=known, degrees=degrees, count=count)
        state = Spread(*sent)
    found = regions.map(
        _spread_own, state=state, known=known, degrees=degrees, count=count, last=True
    )
    return Spread(*map(np.concatenate, zip(*found, strict=True)))


def _spread_own(
    region: Region, state: Spread, known: Cover, degrees: np.ndarray, count: int, last: bool = False
) -> Spread:
    _pass_on(region.adjacency, state, known, degrees.astype(float) ** -0.5, count)
    own = Spread(state.labels[: region.size], state.scores[: region.size])
    return own if last else Spread(*map(with_halo, own))


@kernel
def _pass_on(
    adjacency: Adjacency, state: Spread, known: Cover, roots: np.ndarray, count: int
) -> None:
    """Set F_i = Y_i + passed * sum over neighbours j of w_ij F_j / sqrt(k_i k_j), both ways."""
    offsets, neighbours, weights, degrees = adjacency
    (labels, scores), (starts, given) = state, known
    sums, touched = np.zeros(count), np.empty(count + 1, np.int32)
    for turn in range(_PASSES * len(degrees)):
        node = turn if turn < len(degrees) else 2 * len(degrees) - 1 - turn
        found = starts[node + 1] - starts[node]
        for slot in range(found):
            touched[slot] = given[starts[node] + slot]
            sums[touched[slot]] = 1.0
        for near in range(offsets[node], offsets[node + 1]):
            other = neighbours[near]
            share = _PASSED * roots[node] * roots[other] * (weights[near] if len(weights) else 1.0)
            for place in range(_WIDTH):
                if scores[other, place] > 0:
                    label = touched[found] = labels[other, place]
                    found += sums[label] == 0
                    sums[label] += share * scores[other, place]
        labels[node], scores[node] = -1, 0
        for label in touched[:found]:
            insert_ranked(labels[node], scores[node], label, sums[label])
            sums[label] = 0
