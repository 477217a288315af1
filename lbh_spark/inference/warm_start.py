"""Carrying an earlier result forward, so that communities change only where the graph did.

A fit that starts from the earlier cover alone never notices a community coming apart. So the
resolution sweep runs afresh, and the selected candidate proposes changes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbh_spark.detection import Previous
from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.memberships.connectivity import keep_connected
from lbh_spark.graph.memberships.lineage import find_overlaps, trace_lineage
from lbh_spark.graph.memberships.parents import replace_communities
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.gibbs.sampler import Sampler
from lbh_spark.inference.stability import community_stability
from lbh_spark.model.description_length import description_lengths
from lbh_spark.run import Run
from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.steps.translation import Start

# An earlier community gives way to fresh ones that are more stable by this much. Less follows
# splits and merges sooner, and more of one run's accidents too.
_OUTDATED = 0.25
# Jaccard indices. A fresh community less like every lasting one than this is tried as a new one.
_FAMILIAR = 0.3
# A community less like its earlier self than this has changed, and all its members may move.
_STEADY = 0.5
# Nats for each link that holding nodes in their earlier communities may cost. It bounds drift.
_MOST_EXCESS = 0.03


class Earlier(NamedTuple):
    """One level of the earlier result, in one component."""

    cover: Cover
    touched: np.ndarray  # bool (nodes,): its links may have changed


def start_from_previous(regions: Regions, previous: Previous) -> Start:
    """Start from the earlier communities and their layout. A new node has a label of its own."""
    cover = previous.cover
    labels = np.arange(cover.node_count, dtype=np.int32) + np.int32(cover.community_count)
    covered = cover.counts > 0
    labels[covered] = cover.communities[cover.offsets[:-1][covered]]
    seeds = cover.select_nodes(regions.order).compact()
    return Start(renumber(labels[regions.order]), seeds, previous.places)


def split_previous(components: Components, run: Run) -> list[list[Earlier]]:
    """List for each large component the levels that may be carried forward, if there are any."""
    if (previous := run.warm_start) is None:
        return [[] for _ in components.large]
    # With these options, the reported level is not the one that is fitted first.
    elsewhere = run.config.level is not None or run.config.resolution != 1
    covers, order = previous.covers if elsewhere else (previous.cover,), components.regions.order
    levels = zip(*(components.split(cover.select_nodes(order)) for cover in covers), strict=True)
    return [
        [Earlier(cover, touched) for cover in own]
        for own, nodes in zip(levels, components.large, strict=True)
        for touched in [previous.touched[order[nodes]]]
    ]


def find_closest(levels: Sequence[Earlier], count: int) -> Earlier | None:
    """Find the earlier level whose number of communities is nearest to `count`, unless it is 0."""
    closest = min(levels, key=lambda level: abs(level.cover.community_count - count))
    return (
        closest._replace(cover=closest.cover.compact()) if len(closest.cover.communities) else None
    )


def refit_earlier(sampler: Sampler, fresh: Level, earlier: Earlier) -> Cover:
    """Fit the earlier cover, with the births, splits and merges that the fresh level proposes."""
    if not earlier.touched.any():
        return earlier.cover
    return sampler.fit(_add_proposals(earlier.cover, fresh), brief=True)


def restore_untouched(regions: Regions, cover: Cover, earlier: Earlier | None) -> Cover:
    """Give a node its earlier memberships back, if its links and communities are as they were.

    Close calls would otherwise fall differently in every run.
    """
    if earlier is None:
        return cover
    if not earlier.touched.any():
        return earlier.cover
    held = attach_uncovered(regions, keep_connected(regions, _hold_nodes(cover, earlier)))
    return prefer_held(regions, held.compact(), cover)


def prefer_held(regions: Regions, held: Cover, free: Cover) -> Cover:
    """Return the cover that keeps to the earlier one, unless it is much worse than the free one."""
    if np.count_nonzero(held.counts) < np.count_nonzero(free.counts):
        return free
    length, shortest = description_lengths(regions, [held, free])
    return held if length - shortest <= _MOST_EXCESS * regions.volume / 2 else free


def _add_proposals(earlier: Cover, fresh: Level) -> Cover:
    """Replace the earlier communities that the replicas find less stable than the fresh ones."""
    pairs, count = find_overlaps(earlier, fresh.cover), earlier.community_count
    offered = pairs.shared * community_stability(fresh.cover, fresh.replicas)[pairs.present]
    covered = np.maximum(np.bincount(pairs.earlier, pairs.shared, count), 1)
    rivals = np.bincount(pairs.earlier, offered, count) / covered
    leaving = rivals > community_stability(earlier, fresh.replicas) + _OUTDATED
    arriving = np.arange(fresh.cover.community_count)
    arriving[pairs.present[(pairs.jaccard >= _FAMILIAR) & ~leaving[pairs.earlier]]] = -1
    return replace_communities(earlier, leaving, fresh.cover.relabel(arriving))


def _hold_nodes(cover: Cover, before: Earlier) -> Cover:
    earlier, free = before.cover, before.touched.copy()
    continued, sources, *_ = trace_lineage(earlier, cover, earlier.sizes, cover.sizes)
    union = cover.sizes + earlier.sizes[sources.community] - sources.shared
    steady = continued & (sources.shared >= _STEADY * union)
    successors = np.full(earlier.community_count, -1)
    successors[sources.community[steady]] = np.flatnonzero(steady)

    free[cover.nodes[~steady[cover.communities]]] = True
    free[earlier.nodes[successors[earlier.communities] < 0]] = True
    moved, held = free[cover.nodes], ~free[earlier.nodes]
    nodes = np.append(cover.nodes[moved], earlier.nodes[held])
    communities = np.append(cover.communities[moved], successors[earlier.communities[held]])
    return Cover.from_pairs(cover.node_count, nodes, communities).compact()
