"""The update of a cover: from the nodes whose links changed, and as far as that has an effect."""

from typing import NamedTuple

import numpy as np

from lbh_spark.config import Config
from lbh_spark.detection import Previous
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import NO_WEIGHTS
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.memberships.connectivity import find_pieces
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.updates.communities import add_births, fit_scale, regroup_communities
from lbh_spark.inference.updates.nodes import NodeSampler
from lbh_spark.model.description_length import measure_savings
from lbh_spark.model.hubs import discount_hubs
from lbh_spark.model.statistics import INSIDE, VOLUME, cover_statistics

# A node, a community or the graph is looked at anew once this share of its links has changed. A
# community that comes apart loses more. Less costs time, and reopens what the last search settled.
MUCH_CHANGE = 0.25
# Rounds in which moves spread, and turns of splits and merges. Few updates need as many.
_MOST_ROUNDS, _MOST_TURNS = 8, 6


class Update(NamedTuple):
    cover: Cover
    affected: np.ndarray  # bool (nodes,): its links or its communities changed
    sampler: NodeSampler


def update_cover(regions: Regions, previous: Previous, config: Config, *, pinned: bool) -> Update:
    """Return the earlier cover, changed as far as the changed links call for.

    If `pinned`, a node leaves no community until as many of its links have changed as it has.
    Otherwise a fine level can drain into a coarser one, node by node.
    """
    regions, earlier = discount_hubs(regions), previous.cover.select_nodes(regions.order)
    touched, changed = previous.touched[regions.order], previous.changed[regions.order]
    statistics = _count_statistics(regions, earlier)
    sampler = NodeSampler.of(
        regions,
        earlier,
        statistics,
        overlapping=config.allows_overlap,
        penalised=not previous.heavy_overlap,
        seed=config.seed + (previous.number << 40),
    )
    rate, cover = fit_scale(statistics, regions.volume), earlier
    # The model would split and merge its way to the scale that it likes best.
    turns = 0 if config.sets_scale else _MOST_TURNS
    if not config.communities:  # another community would have to make room for a new one
        cover = _Regrouping(regions, touched, changed, rate, turns, sampler.seed).run(cover)
    regrouped = cover.mark_different(earlier)
    if regrouped.any():
        statistics = _count_statistics(regions, cover)
    # An untouched community loses no member, so that nothing happens to it without a cause.
    bound = ~cover.mark_communities(touched | regrouped)[cover.communities]
    if pinned:
        bound |= (changed < regions.links)[cover.nodes]
    cover = _spread_moves(sampler, cover, statistics, touched | regrouped, cover.keep(bound))
    cover = _reconnect(regions, cover, earlier, touched)
    return Update(cover.compact(), touched | cover.mark_different(earlier), sampler)


class _Regrouping(NamedTuple):
    """Tries births, splits and merges where much has changed since the last full search."""

    regions: Regions
    touched: np.ndarray
    changed: np.ndarray
    rate: float
    turns: int  # of splits and merges
    seed: int

    def run(self, cover: Cover) -> Cover:
        cover = self._split_and_merge(cover, 0)
        share = self.regions.links / (cover.counts + 1)
        marked = self.changed >= np.maximum(MUCH_CHANGE * share, 2)
        if not (marked & self.touched).any():
            return cover
        first = cover.community_count
        cover = add_births(self.regions, cover, marked, self.rate, self.seed)
        wanted = cover.mark_communities(self.touched) | (np.arange(cover.community_count) < first)
        return self._split_and_merge(cover.keep(wanted[cover.communities]), first)

    def _split_and_merge(self, cover: Cover, first: int) -> Cover:
        """Try the communities from number `first` on, and then again those that changed."""
        tried = np.arange(cover.community_count) >= first
        for turn in range(self.turns):
            if not (marked := tried & self._mark_much_changed(cover)).any():
                break
            before = cover
            cover = regroup_communities(self.regions, cover, marked, self.rate, self.seed + turn)
            moved = cover.mark_different(before)
            # A community that lost a piece, or the piece, may have more to split off.
            tried = np.pad(before.mark_communities(moved), (0, cover.community_count))
            tried = tried[: cover.community_count] | cover.mark_communities(moved)
        return cover

    def _mark_much_changed(self, cover: Cover) -> np.ndarray:
        nodes, shares = cover.nodes, self.regions.links / np.maximum(cover.counts, 1)
        excess = np.bincount(cover.communities, (self.changed - MUCH_CHANGE * shares)[nodes])
        return (excess >= 0) & cover.mark_communities(self.touched)


def _count_statistics(regions: Regions, cover: Cover) -> np.ndarray:
    return measure_savings(regions, [cover])[0].statistics


def _spread_moves(
    sampler: NodeSampler, cover: Cover, statistics: np.ndarray, chosen: np.ndarray, bound: Cover
) -> Cover:
    """Move the chosen nodes, then those with many neighbours that moved, and so on."""
    regions = sampler.regions
    cohesions = statistics[:, INSIDE] / np.maximum(statistics[:, VOLUME], 1e-9)
    unseen = np.zeros(cover.node_count)  # links to nodes that moved since it was last sampled
    for _ in range(_MOST_ROUNDS):
        if not chosen.any():
            break
        moved = sampler.vote(cover, statistics, chosen, bound)
        cover = cover.replace_nodes(moved.nodes, moved.cover)
        statistics = cover_statistics(cover, regions.degrees, NO_WEIGHTS, len(cohesions))
        statistics[:, INSIDE] = cohesions * statistics[:, VOLUME]
        unseen[chosen] = 0
        unseen += np.bincount(moved.neighbours, moved.links, len(unseen))
        chosen = unseen * np.maximum(cover.counts, 1) >= MUCH_CHANGE * regions.links
    return cover


def _reconnect(regions: Regions, cover: Cover, earlier: Cover, touched: np.ndarray) -> Cover:
    """Make a community of each piece of one that came apart, and of each new component."""
    affected = touched | cover.mark_different(earlier)
    first = max(cover.community_count, earlier.community_count)
    marked = np.zeros(first + 1, bool)
    for own in (cover, earlier):
        marked[: own.community_count] |= own.mark_communities(affected)
    # The nodes with no community are taken for one, so that it falls into their components.
    uncovered = np.flatnonzero(affected & (cover.counts == 0))
    cover, marked[first] = cover.add_memberships(uncovered, np.full(len(uncovered), first)), True
    slots = np.flatnonzero(marked[cover.communities])
    if len(slots) == 0:
        return cover
    pieces = find_pieces(regions, cover.keep(marked[cover.communities]))
    labels, sizes = cover.communities.copy(), np.bincount(pieces)
    parents = np.empty(len(sizes), np.int32)
    parents[pieces] = labels[slots]
    offspring = Cover.from_pairs(first + 1, parents, np.arange(len(sizes)))
    numbers = np.arange(len(sizes)) + first + 1
    largest = offspring.keep_strongest(sizes[offspring.communities]).communities
    numbers[largest] = parents[largest]
    labels[slots] = np.where(sizes > 1, numbers, -1)[pieces]
    cover = Cover.from_pairs(cover.node_count, cover.nodes, labels)
    attached = attach_uncovered(regions, cover)
    wanted = affected | (earlier.counts > 0)
    return attached.keep(wanted[attached.nodes])
