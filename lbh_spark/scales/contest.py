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
from lbh_spark.core.region import Regions
from lbh_spark.membership.attaching import joined_by
from lbh_spark.model.length import membership_length, nats_saved
from lbh_spark.model.survey import survey_of
from lbh_spark.scales.choice import CHANCE, Answer
from lbh_spark.scales.ladder import Rung
from lbh_spark.search.covers import turns_from
from lbh_spark.search.partitions import FIRST_LABEL_COST
from lbh_spark.search.replicas import replica_of
from lbh_spark.search.sampler import Sampler

# The cover is not sought where the best partition breaks a smaller share of the triangles: Gibbs
# moves from that partition reach it. Less costs ordinary graphs time, and more loses overlap.
_BROKEN = 0.25


def winning_cover(rungs: Sequence[Rung], seeds: Cover, sampler: Sampler) -> Answer | None:
    """The cover that the seeds grow into, if it wins."""
    regions, links = sampler.regions, sampler.regions.volume / 2
    labels = max(rungs, key=_fit).partition.by_node
    if not (sampler.overlapping and _breaks_triangles(regions, labels)):
        return None
    bar = max(CHANCE, *(rung.saved / links for rung in rungs))
    turns = turns_from(_completed(seeds, labels), sampler)
    cover, saved = next(turns)
    # Most graphs that lose are spared the other turns: twice the saving and a nat would not do.
    if 2 * max(saved, 0) + 1 <= bar * sampler.clump_size(cover):
        return None
    cover = sampler.free.elected(deque(turns, 1)[0][0])
    if nats_saved(regions, cover) / links <= bar * sampler.clump_size(cover):
        return None
    replica = replace(sampler, regions=replica_of(regions, sampler.seed), seed=sampler.seed + 1)
    return Answer(cover, (replica.free.elected(next(turns_from(cover, replica))[0], brief=True),))


def _fit(rung: Rung) -> float:
    """With cheap labels, or where overlap hides all structure the whole graph would fit best."""
    return rung.saved + (1 - FIRST_LABEL_COST) * membership_length(rung.sizes)


def _completed(seeds: Cover, labels: np.ndarray) -> Cover:
    """A cluster of most nodes is no seed. A node that is left without one starts from its label."""
    seeds = seeds.keeping(2 * seeds.sizes[seeds.communities] <= seeds.node_count)
    bare = np.flatnonzero(np.diff(seeds.offsets) == 0)
    rows = np.column_stack((bare, labels[bare] + seeds.community_count))
    return joined_by(seeds, [rows]).compacted()


def _breaks_triangles(regions: Regions, labels: np.ndarray) -> bool:
    """Whether a partition cuts many of the triangles that are not due to chance."""
    wedges = survey_of(regions).wedges
    cut = (labels[wedges.nodes] != labels[wedges.nodes[:, :1]]).any(axis=1)
    kept, broken = np.bincount(cut, wedges.excess(regions.links), 2)
    return bool(broken > _BROKEN * (max(kept, 0) + abs(broken)))
