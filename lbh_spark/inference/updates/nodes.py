"""Gibbs moves of a few nodes, while all others keep their communities."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.arguments import own_part, retain, scatter, with_halo
from lbh_spark.graph.regions.cutting import select_rows
from lbh_spark.graph.regions.node_values import concatenate_nodes
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.effort import effort_for
from lbh_spark.inference.gibbs.chain import Chain
from lbh_spark.inference.gibbs.rounds import Memory, Round, Settings
from lbh_spark.inference.gibbs.sampler import QUORUM, SWEEPS
from lbh_spark.inference.gibbs.votes import Votes
from lbh_spark.inference.replicas import thin_region
from lbh_spark.model.clumping import RegionCover, overlap_penalties
from lbh_spark.model.statistics import Totals
from lbh_spark.model.triangles import survey_graph
from lbh_spark.runtime.kernels.arrays import distinct, segment_ids
from lbh_spark.runtime.local import LocalEngine

# A membership begins or ends only if its share of the votes is this far past the quorum. With less,
# close calls fall differently from night to night; with more, nodes are slow to follow their links.
_HYSTERESIS = 0.3
_VOTES = 24


class Moved(NamedTuple):
    """What a vote changed."""

    nodes: np.ndarray  # ascending
    cover: Cover  # of those nodes
    neighbours: np.ndarray  # of those nodes; one may be listed several times
    links: np.ndarray  # the number of links to them, for each entry of `neighbours`


class _Model(NamedTuple):
    """What a region must know of the whole graph."""

    statistics: np.ndarray
    totals: Totals
    histogram: np.ndarray
    settings: Settings


@dataclass(frozen=True)
class NodeSampler:
    """Samples chosen nodes. A region that has none of them does nothing."""

    regions: Regions
    overlapping: bool
    seed: int
    penalties: Any  # a handle on each node's penalty for clumped links

    @classmethod
    def of(
        cls,
        regions: Regions,
        cover: Cover,
        statistics: np.ndarray,
        *,
        overlapping: bool,
        penalised: bool,
        seed: int,
    ) -> "NodeSampler":
        """Make a sampler whose penalties are measured once, on this cover."""
        if not (penalised and overlapping):
            return cls(regions, overlapping, seed, scatter([np.empty(0)] * regions.count))
        degrees, triangles, _ = survey_graph(regions)
        (penalties,) = regions.step(
            _measure_penalties,
            cover=with_halo(cover),
            statistics=statistics,
            degrees=degrees,
            triangles=triangles,
        )
        return cls(regions, overlapping, seed, penalties)

    def vote(self, cover: Cover, statistics: np.ndarray, chosen: np.ndarray, bound: Cover) -> Moved:
        """Sample the `chosen` nodes. None gives up one of its memberships in `bound`."""
        found = self.regions.map(
            _vote,
            cover=with_halo(cover),
            chosen=own_part(chosen),
            bound=own_part(bound),
            penalties=self.penalties,
            model=self._describe(cover, statistics),
        )
        return Moved(*map(concatenate_nodes, zip(*found, strict=True)))

    def measure_retention(
        self, cover: Cover, statistics: np.ndarray, chosen: np.ndarray
    ) -> np.ndarray:
        """Return for each membership of the `chosen` nodes the share of sweeps on a replica that
        keep it."""
        sweeps = effort_for(self.regions.link_count).checks
        kept = self.regions.concatenate(
            _count_kept,
            cover=with_halo(cover),
            chosen=own_part(chosen),
            penalties=self.penalties,
            model=self._describe(cover, statistics),
            sweeps=sweeps,
        )
        return kept / sweeps

    def _describe(self, cover: Cover, statistics: np.ndarray) -> _Model:
        histogram = np.bincount(cover.counts)
        return _Model(statistics, Totals.of(statistics), histogram, self._settings)

    @cached_property
    def _settings(self) -> Settings:
        volume = self.regions.volume
        return Settings(volume, self.overlapping, self.seed, LocalEngine(), math.inf, pinned=False)


def _measure_penalties(
    region: Region, cover: Cover, statistics: np.ndarray, degrees: np.ndarray, triangles: np.ndarray
) -> tuple[np.ndarray]:
    adjacency = region.adjacency._replace(degrees=degrees.astype(float))
    seen = RegionCover(adjacency, cover, cover.counts, statistics, Totals.of(statistics), triangles)
    return (retain(overlap_penalties(seen)),)


def _start_chain(part: Region, cover: Cover, penalties: np.ndarray, model: _Model) -> Chain:
    """Start a chain on a part of a region. `cover` is of the part's nodes and its halo."""
    statistics, totals, histogram, settings = model
    unused = np.empty(0)

    def resume(memory: Memory) -> Chain:
        rows = statistics[memory.communities]
        start = Round(cover, memory, rows, unused, unused, totals, histogram, 0, settings)
        return Chain(part, start, penalties if len(penalties) else None)

    # A new chain counts each membership's links and adds them to the statistics, which have them
    # already. So a second one takes over the counts.
    uncounted = np.zeros(cover.offsets[part.size], np.float32)
    counting = resume(Memory(distinct(cover.communities), uncounted, np.empty(0, np.int32)))
    return resume(counting.finish()[1])


def _vote(
    region: Region,
    cover: Cover,
    chosen: np.ndarray,
    bound: Cover,
    penalties: np.ndarray,
    model: _Model,
) -> Moved:
    rows = np.flatnonzero(chosen).astype(np.int32)
    if len(rows) == 0:
        return Moved(rows, Cover.of_labels(rows), rows, rows)
    part, nodes = select_rows(region, rows)
    chain = _start_chain(
        part, cover.select_nodes(nodes), penalties[rows] if len(penalties) else penalties, model
    )
    chain.advance(SWEEPS)
    before, bound = cover.select_nodes(rows), bound.select_nodes(rows)
    after = _apply_votes(before, chain.collect_votes(_VOTES), model.settings.overlapping)
    moved = after.mark_different(before)
    moved[bound.nodes[after.find(bound.nodes, bound.communities) < 0]] = False
    offsets, neighbours, *_ = part.adjacency
    reached, links = np.unique(neighbours[moved[segment_ids(offsets)]], return_counts=True)
    after = after.select_nodes(np.flatnonzero(moved).astype(np.int32))
    return Moved(rows[moved] + region.first, after, region.nodes[nodes[reached]], links)


def _apply_votes(before: Cover, votes: Votes, overlapping: bool) -> Cover:
    """Keep the memberships that clearly won, and those of `before` that did not clearly lose."""
    seen, shares = votes.list_shares()
    held = before.find(seen.nodes, seen.communities) >= 0
    leads = shares - np.where(held, QUORUM - _HYSTERESIS, QUORUM + _HYSTERESIS)
    return seen.keep(((leads > 0) & overlapping) | seen.mark_strongest(leads))


def _count_kept(
    region: Region,
    cover: Cover,
    chosen: np.ndarray,
    penalties: np.ndarray,
    model: _Model,
    sweeps: int,
) -> np.ndarray:
    rows = np.flatnonzero(chosen).astype(np.int32)
    if len(rows) == 0:
        return rows
    part, nodes = select_rows(region, rows)
    replica = thin_region(part, model.settings.seed)
    chain = _start_chain(
        replica, cover.select_nodes(nodes), penalties[rows] if len(penalties) else penalties, model
    )
    return chain.collect_votes(sweeps).count(cover.select_nodes(rows))
