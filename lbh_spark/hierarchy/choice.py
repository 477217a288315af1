"""Which rung of the ladder is reported, and which others become levels around it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from lbh_spark.cover import Cover
from lbh_spark.hierarchy.branches import unlumped
from lbh_spark.hierarchy.ladder import Rung
from lbh_spark.hierarchy.stability import Witnesses
from lbh_spark.refinement.crossing import with_crossing
from lbh_spark.refinement.length import membership_length, nats_saved
from lbh_spark.refinement.overlap import Sampler

# Nats for each link that communities must save. Searching a random graph finds less.
_CHANCE = 0.03
# A giant holds over half of the nodes, and this many times as many as the next community.
_GIANT = 5
# Merits within this share of the best are a tie, if their scales differ by less than _SAME_SCALE.
_TIE, _SAME_SCALE, _FINALISTS = 0.9, 0.2, 3
# Scales of neighbouring levels differ by at least this, and by more if they would be too many.
_LEAST_GAP, _MOST_GAPS = 0.4, 6


class Answer(NamedTuple):
    """Communities at one scale, and what the replicas found there."""

    cover: Cover
    witnesses: Witnesses  # none for cliques, which no search finds


class Choice(NamedTuple):
    answers: list[Answer]  # from the coarsest
    best: int
    better_than_chance: bool


def scale_of(sizes: np.ndarray) -> float:
    """The log of the number of communities, where crumbs hardly count: the entropy of sizes."""
    return float(entr(sizes / max(sizes.sum(), 1)).sum())


def has_giant(sizes: np.ndarray) -> bool:
    second, largest = np.sort(np.append(sizes, [0, 0]))[-2:]
    return bool(2 * largest > sizes.sum() and largest > _GIANT * second)


def chosen(rungs: Sequence[Rung], sampler: Sampler) -> Choice:
    """The rung of greatest merit, with its overlaps, among the best rungs of other scales."""
    scales = [scale_of(np.bincount(rung.labels)) for rung in rungs]
    even = [not has_giant(np.bincount(rung.labels)) for rung in rungs]
    most_saved = max(rung.saved for rung in rungs)
    better_than_chance = most_saved > _CHANCE * sampler.evidence.volume / 2
    merits = [rung.merit if better_than_chance else _promise(rung) for rung in rungs]
    # A giant always comes back, so it must earn its place by what it explains.
    ranked = sorted(
        range(len(rungs)),
        key=lambda at: (not (even[at] or 0 < most_saved <= 2 * rungs[at].saved), -merits[at]),
    )

    first, finalists = ranked[0], {int(rungs[ranked[0]].labels.max()): rungs[ranked[0]]}
    for at in ranked if sampler.thorough else ():
        tied = merits[at] >= _TIE * merits[first] and abs(scales[at] - scales[first]) < _SAME_SCALE
        if tied and len(finalists) < _FINALISTS:
            finalists.setdefault(int(rungs[at].labels.max()), rungs[at])
    best = max(
        (_fitted(unlumped(rung, rungs), sampler) for rung in finalists.values()),
        key=lambda answer: nats_saved(sampler.evidence, answer.cover),
    )

    others = [at for at in ranked if even[at] and merits[at] > 0]
    levels = _spaced([first, *others], scales)
    answers = [Answer(Cover.of_labels(rungs[at].labels), rungs[at].witnesses) for at in levels]
    place = levels.index(first)
    finer = [Answer(sampler.elected(c, brief=True), seen) for c, seen in answers[place + 1 :]]
    return Choice([*answers[:place], best, *finer], place, better_than_chance)


def _fitted(rung: Rung, sampler: Sampler) -> Answer:
    start = Cover.of_labels(rung.labels)
    if sampler.most > 1:
        start = with_crossing(sampler.graph, rung.labels, sampler.engine)
    return Answer(sampler.elected(start), rung.witnesses)


def _promise(rung: Rung) -> float:
    """Merit with the labels free, for a guess: faint structure cannot pay for its own labels."""
    return (rung.saved + membership_length(Cover.of_labels(rung.labels))) * rung.odds


def _spaced(ranked: list[int], scales: list[float]) -> list[int]:
    """The best rungs that keep their distance from every better one, from the coarsest."""
    span = max(scales[at] for at in ranked) - min(scales[at] for at in ranked)
    gap, kept = max(_LEAST_GAP, span / _MOST_GAPS), list[int]()
    for at in ranked:
        if min((abs(scales[at] - scales[other]) for other in kept), default=math.inf) >= gap:
            kept.append(at)
    return sorted(kept, key=scales.__getitem__)
