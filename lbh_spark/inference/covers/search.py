"""The cover search: the link clusters grow by moves of nodes, and then of whole communities.

It has no penalty for clumping, since in an unfinished cover true overlap would pass for it. The
cover wins if it saves more nats than any partition, when links that come in clumps of n count as
one in n. True overlap leaves no clumps. A campus's cover saves much too, but leaves large ones.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.covers.births import add_seeds
from lbh_spark.inference.covers.moves import drop_communities, merge_communities, split_communities
from lbh_spark.inference.effort import effort_for
from lbh_spark.inference.gibbs.sampler import Sampler
from lbh_spark.inference.partitions.candidates import Candidate
from lbh_spark.inference.partitions.leiden import FIRST_LABEL_COST
from lbh_spark.inference.replicas import make_replica
from lbh_spark.model.description_length import (
    CHANCE,
    measure_savings,
    membership_length,
    nats_saved,
)
from lbh_spark.model.triangles import survey_graph

# The rounds of refits in one turn. A seed takes about as many to grow or die.
_ROUNDS = 5
# A seed that has not reached this size by then is dropped.
_LEAST_SIZE = 3
# Turns on a large graph, with that on the replica. Only the estimate of the time left uses it.
_USUAL_TURNS = 5
# The search ends when the last turns together gain fewer nats than this for each link.
_STALLED = 0.02
# The cover is not sought where the best partition breaks a smaller share of the triangles: Gibbs
# moves from that partition reach it. Less costs ordinary graphs time, and more loses overlap.
_BROKEN = 0.25


def search_cover(sampler: Sampler, seeds: Cover, partitions: Sequence[Candidate]) -> Level | None:
    """Return the cover that the seeds grow into, if it beats all the partitions."""
    regions, links = sampler.regions, sampler.regions.volume / 2
    labels = max(partitions, key=_saved_with_cheap_labels).partition.by_node
    if not (sampler.overlapping and _breaks_triangles(regions, labels)):
        return None
    bar = max(CHANCE, *(partition.saved / links for partition in partitions))
    turns = take_turns(sampler, _complete_seeds(seeds, labels))
    cover, saved = next(turns)
    # Most graphs that lose are spared the other turns: twice the saving and a nat would not do.
    if 2 * max(saved, 0) + 1 <= bar * sampler.measure_clump_size(cover):
        return None
    cover = deque(turns, 1)[0][0]
    regions.announce("fit")
    cover = sampler.without_penalty().fit(cover)
    if nats_saved(regions, cover) / links <= bar * sampler.measure_clump_size(cover):
        return None
    replica = replace(sampler, regions=make_replica(regions, sampler.seed), seed=sampler.seed + 1)
    return Level(cover, (_take_turn(replica, cover, 1)[0],))


def take_turns(sampler: Sampler, seeds: Cover) -> Iterator[tuple[Cover, float]]:
    """Yield the cover after each turn, and the nats that it saves for each link."""
    patience = effort_for(sampler.regions.link_count).patience
    cover, saved = seeds, [-math.inf] * patience
    for turn in count(1):
        sampler.regions.announce("cover search", f"turn {turn}", max(_USUAL_TURNS - turn, 1))
        cover, latest = _take_turn(sampler, cover, turn)
        saved.append(latest)
        yield cover, latest
        if latest - saved[-1 - patience] < _STALLED:
            return


def _take_turn(sampler: Sampler, cover: Cover, turn: int) -> tuple[Cover, float]:
    """Add seeds, move the nodes, and then merge, split and drop communities."""
    regions, seed = sampler.regions, sampler.seed + (turn << 48)
    sampler = replace(sampler.without_penalty(), seed=seed)
    cover = sampler.refit(add_seeds(regions, cover, seed), _ROUNDS)
    cover = sampler.advance(cover, effort_for(regions.link_count).turn_rounds)
    cover = cover.drop_smaller(min(_LEAST_SIZE, cover.sizes.max())).compact()
    cover = split_communities(regions, merge_communities(regions, cover), seed)
    (savings,) = measure_savings(regions, [cover])
    # Until the cover beats chance, its communities are seeds, and none can pay its way yet.
    if savings.total > 0:
        cover = drop_communities(cover, savings)
    return cover, savings.total / (regions.volume / 2)


def _saved_with_cheap_labels(partition: Candidate) -> float:
    # At the full cost, the whole graph would fit best wherever overlap hides all structure.
    return partition.saved + (1 - FIRST_LABEL_COST) * membership_length(partition.sizes)


def _complete_seeds(seeds: Cover, labels: np.ndarray) -> Cover:
    """Drop any seed that holds most nodes. A node that is left in none starts from its label."""
    seeds = seeds.keep(2 * seeds.sizes[seeds.communities] <= seeds.node_count)
    uncovered = np.flatnonzero(seeds.counts == 0)
    return seeds.add_memberships(uncovered, labels[uncovered] + seeds.community_count).compact()


def _breaks_triangles(regions: Regions, labels: np.ndarray) -> bool:
    """Tell whether a partition cuts many of the triangles that are not due to chance."""
    wedges = survey_graph(regions).wedges
    cut = (labels[wedges.nodes] != labels[wedges.nodes[:, :1]]).any(axis=1)
    kept, broken = np.bincount(cut, wedges.excess(regions.links), 2)
    return bool(broken > _BROKEN * (max(kept, 0) + abs(broken)))
