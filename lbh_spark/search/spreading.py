"""Spreading a few known labels along links (Zhou, Bousquet, Lal, Weston and Schölkopf, 2004)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Own, Seen
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.model.survey import survey_of

# Labels that a node keeps, however many are known.
_WIDTH = 3
# The share of a label that passes over a link. More reaches further, and blurs small communities.
_PASSED = 0.9
_ROUNDS, _PASSES = 3, 2


class Spread(NamedTuple):
    labels: np.ndarray  # int32 (nodes, width), from the strongest; -1 is none
    scores: np.ndarray  # float32, as many


def spread(regions: Regions, known: Cover) -> Spread:
    shape, count = (regions.node_count, _WIDTH), known.community_count
    state: Sequence[Any] = Seen(np.full(shape, -1, np.int32)), Seen(np.zeros(shape, np.float32))
    shared = (Own(known), survey_of(regions).degrees, count)
    for _ in range(_ROUNDS - 1):
        state = regions.step(_handed_on, (*state, *shared))
    found = regions.map(_spread_in, (*state, *shared))
    return Spread(*map(np.concatenate, zip(*found, strict=True)))


def _handed_on(region: Region, shared: tuple[Any, ...]) -> list[Seen]:
    return list(map(Seen, _spread_in(region, shared)))


def _spread_in(region: Region, shared: tuple[Any, ...]) -> Spread:
    labels, scores, known, degrees, count = shared
    _pass_on(region.evidence, Spread(labels, scores), known, degrees.astype(float) ** -0.5, count)
    return Spread(labels[: region.size], scores[: region.size])


@kernel
def _pass_on(
    evidence: Evidence, state: Spread, known: Cover, roots: np.ndarray, count: int
) -> None:
    """F_i = Y_i + passed * sum over neighbours j of w_ij F_j / sqrt(k_i k_j), forth and back."""
    offsets, neighbours, counts, degrees = evidence
    (labels, scores), (starts, given) = state, known
    pulls, touched = np.zeros(count), np.empty(count + 1, np.int32)
    for turn in range(_PASSES * len(degrees)):
        node = turn if turn < len(degrees) else 2 * len(degrees) - 1 - turn
        found = starts[node + 1] - starts[node]
        for slot in range(found):
            touched[slot] = given[starts[node] + slot]
            pulls[touched[slot]] = 1.0
        for near in range(offsets[node], offsets[node + 1]):
            other = neighbours[near]
            share = _PASSED * roots[node] * roots[other] * (counts[near] if len(counts) else 1.0)
            for place in range(_WIDTH):
                if scores[other, place] > 0:
                    label = touched[found] = labels[other, place]
                    found += pulls[label] == 0
                    pulls[label] += share * scores[other, place]
        labels[node], scores[node] = -1, 0
        for label in touched[:found]:
            pull, place = pulls[label], _WIDTH
            pulls[label] = 0
            while place > 0 and scores[node, place - 1] < pull:
                place -= 1
                if place + 1 < _WIDTH:
                    labels[node, place + 1] = labels[node, place]
                    scores[node, place + 1] = scores[node, place]
            if place < _WIDTH:
                labels[node, place], scores[node, place] = label, pull
