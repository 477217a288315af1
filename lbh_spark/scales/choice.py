"""Which rung of the ladder is reported, and which others become levels around it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from lbh_spark.core.cover import Cover
from lbh_spark.scales.branches import unlumped
from lbh_spark.scales.ladder import Rung
from lbh_spark.scales.stability import Partition, Witnesses
from lbh_spark.search.crossing import with_crossing
from lbh_spark.search.sampler import Sampler

# Nats for each link that communities must save. Searching a random graph finds less.
CHANCE = 0.03
# As many communities as a reader takes in at a glance.
HANDFUL = 10
# A giant holds over half of the nodes, and this many times as many as the next community.
_GIANT = 5
# A merit within this share of the best is a tie.
_TIE = 0.9
# Scales that differ by less than this are one. Levels start out at least twice as far apart.
SAME_SCALE = 0.2
# They are further apart if there would be more gaps between them than this.
_MOST_GAPS = 6


class Answer(NamedTuple):
    """Communities at one scale, and what the replicas found there."""

    cover: Cover
    witnesses: Witnesses  # none for cliques, which no search finds


# From a rung to the communities that are reported for it.
Fit = Callable[[Answer], Answer]


class Choice(NamedTuple):
    best: Answer
    coarser: Sequence[tuple[Partition, Witnesses]]  # these two lead away from the best
    finer: list[Answer]
    better_than_chance: bool
    from_seeds: bool = False  # the best is no rung, but the cover that the link clusters grew into
    steered: bool = False  # a hint chose it over the usual one


def scale_of(sizes: np.ndarray) -> float:
    """The log of the number of communities, where crumbs hardly count: the entropy of sizes."""
    return float(entr(sizes / max(sizes.sum(), 1)).sum())


def has_giant(sizes: np.ndarray) -> bool:
    second, largest = np.sort(np.append(sizes, [0, 0]))[-2:]
    return bool(2 * largest > sizes.sum() and largest > _GIANT * second)


def ranking(rungs: Sequence[Rung]) -> list[int]:
    """By merit. But a giant always comes back, so it must earn its place by what it explains."""
    most_saved = max(rung.saved for rung in rungs)

    def standing(at: int) -> tuple[bool, float]:
        earned = 0 < most_saved <= 2 * rungs[at].saved
        return has_giant(rungs[at].sizes) and not earned, -rungs[at].merit

    return sorted(range(len(rungs)), key=standing)


def chosen(rungs: Sequence[Rung], sampler: Sampler, fit: Fit, first: int | None = None) -> Choice:
    """The `first` rung or the one of greatest merit, fitted, among the best of other scales."""
    scales, ranked = [scale_of(rung.sizes) for rung in rungs], ranking(rungs)
    real = beats_chance(rungs, sampler)

    def fitted(at: int) -> Answer:
        return fit(_start(*unlumped(rungs[at], rungs), sampler))

    if first is None:
        first, best = ranked[0], fitted(ranked[0])
        # Merit was the rung's. If the fit halves its count, a tied rung as coarse takes over.
        reached = scale_of(best.cover.sizes)
        tied = (at for at in ranked if rungs[at].merit >= _TIE * rungs[first].merit)
        kept = [at for at in tied if scales[at] < reached + SAME_SCALE]
        if real and kept and reached < scales[first] - math.log(2):
            first, best = kept[0], fitted(kept[0])
    else:
        best = fit(_start(rungs[first].partition.by_node, rungs[first].witnesses, sampler))
    sound = [
        not has_giant(rung.sizes) and (rung.saved if real else rung.merit) > 0 for rung in rungs
    ]
    levels = _spaced([first, *(at for at in ranked if sound[at])], scales)
    place = levels.index(first)
    # Gibbs moves would melt these back into the best. Nesting gives them its overlaps.
    finer = [
        Answer(Cover.of_labels(rungs[at].partition.by_node), rungs[at].witnesses)
        for at in levels[place + 1 :]
    ]
    coarser = [(rungs[at].partition, rungs[at].witnesses) for at in reversed(levels[:place])]
    return Choice(best, coarser, finer, real)


def around(best: Answer, rungs: Sequence[Rung]) -> Choice:
    """A cover that is no rung, under the best rungs of coarser scales."""
    scales = [*(scale_of(rung.sizes) for rung in rungs), scale_of(best.cover.sizes)]
    ranked = sorted(range(len(rungs)), key=lambda at: -rungs[at].merit)
    sound = (at for at in ranked if rungs[at].saved > 0 and not has_giant(rungs[at].sizes))
    levels = _spaced([len(rungs), *sound], scales)
    coarser = [rungs[at] for at in reversed(levels[: levels.index(len(rungs))])]
    return Choice(best, [(rung.partition, rung.witnesses) for rung in coarser], [], True)


def beats_chance(rungs: Sequence[Rung], sampler: Sampler) -> bool:
    return max(rung.saved for rung in rungs) > CHANCE * sampler.regions.volume / 2


def with_overlaps(sampler: Sampler, start: Answer) -> Answer:
    return start._replace(cover=sampler.elected(start.cover))


def at_its_scale(sampler: Sampler, start: Answer, drift: float = SAME_SCALE) -> Answer:
    """The same. If the moves melt the communities into larger ones, members must keep their own."""
    fitted = with_overlaps(sampler, start)
    if scale_of(fitted.cover.sizes) > scale_of(start.cover.sizes) - drift:
        return fitted
    return with_overlaps(replace(sampler, anchored=True), start)


def _start(labels: np.ndarray, witnesses: Witnesses, sampler: Sampler) -> Answer:
    disjoint = not sampler.overlapping
    return Answer(
        Cover.of_labels(labels) if disjoint else with_crossing(sampler.regions, labels), witnesses
    )


def _spaced(ranked: list[int], scales: list[float]) -> list[int]:
    """The best rungs that keep their distance from every better one, from the coarsest."""
    span = max(scales[at] for at in ranked) - min(scales[at] for at in ranked)
    gap, kept = max(2 * SAME_SCALE, span / _MOST_GAPS), list[int]()
    for at in ranked:
        if min((abs(scales[at] - scales[other]) for other in kept), default=math.inf) >= gap:
            kept.append(at)
    return sorted(kept, key=scales.__getitem__)
