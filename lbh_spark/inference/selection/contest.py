"""Finding a component's candidates, and whether a cover beats all its partitions.

A cover's *worth* is the nats that it saves for each link, when links that come in clumps of n count
as one in n. True overlap leaves no clumps. A campus's cover saves much too, but leaves large ones.
The likelier winner is sought first, and the loser is given up as soon as that is safe.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from lbh_spark.config import Config
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.covers.search import Turn, take_turns
from lbh_spark.inference.gibbs.sampler import Sampler
from lbh_spark.inference.partitions.candidates import Candidate, find_partitions
from lbh_spark.inference.partitions.leiden import FIRST_LABEL_COST
from lbh_spark.inference.partitions.rounds import Labelling, measure_labelling
from lbh_spark.inference.partitions.unions import UnionSweep
from lbh_spark.inference.replicas import make_replica
from lbh_spark.inference.selection.rules import Candidates
from lbh_spark.model.description_length import CHANCE, membership_length, nats_saved
from lbh_spark.model.hubs import discount_hubs
from lbh_spark.model.triangles import survey_graph
from lbh_spark.runtime.local import run_concurrently
from lbh_spark.steps.regional import find_start
from lbh_spark.steps.translation import Start

# The cover is not sought where the best partition breaks a smaller share of the triangles: Gibbs
# moves from that partition reach it. Less costs ordinary graphs time, and more loses overlap.
_BROKEN = 0.25
# Nats for each link. The cover goes first if the link clusters save less, as a partition. It then
# needs no full sweep to beat, if it is worth more: a campus's cover is worth a quarter of this.
_PLENTY = 0.5
# Rounds of refits in which a replica's nodes may leave the cover's communities.
_REPLICA_ROUNDS = 3


class _Contender:
    """The cover search, which runs only as far as the questions put to it need."""

    def __init__(self, sampler: Sampler, seeds: Cover) -> None:
        self._sampler, self._turns = sampler.without_penalty(), take_turns(sampler, seeds)

    @cached_property
    def first(self) -> Turn:
        return next(self._turns)

    @cached_property
    def first_clump_size(self) -> float:
        cover = self.first.cover
        return self._sampler.measure_clump_size(cover) if cover.community_count else np.inf

    @cached_property
    def last(self) -> Turn:
        first = self.first
        return deque(self._turns, 1)[0] if first.cover.community_count else first

    @cached_property
    def fitted(self) -> tuple[Cover, float]:
        """The cover after Gibbs moves, and its worth."""
        sampler, regions, start = self._sampler, self._sampler.regions, self.last.cover
        regions.announce("fit")
        cover = sampler.fit(start)
        saved = nats_saved(regions, cover) / (regions.volume / 2)
        return cover, saved / sampler.measure_clump_size(cover)

    @cached_property
    def replica(self) -> Regions:
        return make_replica(self._sampler.regions, self._sampler.seed)

    def beats(self, bar: float) -> bool:
        # Most covers that lose are spared the other turns: twice the saving and a nat would not do.
        if 2 * max(self.first.saved, 0) + 1 <= bar * self.first_clump_size:
            return False
        return self.last.saved > 0 and self.fitted[1] > bar

    def make_level(self) -> Level:
        cover, sampler = self.fitted[0], replace(self._sampler, regions=self.replica)
        return Level(cover, (sampler.refit(cover, _REPLICA_ROUNDS),))


def find_candidates(regions: Regions, start: Start | None, config: Config) -> Candidates:
    """Run the resolution sweep and the cover search. With no `start`, lay the links out first."""
    if start is None:
        (start,) = regions.map(find_start, config=config)
    regions = discount_hubs(regions)
    contender = _Contender(Sampler(regions, config.overlapping, config.seed), start.seeds)
    rough = _measure_clusters(regions, start.labels) if config.overlapping else np.inf
    if rough < _PLENTY and (found := _win_outright(regions, contender, rough, config.seed)):
        return found
    regions.announce("resolution sweep")
    partitions = find_partitions(regions, start.labels, config.seed)
    sought = rough < _PLENTY or (config.overlapping and _breaks_triangles(regions, partitions))
    won = sought and contender.beats(_most_saved(regions, partitions))
    return Candidates(partitions, contender.make_level() if won else None)


def _measure_clusters(regions: Regions, labels: np.ndarray) -> float:
    """Return the nats that the link clusters save for each link, as a partition.

    It is infinite if the cover is not to go first: in one region the sweep costs little, and
    without triangles few seeds grow.
    """
    if regions.count == 1 or survey_graph(regions).wedges.excess_per_link(regions.links) < CHANCE:
        return np.inf
    return measure_labelling(regions, Labelling.send(regions, labels)).saved / (regions.volume / 2)


def _win_outright(
    regions: Regions, contender: _Contender, rough: float, seed: int
) -> Candidates | None:
    """Return the cover if it is so far ahead that only unions of its communities need be swept."""
    if contender.first.saved <= max(rough, _PLENTY / 2) * contender.first_clump_size:
        return None
    unions = UnionSweep(regions, contender.replica, contender.last.cover, seed)
    fitted, sweeps = run_concurrently(lambda: contender.fitted, unions.run)
    partitions = unions.judge(sweeps)
    if fitted[1] <= max(_PLENTY, _most_saved(regions, partitions)):
        return None
    return Candidates(partitions, contender.make_level())


def _most_saved(regions: Regions, partitions: Sequence[Candidate]) -> float:
    return max(CHANCE, *(partition.saved / (regions.volume / 2) for partition in partitions))


def _breaks_triangles(regions: Regions, partitions: Sequence[Candidate]) -> bool:
    """Tell whether the best partition cuts many of the triangles that are not due to chance."""
    labels = max(partitions, key=_saved_with_cheap_labels).partition.by_node
    wedges = survey_graph(regions).wedges
    cut = (labels[wedges.nodes] != labels[wedges.nodes[:, :1]]).any(axis=1)
    kept, broken = np.bincount(cut, wedges.excess(regions.links), 2)
    return bool(broken > _BROKEN * (max(kept, 0) + abs(broken)))


def _saved_with_cheap_labels(partition: Candidate) -> float:
    # At the full cost, the whole graph would fit best wherever overlap hides all structure.
    return partition.saved + (1 - FIRST_LABEL_COST) * membership_length(partition.sizes)
