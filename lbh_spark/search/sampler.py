"""From disjoint communities to overlapping ones: Gibbs moves, then a vote."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Region, Regions, stacked
from lbh_spark.membership.attaching import attached, with_acquaintances
from lbh_spark.membership.connecting import without_inner, without_strays
from lbh_spark.model.length import description_length
from lbh_spark.model.triangles import triangles_of
from lbh_spark.search.chain import Chain, Setting, State


class Schedule(NamedTuple):
    rounds: int
    sweeps: int  # in each round
    votes: int  # further sweeps, which are counted
    checks: int  # those of a new chain, which tell how steady each membership is


# Longer chains gain a hundredth of ONMI, which only a small graph has the time for.
_LONG, _SHORT = Schedule(20, 2, 24, 24), Schedule(4, 3, 12, 4)
BRIEF = Schedule(2, 2, 6, 0)  # for a start that is nearly the answer
_SMALL = 1 << 17  # links
# A tiny graph votes for longer, on this many links in all, since each close call shows in it.
_VOTING_LINKS, _MOST_VOTES = 1 << 18, 96
# Below a half, since the model is slow to grant a second membership on little evidence.
_QUORUM = 0.38
# The share of the sweeps before the vote in which nothing is charged for clumping. A node takes two
# more communities in a sweep at most, and until it has them all its overlap looks like clumping.
_FREE = 0.25
# Nodes that know all of a community, and then those that know most of it, try joining all at once.
_KNOWN = (1.0, 2 / 3)


@dataclass(frozen=True)
class Sampler:
    regions: Regions
    overlapping: bool
    seed: int
    charged: bool = True  # for clumping
    anchored: bool = False  # a node that starts in one community never leaves it

    @cached_property
    def free(self) -> "Sampler":
        """The same, but it never charges for clumping."""
        return replace(self, charged=False)

    @property
    def thorough(self) -> bool:
        return self.regions.link_count <= _SMALL

    def elected(self, start: Cover, schedule: Schedule | None = None) -> Cover:
        """The memberships that last through many moves; any one state of the chain is noisy."""
        regions = self.regions
        rounds, sweeps, votes, _ = schedule or self._schedule
        state = self.advanced(start, rounds, sweeps)
        cover = stacked(regions.map(_elected, (state, self._setting, votes)))
        cover = attached(regions, without_strays(regions, cover)).compacted()
        return self._polished(cover)

    def advanced(self, start: Cover, rounds: int, sweeps: int, turn: int = 0) -> State:
        """The chain after some rounds. Each `turn` draws other random numbers."""
        regions, setting = self.regions, self._setting._replace(seed=self.seed + (turn << 48))
        state = State.first(start, regions.degrees)
        for _ in range(rounds):
            covers, *arrays = zip(*regions.map(_advanced, (state, setting, sweeps)), strict=True)
            inside, anchors = map(np.concatenate, arrays)
            state = State.of(
                stacked(covers), inside, anchors, state.sweeps + sweeps, regions.degrees
            )
        return state

    def steadiness(self, cover: Cover) -> np.ndarray:
        """For each membership, the share of sweeps for which a new chain keeps it."""
        setting = self._setting._replace(seed=self.seed + 1)
        setting = setting._replace(free_sweeps=0) if self.charged else setting
        state = State.first(cover, self.regions.degrees)
        return self.regions.joined(_steadiness, (state, setting, self._schedule.checks, cover))

    def clump_size(self, cover: Cover) -> float:
        """The links in a clump that the cover does not explain, on average over the links."""
        state = self.advanced(cover, 1, 0)
        return 1 + sum(self.regions.map(_companions, (state, self._setting))) / self.regions.volume

    def _polished(self, cover: Cover) -> Cover:
        """The moves undervalue a clique, take a hub into many communities only one by one, and are
        slow to empty a community inside another."""
        shares = _KNOWN if self.overlapping else ()
        moves: list[Callable[[Cover], Cover]] = [
            partial(with_acquaintances, self.regions, share=share) for share in shares
        ]
        length = None
        for move in (*moves, without_inner):
            proposal = move(cover)
            if len(proposal.communities) != len(cover.communities):
                length = length or description_length(self.regions, cover)
                if (proposed := description_length(self.regions, proposal)) < length:
                    cover, length = proposal, proposed
        return cover

    @property
    def _schedule(self) -> Schedule:
        votes = min(max(_VOTING_LINKS // self.regions.link_count, _LONG.votes), _MOST_VOTES)
        return _LONG._replace(votes=votes) if self.thorough else _SHORT

    @cached_property
    def _setting(self) -> Setting:
        regions = self.regions
        triangles = regions.joined(_triangles)
        return Setting(
            regions.degrees,
            regions.volume,
            triangles,
            self.overlapping,
            self.seed,
            regions.inner,
            _FREE * self._schedule.rounds * self._schedule.sweeps if self.charged else math.inf,
            self.anchored,
        )


def _triangles(region: Region, _: None) -> np.ndarray:
    return triangles_of(region.evidence, len(region.halo))


def _advanced(
    region: Region, shared: tuple[State, Setting, int]
) -> tuple[Cover, np.ndarray, np.ndarray]:
    state, setting, sweeps = shared
    chain = Chain(region, state, setting)
    chain.advance(sweeps)
    return *chain.memberships(), chain.anchors


def _companions(region: Region, shared: tuple[State, Setting]) -> float:
    return float((Chain(region, *shared).companions() * region.evidence.degrees).sum())


def _elected(region: Region, shared: tuple[State, Setting, int]) -> Cover:
    state, setting, sweeps = shared
    return Chain(region, state, setting).poll(sweeps).elected(_QUORUM if setting.overlapping else 1)


def _steadiness(region: Region, shared: tuple[State, Setting, int, Cover]) -> np.ndarray:
    state, setting, sweeps, cover = shared
    own = cover.of_nodes(region.nodes[: region.size])[0]
    return Chain(region, state, setting).poll(sweeps).shares(own)
