"""The link clusters' own overlap, grown into a cover, against the ladder's partitions.

The principle: the cover wins if it saves more nats than any rung, when links that come in clumps
of n count as one in n. True overlap leaves no clumps, so it keeps all that it saves. The cover of a
campus saves much too, but its communities are slices of clumps that run on inside and between them.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Region
from lbh_spark.model.length import membership_length, nats_saved
from lbh_spark.model.triangles import excess_triangles
from lbh_spark.scales.choice import CHANCE, Answer
from lbh_spark.scales.ladder import Rung
from lbh_spark.search.covers import turns_from
from lbh_spark.search.partitions import FIRST_LABEL_COST
from lbh_spark.search.replicas import replica_of
from lbh_spark.search.sampler import BRIEF, Sampler

# A partition that breaks a smaller share of the triangles is near enough to any cover that Gibbs
# moves from it arrive. Planted overlap is first lost at about a third.
_BROKEN = 0.25


def winning_cover(rungs: Sequence[Rung], seeds: Cover, sampler: Sampler) -> Answer | None:
    """The cover that the seeds grow into, if it wins."""
    regions, links = sampler.regions, sampler.regions.volume / 2
    if not (sampler.overlapping and seeds.community_count and _breaks_triangles(rungs, sampler)):
        return None
    bar, turns = max(CHANCE, *(rung.saved / links for rung in rungs)), turns_from(seeds, sampler)
    cover, saved = next(turns)
    # Most graphs that lose are spared the other turns: twice the saving and a nat would not do.
    if 2 * max(saved, 0) + 1 <= bar * sampler.clump_size(cover):
        return None
    cover = sampler.free.elected(deque(turns, 1)[0][0])
    if nats_saved(regions, cover) / links <= bar * sampler.clump_size(cover):
        return None
    replica = replace(sampler, regions=replica_of(regions, sampler.seed), seed=sampler.seed + 1)
    return Answer(cover, (replica.free.elected(next(turns_from(cover, replica))[0], BRIEF),))


def _breaks_triangles(rungs: Sequence[Rung], sampler: Sampler) -> bool:
    """Whether the partition that fits best cuts many of the triangles not due to chance."""

    def fit(rung: Rung) -> float:
        return rung.saved + (1 - FIRST_LABEL_COST) * membership_length(rung.sizes)

    regions = sampler.regions
    shared = (max(rungs, key=fit).partition.by_node, regions.links, 2.0 * regions.link_count)
    kept, broken = np.sum(regions.map(_triangles, shared), axis=0)
    return bool(broken > _BROKEN * (max(kept, 0) + abs(broken)))


def _triangles(region: Region, shared: tuple[np.ndarray, np.ndarray, float]) -> np.ndarray:
    labels, links, ends = shared
    return excess_triangles(region.evidence, region.seen(labels), region.seen(links), ends)
