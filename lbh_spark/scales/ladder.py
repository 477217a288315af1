"""Partitions at every scale, each with the nats that it saves and how well it comes back."""

from typing import NamedTuple

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.core.tasks import released
from lbh_spark.model.length import membership_length
from lbh_spark.scales.climbing import Climb, Found, climbed
from lbh_spark.scales.stability import Partition, overall_stability
from lbh_spark.search.effort import effort_for
from lbh_spark.search.footings import footings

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
    grounds, (own_blocks, *their_blocks) = footings(regions, clusters, effort.replicas, seed)
    try:
        own, *others = engine.map(climbed, grounds, (effort, seed))
    finally:
        released(grounds)
    whole = Partition(own.whole.labels, own_blocks)

    def witness(other: Climb, block_of: np.ndarray, at: int, merged: bool) -> Partition:
        steps, at = other.merged if merged else other.unmerged, max(at + other.top - own.top, 0)
        return Partition(steps[at].labels, block_of) if at < len(steps) else whole

    def rung(found: Found, at: int, merged: bool) -> Rung:
        witnesses = tuple(
            witness(other, block_of, near, merged)
            for other, block_of in zip(others, their_blocks, strict=True)
            for near in (max(at - 1, 0), at, at + 1)
        )
        return Rung(Partition(found.labels, own_blocks), found.sizes, witnesses, found.saved)

    rungs = [Rung(whole, own.whole.sizes, (whole,), own.whole.saved)]  # no thinning changes it
    for at, (unmerged, merged) in enumerate(zip(own.unmerged, own.merged, strict=True)):
        if not np.array_equal(merged.labels, whole.labels):
            rungs.append(rung(merged, at, True))
        # Communities that barely pay for their labels merge on a thinned replica, even if not here.
        if unmerged is not merged or merged.saved < _REBATE * membership_length(merged.sizes):
            rungs.append(rung(unmerged, at, False))
    return [
        rung._replace(stability=stability)
        for rung, stability in zip(
            rungs, engine.map(_stability, rungs, effort.octaves), strict=True
        )
    ]


def _stability(rung: Rung, octaves: float) -> float:
    """Interpolated to witnesses half an octave away. Farther ones would tell against coarse rungs,
    which change most from step to step."""
    weights = np.resize([1, 6 * octaves - 2, 1], len(rung.witnesses))
    return overall_stability(Cover.of_labels(rung.partition.by_node), rung.witnesses, weights)
