"""Carrying an earlier result forward, so that communities change only where the graph did.

A fit that starts from the earlier cover alone never notices a community coming apart. So the ladder
is climbed afresh, and its best rung proposes changes.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Previous
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.membership.attaching import attached
from lbh_spark.membership.connecting import without_strays
from lbh_spark.membership.continuity import lineage, overlaps
from lbh_spark.membership.translation import Start
from lbh_spark.model.length import description_lengths
from lbh_spark.scales.answering import Ladder, Request, answered
from lbh_spark.scales.choice import Answer, Choice, beats_chance
from lbh_spark.scales.components import Components
from lbh_spark.scales.nesting import replaced
from lbh_spark.scales.overlap import with_overlap
from lbh_spark.scales.stability import stability_of
from lbh_spark.search.sampler import Sampler

# An earlier community gives way to fresh ones that are more stable by this much. Less follows
# splits and merges sooner, and more of the night's accidents too.
_OUTDATED = 0.25
# Jaccard indices. A fresh community less like every lasting one than this is tried as a newcomer.
_FAMILIAR = 0.3
# A community less like its earlier self than this has changed, and all its members may move.
_STEADY = 0.5
# Nats for each link that holding nodes in their earlier communities may cost. It bounds drift.
_MOST_EXCESS = 0.03


class Earlier(NamedTuple):
    covers: Sequence[Cover]  # the levels that may be carried forward
    touched: np.ndarray  # bool (nodes,): its links may have changed
    overlap: float  # they have as much as this asked for


def starts_warm(run: Run) -> bool:
    """Other parameters ask for another answer, and a guess is not worth keeping.

    Known labels join communities that no fit would, and hold them steady by themselves.
    """
    previous = None if run.known else run.previous
    return bool(previous and previous.same_method and previous.run.get("better_than_chance"))


def earlier_start(regions: Regions, run: Run) -> Start:
    """The earlier communities. A new node has a label of its own."""
    cover = _previous(run).cover
    labels = np.arange(cover.node_count, dtype=np.int32) + np.int32(cover.community_count)
    held = np.diff(cover.offsets) > 0
    labels[held] = cover.communities[cover.offsets[:-1][held]]
    seeds = cover.picked(regions.order).compacted()
    return Start(renumber(labels[regions.order]), seeds, _earlier_places(run))


def _earlier_places(run: Run) -> np.ndarray | None:
    """Where the nodes lay. What that layout worked out is recorded again."""
    previous = _previous(run)
    parameters = previous.run.get("parameters", {})
    run.resolved.update({name: parameters.get(name) for name in ("eps", "min_points")})
    run.resolved["eps_curve"] = previous.run.get("eps_curve")
    return previous.places


def _previous(run: Run) -> Previous:
    assert run.previous is not None
    return run.previous


def earlier_in(parts: Components, run: Run) -> Sequence[Earlier | None]:
    """For each leading component, if the run starts warm."""
    if not starts_warm(run):
        return [None] * len(parts.leading)
    previous, order, config = _previous(run), parts.regions.order, run.config
    # With these, the reported level is not the one that is fitted first.
    elsewhere = config.level is not None or config.resolution != 1
    covers = previous.covers if elsewhere else (previous.cover,)
    levels = zip(*(parts.shares(cover.picked(order)) for cover in covers), strict=True)
    return [
        Earlier(own, previous.touched[order[nodes]], config.overlap)
        for own, nodes in zip(levels, parts.leading, strict=True)
    ]


def carried_forward(sampler: Sampler, ladder: Ladder, request: Request, earlier: Earlier) -> Choice:
    """Levels around a cover as close to the earlier one as today's graph allows, if one is."""
    if ladder.cover or beats_chance(ladder.rungs, sampler):
        fitting = sampler.free if ladder.cover else sampler
        return answered(sampler, ladder, request, partial(_refitted, fitting, earlier))
    return answered(sampler, ladder, request, partial(_afresh, sampler, earlier.overlap))


def _afresh(sampler: Sampler, overlap: float, fresh: Answer) -> Answer:
    return fresh._replace(
        cover=with_overlap(sampler.regions, sampler.elected(fresh.cover), overlap)
    )


def _refitted(sampler: Sampler, before: Earlier, fresh: Answer) -> Answer:
    regions, (covers, touched, overlap), count = (
        sampler.regions,
        before,
        fresh.cover.community_count,
    )
    earlier = min(covers, key=lambda cover: abs(cover.community_count - count)).compacted()
    if earlier.community_count == 0:
        return _afresh(sampler, overlap, fresh)
    if not touched.any():
        return fresh._replace(cover=earlier)
    free = sampler.elected(_with_proposals(earlier, fresh), brief=True)
    free = with_overlap(regions, free, overlap)
    held = attached(regions, without_strays(regions, _steadied(earlier, free, touched))).compacted()
    return fresh._replace(cover=held_if_near(regions, held, free))


def held_if_near(regions: Regions, held: Cover, free: Cover) -> Cover:
    """The cover that keeps to the earlier one, unless that costs too much."""
    if np.count_nonzero(np.diff(held.offsets)) < np.count_nonzero(np.diff(free.offsets)):
        return free
    length, shortest = description_lengths(regions, [held, free])
    return held if length - shortest <= _MOST_EXCESS * regions.volume / 2 else free


def earlier_cover(regions: Regions, run: Run) -> Cover | None:
    """The earlier communities, as far as they are still connected."""
    cover = without_strays(regions, _previous(run).cover.picked(regions.order))
    cover = cover.keeping(cover.sizes[cover.communities] > 1).compacted()
    return cover if cover.community_count else None


def _with_proposals(earlier: Cover, fresh: Answer) -> Cover:
    """The earlier cover with the fresh one's births, splits and merges. The replicas judge."""
    pairs, count = overlaps(earlier, fresh.cover), earlier.community_count
    offered = pairs.shared * stability_of(*fresh)[pairs.present]
    covered = np.maximum(np.bincount(pairs.earlier, pairs.shared, count), 1)
    rivals = np.bincount(pairs.earlier, offered, count) / covered
    leaving = rivals > stability_of(earlier, fresh.witnesses) + _OUTDATED
    arriving = np.arange(fresh.cover.community_count)
    arriving[pairs.present[(pairs.jaccard >= _FAMILIAR) & ~leaving[pairs.earlier]]] = -1
    return replaced(earlier, leaving, fresh.cover.relabelled(arriving))


def _steadied(earlier: Cover, cover: Cover, touched: np.ndarray) -> Cover:
    """A node whose links and communities are as they were keeps its earlier memberships.

    Close calls would otherwise fall differently every night.
    """
    continued, sources, *_ = lineage(earlier, cover, earlier.sizes, cover.sizes)
    union = cover.sizes + earlier.sizes[sources.community] - sources.shared
    steady = continued & (sources.shared >= _STEADY * union)
    heirs = np.full(earlier.community_count, -1)
    heirs[sources.community[steady]] = np.flatnonzero(steady)

    free = touched.copy()
    free[cover.nodes[~steady[cover.communities]]] = True
    free[earlier.nodes[heirs[earlier.communities] < 0]] = True
    moved, held = free[cover.nodes], ~free[earlier.nodes]
    nodes = np.append(cover.nodes[moved], earlier.nodes[held])
    communities = np.append(cover.communities[moved], heirs[earlier.communities[held]])
    return Cover.from_pairs(cover.node_count, nodes, communities).compacted()
