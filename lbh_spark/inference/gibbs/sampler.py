"""From disjoint communities to overlapping ones: Gibbs sweeps, then a vote."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.attachment import add_well_linked, attach_uncovered
from lbh_spark.graph.memberships.connectivity import (
    drop_contained,
    find_own_pieces,
    join_pieces,
    keep_largest_pieces,
)
from lbh_spark.graph.regions.arguments import scatter, with_halo
from lbh_spark.graph.regions.node_values import concatenate_nodes
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.regions.tables import add_tables
from lbh_spark.inference.effort import Effort, effort_for
from lbh_spark.inference.gibbs.chain import Chain
from lbh_spark.inference.gibbs.rounds import Round, Settings, end_round, start_chain
from lbh_spark.model.clumping import measure_clumping
from lbh_spark.model.description_length import description_lengths
from lbh_spark.model.statistics import Totals
from lbh_spark.model.triangles import survey_graph
from lbh_spark.runtime.kernels.arrays import sum_by_label

SWEEPS = 3  # in a round, after which regions see each other's moves
# Below a half, since the model is slow to grant a second membership on little evidence.
QUORUM = 0.38
# The share of the sweeps before the vote that have no penalty for clumping. A node takes two more
# communities in a sweep at most, and until it has them all its overlap looks like clumping.
_UNPENALISED = 0.25
# Nodes that are linked to this share of a community try joining it all at once.
_WELL_LINKED = 2 / 3


@dataclass(frozen=True)
class Sampler:
    regions: Regions
    overlapping: bool
    seed: int
    penalised: bool = True  # for clumped links
    pinned: bool = False  # a node that starts in one community never leaves it

    def without_penalty(self) -> "Sampler":
        """Return a copy of this sampler with no penalty for clumped links."""
        return replace(self, penalised=False)

    def fit(self, start: Cover) -> Cover:
        """Return the memberships that last through many sweeps; any one state is noisy."""
        regions, effort = self.regions, self._effort
        last = self._run_rounds(start, effort.rounds, self._settings)
        covers, *pieces = regions.step(_vote, start=last, sweeps=effort.votes)
        cover = concatenate_nodes(covers)
        cover = keep_largest_pieces(cover, join_pieces(regions, cover, *pieces))
        return self.try_group_moves(attach_uncovered(regions, cover)).compact()

    def advance(self, start: Cover, rounds: int) -> Cover:
        """Return the cover after some rounds of Gibbs moves."""
        return self._run_to_end(start, rounds, self._settings, SWEEPS)

    def refit(self, start: Cover, rounds: int) -> Cover:
        """Let each node refit all its memberships at once, so many times."""
        # Most neighbours are in the halo, so a second sweep in a round would see little news.
        settings = self._settings._replace(refitting=True, unpenalised_sweeps=math.inf)
        return self._run_to_end(start, rounds, settings, 1)

    def measure_retention(self, cover: Cover) -> np.ndarray:
        """Return for each membership the share of a new chain's sweeps that keep it."""
        settings = self._settings._replace(seed=self.seed + 1)
        settings = settings._replace(unpenalised_sweeps=0) if self.penalised else settings
        first, sweeps = self._run_rounds(cover, 0, settings), self._effort.checks
        return self.regions.concatenate(_count_kept, start=first, sweeps=sweeps) / sweeps

    def measure_clump_size(self, cover: Cover) -> float:
        """Return the links in a clump that the cover does not explain.

        The mean over links is harmonic, since a link in a clump of n is worth 1 / n. A plain mean
        would be that of the hubs.
        """
        counted = self._run_rounds(cover, 1, self._settings, sweeps=0)
        return self.regions.volume / sum(self.regions.map(_count_clumps, start=counted))

    def _run_to_end(self, start: Cover, rounds: int, settings: Settings, sweeps: int) -> Cover:
        if rounds == 0:
            return start
        last = self._run_rounds(start, rounds - 1, settings, sweeps)
        return concatenate_nodes(self.regions.map(_advance_and_list, start=last, sweeps=sweeps))

    def _run_rounds(
        self, start: Cover, count: int, settings: Settings, sweeps: int = SWEEPS
    ) -> Round:
        """Run `count` rounds, and return what the next one starts from."""
        regions = self.regions
        # Only the penalty for clumping needs these, and a refit has none.
        degrees, triangles = [np.empty(0)] * 2 if settings.refitting else survey_graph(regions)[:2]
        # Asking costs a region a pass over its links, so statistics no longer than those go whole.
        communities = start.community_count
        settings = settings._replace(
            all_statistics=communities * regions.count <= regions.link_count
        )

        def add_up(swept: int, cover: Any, memory: Any, shares: Any, histograms: Any) -> Round:
            if settings.all_statistics:
                names, rows = map(np.concatenate, zip(*shares, strict=True))
                rows = sum_by_label(names, rows, communities).astype(np.float32)
                statistics = rows.astype(float)
            else:
                statistics, tables = add_tables(shares)
                rows = scatter([table.rows for table in tables])
            histogram = np.zeros(max(map(len, histograms)), np.int64)
            for own in histograms:
                histogram[: len(own)] += own
            totals = Totals.of(statistics)
            return Round(
                cover, memory, rows, degrees, triangles, totals, histogram, swept, settings
            )

        counted = regions.step(start_chain, cover=with_halo(start), settings=settings)
        last = add_up(0, with_halo(start), *counted)
        for _ in range(count):
            last = add_up(last.sweeps + sweeps, *regions.step(_advance, start=last, sweeps=sweeps))
        return last

    def try_group_moves(self, cover: Cover) -> Cover:
        """Add well-linked nodes, and drop contained communities, if the description gets shorter.

        Gibbs moves undervalue a clique, take a hub into its many communities only one by one, and
        are slow to empty a community inside another.
        """
        covers = [cover]
        if self.overlapping:
            covers = _add_changed(covers, [add_well_linked(self.regions, cover, _WELL_LINKED)])
        covers = _add_changed(covers, list(map(drop_contained, covers)))
        return covers[np.argmin(description_lengths(self.regions, covers))] if covers[1:] else cover

    @property
    def _effort(self) -> Effort:
        return effort_for(self.regions.link_count)

    @property
    def _settings(self) -> Settings:
        regions = self.regions
        free = _UNPENALISED * self._effort.rounds * SWEEPS if self.penalised else math.inf
        return Settings(
            regions.volume, self.overlapping, self.seed, regions.inner, free, self.pinned
        )


def _add_changed(covers: list[Cover], proposals: list[Cover]) -> list[Cover]:
    pairs = zip(covers, proposals, strict=True)
    return covers + [new for old, new in pairs if len(new.communities) != len(old.communities)]


def _advance(region: Region, start: Round, sweeps: int) -> tuple[Any, ...]:
    chain = Chain(region, start)
    chain.advance(sweeps)
    own, memory = chain.finish()
    return with_halo(own), *end_round(region, own, memory)


def _advance_and_list(region: Region, start: Round, sweeps: int) -> Cover:
    chain = Chain(region, start)
    chain.advance(sweeps)
    return chain.memberships()[0]


def _vote(region: Region, start: Round, sweeps: int) -> tuple[Any, ...]:
    """Return the consensus of more sweeps, and its pieces. Finding those here saves a round."""
    votes = Chain(region, start).collect_votes(sweeps)
    cover = votes.find_consensus(QUORUM if start.settings.overlapping else 1)
    return cover, *find_own_pieces(region, cover)


def _count_kept(region: Region, start: Round, sweeps: int) -> np.ndarray:
    chain = Chain(region, start)
    own = chain.memberships()[0]
    return chain.collect_votes(sweeps).count(own).astype(np.uint8)


def _count_clumps(region: Region, start: Round) -> float:
    clumping = measure_clumping(Chain(region, start).region_cover())
    return float((region.adjacency.degrees / (1 + clumping)).sum())
