"""Partitions at every scale, each with the nats that it saves and how well it comes back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbh_spark.core.region import Regions
from lbh_spark.model.length import membership_length
from lbh_spark.scales.climbing import Climb, Found, climbed
from lbh_spark.scales.flights import climbed_apart
from lbh_spark.scales.stability import Cells, Partition
from lbh_spark.search.effort import Effort, effort_for
from lbh_spark.search.footings import keeps_nodes, on_blocks, on_nodes

# Caps the odds of a partition that always comes back. Less favours coarse answers, such as the
# connected components; more lets a smooth cloud of points be cut into tiles.
_DOUBT = 0.14
# The share of the labels' cost that merit is spared, since faint communities cannot pay for their
# own. With all of it, the finest rung always wins.
_REBATE = 0.15


class Rung(NamedTuple):
    partition: Partition
    sizes: np.ndarray
    witnesses: tuple[Partition, ...]  # what the replicas found at this scale and the two beside it
    saved: float  # nats
    stability: float = 0.0

    @property
    def odds(self) -> float:
        """That its communities come back."""
        return self.stability / (1 - self.stability + _DOUBT)

    @property
    def merit(self) -> float:
        """The objective: nats saved, with the labels a little cheaper, times the odds."""
        return (self.saved + _REBATE * membership_length(self.sizes)) * self.odds


def climb(regions: Regions, clusters: np.ndarray, seed: int) -> list[Rung]:
    """At each scale, communities before and after merging; the first rung is the whole."""
    effort, engine = effort_for(regions.link_count), regions.engine
    (own, *others), (own_blocks, *their_blocks) = _climbs(regions, clusters, effort, seed)
    (one, _), *steps = own.found
    whole = Partition(one.labels, own_blocks)

    def witness(other: Climb, block_of: np.ndarray, at: int, merged: bool) -> Partition:
        at = max(at + other.top - own.top, 0)
        return Partition(other.steps[at][merged], block_of) if at < len(other.steps) else whole

    def rung(found: Found, at: int, merged: bool) -> Rung:
        witnesses = tuple(
            witness(other, block_of, near, merged)
            for other, block_of in zip(others, their_blocks, strict=True)
            for near in (max(at - 1, 0), at, at + 1)
        )
        return Rung(Partition(found.labels, own_blocks), found.sizes, witnesses, found.saved)

    rungs = [Rung(whole, one.sizes, (whole,), one.saved)]  # no thinning changes it
    for at, (unmerged, merged) in enumerate(steps):
        if not np.array_equal(merged.labels, whole.labels):
            rungs.append(rung(merged, at, True))
        # Communities that barely pay for their labels merge on a thinned replica, even if not here.
        if unmerged is not merged or merged.saved < _REBATE * membership_length(merged.sizes):
            rungs.append(rung(unmerged, at, False))
    shared = (Cells([own_blocks, *their_blocks]), effort.octaves)
    return engine.driver.map(_with_stability, rungs, shared)


def _climbs(
    regions: Regions, clusters: np.ndarray, effort: Effort, seed: int
) -> tuple[list[Climb], Sequence[np.ndarray]]:
    """Of the graph and of each replica, with the block of each node in those."""
    if not keeps_nodes(regions):
        footings, blocks = on_blocks(regions, clusters, effort.replicas + 1, seed)
        return climbed_apart(regions.engine, footings, effort, seed), blocks
    kept, blocks = on_nodes(regions, clusters, effort.replicas + 1, seed)
    try:
        return regions.engine.map(climbed, kept, (effort, seed)), blocks
    finally:
        kept.release()


def _with_stability(rung: Rung, shared: tuple[Cells, float]) -> Rung:
    """Interpolated to witnesses half an octave away. Farther ones would tell against coarse rungs,
    which change most from step to step."""
    cells, octaves = shared
    weights = np.resize([1, 6 * octaves - 2, 1], len(rung.witnesses))
    return rung._replace(stability=cells.stability(rung.partition, rung.witnesses, weights))
