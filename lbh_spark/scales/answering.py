"""One component's answer: climb its ladder, choose the scale, and fit the communities in full."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.core.cover import Cover, typical_size
from lbh_spark.membership.translation import Start
from lbh_spark.scales.choice import (
    HANDFUL,
    Answer,
    Choice,
    Fit,
    around,
    at_its_scale,
    beats_chance,
    chosen,
    ranking,
    scale_of,
    with_overlaps,
)
from lbh_spark.scales.components import Components
from lbh_spark.scales.contest import winning_cover
from lbh_spark.scales.hints import Wish, appeals, may_grow_into, nearness
from lbh_spark.scales.joining import joined_answer
from lbh_spark.scales.ladder import Rung, climb
from lbh_spark.scales.small_parts import of_small_parts
from lbh_spark.scales.stability import CERTAIN
from lbh_spark.search.sampler import Sampler

# A component among others is one community, unless it has clear ones. Those of a cloud of points
# are not: links come in clumps of this many, and the tiles have less than this stability. The bar
# is higher up to so many nodes, where the whole is a likely community itself.
_CLUMPED, _CLEAR, _CLEAR_IF_SMALL, _SMALL = 2.5, 0.55, 0.85, 500
# A level was asked for by its count, so its fit may hardly change its scale.
_LEVEL_DRIFT = 0.05


class Ladder(NamedTuple):
    rungs: list[Rung]
    cover: Answer | None  # what the link clusters grew into, if it beat them all


class Request(NamedTuple):
    wish: Wish
    region_size: int
    alone: bool = True  # it is most of the graph, so a guess is better than the whole


def climbed(sampler: Sampler, start: Start) -> Ladder:
    rungs = climb(sampler.regions, start.labels, sampler.seed)
    return Ladder(rungs, winning_cover(rungs, start.seeds, sampler))


def answered(
    sampler: Sampler, ladder: Ladder, request: Request, refit: Fit | None = None
) -> Choice:
    """A warm start gives `refit`, which takes the place of the last fit."""
    (rungs, cover), wish = ladder, request.wish
    usual, appeal = ranking(rungs)[0], appeals(rungs, wish)
    if not (cover or request.alone or _is_clear(rungs, usual, sampler)):
        usual = 0
    first = usual if appeal is None else int(appeal.argmax())
    if cover and (wish.size is None or _suits(cover, rungs[first], wish)):
        return around(refit(cover) if refit else cover, rungs)._replace(from_seeds=True)
    if wish.size and (finer := from_within(sampler, rungs, request)):
        return around(refit(finer) if refit else finer, rungs)._replace(steered=True)
    if first == 0 and not request.alone:
        return chosen(rungs, sampler, lambda whole: whole, 0)._replace(steered=usual != 0)
    if not cover and (first == usual or (usual and may_grow_into(rungs[usual], wish))):
        choice = chosen(rungs, sampler, refit or partial(with_overlaps, sampler))
        if appeal is None or first == usual:
            return choice
        before, after = (wish.size_of(it.sizes) for it in (rungs[usual], choice.best.cover))
        if appeal[usual] * nearness(np.array(after), wish) >= appeal[first] * nearness(
            np.array(before), wish
        ):
            return choice
    choice = chosen(rungs, sampler, refit or partial(at_its_scale, sampler), first)
    return choice._replace(steered=True)


def from_within(sampler: Sampler, rungs: Sequence[Rung], request: Request) -> Answer | None:
    """Communities of the wished size, sought inside those of a rung as if each were a graph.

    That reaches below the finest rung. And against the background of a whole large graph, every
    link inside one of its nearly separate parts would look like a community's.
    """
    wish, sound = request.wish, [rung for rung in rungs[1:] if rung.merit > 0]
    assert wish.size is not None
    above = [rung for rung in sound if wish.size_of(rung.sizes) > 2 * wish.size]
    if len(above) < len(sound):
        above = [rung for rung in above if _is_separate(rung)]
    if not above:
        return None
    outer = max(above, key=lambda rung: (_is_separate(rung), len(rung.sizes)))
    labels = outer.partition.by_node
    with Components(sampler, labels, request.region_size) as parts:
        if parts.single:
            return None
        inner = request._replace(wish=wish._replace(known=None), alone=False)
        leading = parts.each(_best, [inner] * len(parts.leading))
        return joined_answer(parts, leading, of_small_parts(parts, wish, False))


def refitted(sampler: Sampler, asked: tuple[Answer, Ladder, Request], _: None) -> Answer:
    """Another level of the hierarchy, fitted as fully as the chosen one."""
    level, ladder, request = asked
    if level.cover.community_count < 2:
        return level
    request = request._replace(wish=Wish(typical_size(level.cover.sizes)))
    return from_within(sampler, ladder.rungs, request) or at_its_scale(sampler, level, _LEVEL_DRIFT)


def _best(sampler: Sampler, request: Request, _: None) -> Answer:
    alone = np.arange(sampler.regions.node_count, dtype=np.int32)
    return answered(
        sampler, Ladder(climb(sampler.regions, alone, sampler.seed), None), request
    ).best


def _is_separate(rung: Rung) -> bool:
    """Whether its communities are as good as separate graphs."""
    return rung.stability >= CERTAIN and scale_of(rung.sizes) >= math.log(HANDFUL)


def _suits(cover: Answer, rung: Rung, wish: Wish) -> bool:
    """It beat every rung, so it gives way only to one of a far likelier size."""
    sizes = [wish.size_of(cover.cover.sizes, cover.cover.node_count), wish.size_of(rung.sizes)]
    own, theirs = nearness(np.array(sizes), wish)
    return bool(10 * own > theirs)


def _is_clear(rungs: Sequence[Rung], best: int, sampler: Sampler) -> bool:
    if not beats_chance(rungs, sampler):
        return False
    if rungs[best].stability >= (
        _CLEAR if sampler.regions.node_count > _SMALL else _CLEAR_IF_SMALL
    ):
        return True
    return sampler.clump_size(Cover.of_labels(rungs[best].partition.by_node)) < _CLUMPED
