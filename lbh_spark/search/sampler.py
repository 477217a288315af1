"""From disjoint communities to overlapping ones: Gibbs moves, then a vote."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lbh_spark.core.by_node import stacked
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Each, Saved, Seen
from lbh_spark.core.region import Region, Regions
from lbh_spark.core.tables import totalled
from lbh_spark.membership.attaching import attached, with_acquaintances
from lbh_spark.membership.connecting import made_without_strays, without_inner
from lbh_spark.model.length import description_lengths
from lbh_spark.model.likelihood import moments_of
from lbh_spark.model.survey import survey_of
from lbh_spark.search.chain import Chain
from lbh_spark.search.effort import Effort, effort_for
from lbh_spark.search.rounds import Ending, Round, Setting, first_ending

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
        last = self._after(start, self._effort.rounds >> brief, self._setting)
        cover = made_without_strays(self.regions, _elected, (*last, self._effort.votes >> brief))
        return self._polished(attached(self.regions, cover)).compacted()

    def advanced(self, start: Cover, rounds: int, turn: int) -> tuple[Cover, np.ndarray]:
        """The cover after some rounds, and each membership's links inside. Each `turn` draws other
        random numbers."""
        last = self._after(start, rounds - 1, self._setting._replace(seed=self.seed + (turn << 48)))
        covers, inside = zip(*self.regions.map(_memberships, tuple(last)), strict=True)
        return stacked(covers), np.concatenate(inside)

    def steadiness(self, cover: Cover) -> np.ndarray:
        """For each membership, the share of sweeps for which a new chain keeps it."""
        setting = self._setting._replace(seed=self.seed + 1)
        setting = setting._replace(free_sweeps=0) if self.charged else setting
        first, sweeps = self._after(cover, 0, setting), self._effort.checks
        return self.regions.joined(_kept, (*first, sweeps)) / sweeps

    def clump_size(self, cover: Cover) -> float:
        """The links in a clump that the cover does not explain, on average over the links."""
        counted = self._after(cover, 1, self._setting, sweeps=0)
        return 1 + sum(self.regions.map(_companions, tuple(counted))) / self.regions.volume

    def _after(self, start: Cover, rounds: int, setting: Setting, sweeps: int = SWEEPS) -> Round:
        """What the round after so many begins from."""
        regions, survey = self.regions, survey_of(self.regions)

        def following(swept: int, cover: Any, standing: Any, shares: Any, held: Any) -> Round:
            tallies, tables = totalled(shares)
            counts = np.zeros(max(map(len, held)), np.int64)
            for own in held:
                counts[: len(own)] += own
            own_rows, moments = Each([table.rows for table in tables]), moments_of(tallies)
            return Round(cover, standing, own_rows, *survey[:2], moments, counts, swept, setting)

        last = following(0, Seen(start), *regions.step(_begun, Seen(start)))
        for _ in range(rounds):
            last = following(last.sweeps + sweeps, *regions.step(_advanced, (*last, sweeps)))
        return last

    def _polished(self, cover: Cover) -> Cover:
        """The moves undervalue a clique, take a hub into many communities only one by one, and are
        slow to empty a community inside another."""
        covers = [cover]
        if self.overlapping:
            covers = _with_changed(covers, [with_acquaintances(self.regions, cover, _KNOWN)])
        covers = _with_changed(covers, list(map(without_inner, covers)))
        return covers[np.argmin(description_lengths(self.regions, covers))] if covers[1:] else cover

    @property
    def _effort(self) -> Effort:
        return effort_for(self.regions.link_count)

    @property
    def _setting(self) -> Setting:
        regions = self.regions
        free = _FREE * self._effort.rounds * SWEEPS if self.charged else math.inf
        return Setting(
            regions.volume, self.overlapping, self.seed, regions.inner, free, self.anchored
        )


def _with_changed(covers: list[Cover], proposals: list[Cover]) -> list[Cover]:
    pairs = zip(covers, proposals, strict=True)
    return covers + [new for old, new in pairs if len(new.communities) != len(old.communities)]


def _handed_on(ending: Ending) -> tuple[Any, ...]:
    return Seen(ending.cover), Saved(ending.standing), ending.share, ending.counts


def _begun(region: Region, seen: Cover) -> tuple[Any, ...]:
    return _handed_on(first_ending(region.evidence, seen))[1:]


def _advanced(region: Region, shared: tuple[Any, ...]) -> tuple[Any, ...]:
    chain = Chain(region, Round(*shared[:-1]))
    chain.advance(shared[-1])
    return _handed_on(chain.ending())


def _memberships(region: Region, shared: tuple[Any, ...]) -> tuple[Cover, np.ndarray]:
    chain = Chain(region, Round(*shared))
    chain.advance(SWEEPS)
    return chain.memberships()


def _companions(region: Region, shared: tuple[Any, ...]) -> float:
    return float((Chain(region, Round(*shared)).companions() * region.evidence.degrees).sum())


def _elected(region: Region, shared: tuple[Any, ...]) -> Cover:
    begun = Round(*shared[:-1])
    poll = Chain(region, begun).poll(shared[-1])
    return poll.elected(_QUORUM if begun.setting.overlapping else 1)


def _kept(region: Region, shared: tuple[Any, ...]) -> np.ndarray:
    chain = Chain(region, Round(*shared[:-1]))
    own = chain.memberships()[0]
    return chain.poll(shared[-1]).votes_for(own).astype(np.uint8)
