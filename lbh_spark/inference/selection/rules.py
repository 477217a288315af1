"""Which candidate is fitted and reported, and which others become levels around it."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import HANDFUL, SAME_SCALE, Level, has_giant, scale_of
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.gibbs.sampler import Sampler
from lbh_spark.inference.partitions.candidates import Candidate
from lbh_spark.inference.selection.hints import Hint
from lbh_spark.inference.stability import CERTAIN
from lbh_spark.model.description_length import CHANCE
from lbh_spark.model.statistics import INSIDE

# Levels start out twice `SAME_SCALE` apart, or further if there would be more gaps than this.
_MOST_GAPS = 6
# A component among others is one community, unless it has clear ones: they are stable, or their
# links do not clump as those of a cloud's tiles do. The bars are higher where all nodes have about
# as many links, as among nearest neighbours; and up to `_SMALL` nodes, where the whole is a likely
# community itself. Each is a stability if small, a stability if large, and a clump size.
_CLEAR, _CLEAR_IF_REGULAR, _SMALL = (0.85, 0.55, 2.5), (0.99, 0.85, 1.3), 500
# Cliques are regular too, but no tile is as dense as this.
_CLIQUE_DENSITY = 0.9


class Candidates(NamedTuple):
    partitions: list[Candidate]  # the first is the whole component as one community
    cover: Level | None  # what the cover search found, if that beat them all


class Selection(NamedTuple):
    """What to fit.

    cover   the cover search's cover, as it is
    whole   the component as one community
    best    the partition of the highest score
    hinted  the partition that the hint prefers, held at its scale
    inside  what a new search finds inside each community of the partition
    """

    kind: Literal["cover", "whole", "best", "hinted", "inside"]
    partition: int = 0
    by_hint: bool = False  # the hint changed the selection


def select_scale(sampler: Sampler, candidates: Candidates, hint: Hint) -> Selection:
    partitions, cover = candidates
    best, ratings = rank_partitions(partitions)[0], hint.rate(partitions)
    if not (cover or hint.dominant or _is_clear(sampler, partitions, best)):
        best = 0
    if hint.covers(sampler.regions.node_count):
        return Selection("whole", by_hint=best != 0)
    preferred = best if ratings is None else int(ratings.argmax())
    if cover and _suits_hint(cover.cover, partitions[preferred], hint):
        return Selection("cover")
    if (outer := find_outer_partition(partitions, hint)) is not None:
        return Selection("inside", outer, by_hint=True)
    if preferred == 0 and not hint.dominant:
        return Selection("whole", by_hint=best != 0)
    if not cover and (
        preferred == best or (best and hint.may_suit_with_overlaps(partitions[best]))
    ):
        return Selection("best", best)
    return Selection("hinted", preferred, by_hint=True)


def rank_partitions(partitions: Sequence[Candidate]) -> list[int]:
    """Rank by score. A giant community always comes back, so it must save half the most nats."""
    most_saved = max(partition.saved for partition in partitions)

    def key(index: int) -> tuple[bool, float]:
        earned = 0 < most_saved <= 2 * partitions[index].saved
        return has_giant(partitions[index].sizes) and not earned, -partitions[index].score

    return sorted(range(len(partitions)), key=key)


def beats_chance(regions: Regions, partitions: Sequence[Candidate]) -> bool:
    return max(partition.saved for partition in partitions) > CHANCE * regions.volume / 2


def is_structured(regions: Regions, candidates: Candidates) -> bool:
    """Tell whether the graph has communities. Those of a tree save little, yet are certain."""
    best = candidates.partitions[rank_partitions(candidates.partitions)[0]]
    certain = len(best.sizes) > 1 and best.stability >= CERTAIN and not has_giant(best.sizes)
    return bool(candidates.cover or certain or beats_chance(regions, candidates.partitions))


def find_outer_partition(partitions: Sequence[Candidate], hint: Hint) -> int | None:
    """Find a partition to search inside for communities of the hinted size, if one is needed.

    That reaches below the finest partition. And against the background of a whole large graph,
    every link inside one of its nearly separate parts would look like a community's.
    """
    if hint.size is None:
        return None
    sound = [at for at in range(1, len(partitions)) if partitions[at].score > 0]
    above = [at for at in sound if hint.measure_size(partitions[at].sizes) > 2 * hint.size]
    if len(above) < len(sound):
        above = [at for at in above if _is_separate(partitions[at])]
    outer = max(
        above, key=lambda at: (_is_separate(partitions[at]), len(partitions[at].sizes)), default=0
    )
    return outer if outer and len(partitions[outer].sizes) > 1 else None


def select_hinted(
    partitions: Sequence[Candidate], best: int, fitted: Cover, hint: Hint
) -> Selection | None:
    """Select the hint's partition, unless the best one suits it better now that it has overlaps."""
    if (ratings := hint.rate(partitions)) is None or (preferred := int(ratings.argmax())) == best:
        return None
    before, after = (
        hint.nearness(hint.measure_size(it.sizes)) for it in (partitions[best], fitted)
    )
    if ratings[best] * after >= ratings[preferred] * before:
        return None
    return Selection("hinted", preferred, by_hint=True)


def select_levels(
    partitions: Sequence[Candidate], selected: int, structured: bool
) -> tuple[list[Candidate], list[Candidate]]:
    """Return the coarser and the finer levels around a partition, each from the nearest."""
    sound = [
        at
        for at in rank_partitions(partitions)
        if not has_giant(partitions[at].sizes)
        and (partitions[at].saved if structured else partitions[at].score) > 0
    ]
    others = [partitions[at] for at in sound]
    return _space_levels(scale_of(partitions[selected].sizes), others)


def select_levels_above(
    partitions: Sequence[Candidate], cover: Cover, least_stability: float = 0.0
) -> list[Candidate]:
    """Return the levels above a cover that is none of the partitions, from the nearest."""
    ranked = sorted(partitions, key=lambda partition: -partition.score)
    sound = [it for it in ranked if it.saved > 0 and not has_giant(it.sizes)]
    stable = [it for it in sound if it.stability >= least_stability]
    return _space_levels(scale_of(cover.sizes), stable)[0]


def _space_levels(scale: float, ranked: list[Candidate]) -> tuple[list[Candidate], list[Candidate]]:
    """Keep the partitions that are far enough from this scale, and from every better one kept."""
    scales = [scale_of(partition.sizes) for partition in ranked]
    gap = max(2 * SAME_SCALE, float(np.ptp([scale, *scales])) / _MOST_GAPS)
    kept: dict[float, Candidate] = {}
    for own, partition in zip(scales, ranked, strict=True):
        if min(abs(own - other) for other in (scale, *kept)) >= gap:
            kept[own] = partition
    coarser = [kept[own] for own in sorted(kept, reverse=True) if own < scale]
    return coarser, [kept[own] for own in sorted(kept) if own > scale]


def _is_separate(partition: Candidate) -> bool:
    """Tell whether its communities are as good as separate graphs."""
    return partition.stability >= CERTAIN and scale_of(partition.sizes) >= math.log(HANDFUL)


def _suits_hint(cover: Cover, rival: Candidate, hint: Hint) -> bool:
    """A cover that beat every partition gives way only to one of a far likelier size."""
    if hint.size is None:
        return True
    own = hint.nearness(hint.measure_size(cover.sizes, cover.node_count))
    return bool(10 * own > hint.nearness(hint.measure_size(rival.sizes)))


def _is_clear(sampler: Sampler, partitions: Sequence[Candidate], best: int) -> bool:
    regions, stability = sampler.regions, partitions[best].stability
    if not beats_chance(regions, partitions):
        return False
    regular = 2 * regions.links.min() >= regions.links.mean()
    regular = regular and _measure_density(regions, partitions[best]) < _CLIQUE_DENSITY
    if_small, if_large, clumped = _CLEAR_IF_REGULAR if regular else _CLEAR
    if stability >= (if_large if regions.node_count > _SMALL else if_small):
        return True
    return sampler.measure_clump_size(partitions[best].level.cover) < clumped


def _measure_density(regions: Regions, partition: Candidate) -> float:
    """Return the share of the pairs within communities that are linked."""
    share = 2 * partition.statistics[:, INSIDE].sum() / regions.volume
    pairs = (partition.sizes * (partition.sizes - 1)).sum() / 2
    return float(share * regions.link_count / max(pairs, 1))
