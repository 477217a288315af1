"""From disjoint communities to overlapping ones: Gibbs moves, then a vote."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Region, Regions, stacked
from lbh_spark.membership.attaching import attached, with_acquaintances
from lbh_spark.membership.connecting import without_inner, without_strays
from lbh_spark.model.length import description_length
from lbh_spark.model.triangles import triangles_of
from lbh_spark.search.chain import Chain, Setting, State
from lbh_spark.search.effort import Effort, effort_for

SWEEPS = 3  # in a round, after which regions see each other's moves
# Below a half, since the model is slow to grant a second membership on little evidence.
_QUORUM = 0.38
# The share of the sweeps before the vote in which nothing is charged for clumping. A node takes two
# more communities in a sweep at most, and until it has them all its overlap looks like clumping.
_FREE = 0.25
# Nodes that know this share of a community try joining it all at once.
_KNOWN = 2 / 3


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

    def elected(self, start: Cover, brief: bool = False) -> Cover:
        """The memberships that last through many moves; any one state of the chain is noisy.

        A `brief` chain, of half the length, is for a start that is nearly the answer.
        """
        regions, votes = self.regions, self._effort.votes >> brief
        state = self.advanced(start, self._effort.rounds >> brief)
        cover = stacked(regions.map(_elected, (state, self._setting, votes)))
        cover = attached(regions, without_strays(regions, cover)).compacted()
        return self._polished(cover)

    def advanced(self, start: Cover, rounds: int, turn: int = 0, sweeps: int = SWEEPS) -> State:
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
        return self.regions.joined(_steadiness, (state, setting, self._effort.checks, cover))

    def clump_size(self, cover: Cover) -> float:
        """The links in a clump that the cover does not explain, on average over the links."""
        state = self.advanced(cover, 1, sweeps=0)
        return 1 + sum(self.regions.map(_companions, (state, self._setting))) / self.regions.volume

    def _polished(self, cover: Cover) -> Cover:
        """The moves undervalue a clique, take a hub into many communities only one by one, and are
        slow to empty a community inside another."""
        acquainted, length = partial(with_acquaintances, self.regions, share=_KNOWN), None
        for move in (acquainted, without_inner)[not self.overlapping :]:
            proposal = move(cover)
            if len(proposal.communities) != len(cover.communities):
                length = length or description_length(self.regions, cover)
                if (proposed := description_length(self.regions, proposal)) < length:
                    cover, length = proposal, proposed
        return cover

    @property
    def _effort(self) -> Effort:
        return effort_for(self.regions.link_count)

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
            _FREE * self._effort.rounds * SWEEPS if self.charged else math.inf,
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
