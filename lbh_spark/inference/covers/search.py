"""The cover search: the link clusters grow by moves of nodes, and then of whole communities.

It has no penalty for clumping, since in an unfinished cover true overlap would pass for it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from lbh_spark.graph.cover import Cover
from lbh_spark.inference.covers.births import add_seeds
from lbh_spark.inference.covers.moves import drop_communities, merge_and_split
from lbh_spark.inference.effort import effort_for
from lbh_spark.inference.gibbs.sampler import Sampler

# The rounds of refits in one turn. A seed takes about as many to grow or die.
_ROUNDS = 5
# A seed that has not reached this size by then is dropped.
_LEAST_SIZE = 3
# Turns on a large graph. Only the estimate of the time left uses it.
_USUAL_TURNS = 3
# The search ends when the next turns together are expected to gain fewer nats than this a link.
_STALLED = 0.02


class Turn(NamedTuple):
    cover: Cover
    saved: float  # nats for each link


def take_turns(sampler: Sampler, seeds: Cover) -> Iterator[Turn]:
    """Yield what each turn finds. A seed that holds most nodes is left out."""
    patience = effort_for(sampler.regions.link_count).patience
    cover = seeds.keep(2 * seeds.sizes[seeds.communities] <= seeds.node_count).compact()
    saved = []
    for number in count(1):
        sampler.regions.announce("cover search", f"turn {number}", max(_USUAL_TURNS - number, 0))
        cover, latest = turn = take_turn(sampler, cover, number)
        saved.append(latest)
        yield turn
        if cover.community_count == 0 or _expect_gain(saved[::-patience]) < _STALLED:
            return


def take_turn(sampler: Sampler, cover: Cover, number: int) -> Turn:
    """Add seeds, move the nodes, and then merge, split and drop communities."""
    regions, seed = sampler.regions, sampler.seed + (number << 48)
    sampler, cover = replace(sampler.without_penalty(), seed=seed), add_seeds(regions, cover, seed)
    if cover.community_count == 0:
        return Turn(cover, -math.inf)
    cover = sampler.refit(cover, _ROUNDS)
    cover = sampler.advance(cover, effort_for(regions.link_count).turn_rounds)
    cover = cover.drop_smaller(min(_LEAST_SIZE, cover.sizes.max())).compact()
    cover, savings = merge_and_split(regions, cover, seed)
    # Until the cover beats chance, its communities are seeds, and none can pay its way yet.
    if savings.total > 0:
        cover = drop_communities(cover, savings)
    return Turn(cover.compact(), savings.total / (regions.volume / 2))


def _expect_gain(saved: list[float]) -> float:
    """Return the next gain of a series, given from its end, if gains go on shrinking as they do."""
    if len(saved) < 2:
        return math.inf
    gain, earlier = saved[0] - saved[1], saved[1] - saved[2] if saved[2:] else 0.0
    return gain * gain / earlier if 0 < gain < earlier else gain
