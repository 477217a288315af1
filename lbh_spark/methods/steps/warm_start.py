"""Carrying an earlier result forward, so that communities change only where the graph did.

A fit that starts from the earlier cover alone never notices a community coming apart. So today's
graph is fitted afresh too: that fit proposes changes, and is the standard to meet.
"""

from dataclasses import replace

import numpy as np

from lbh_spark.cover import Cover
from lbh_spark.detection import Detection, Previous
from lbh_spark.hierarchy.choice import Answer, Choice
from lbh_spark.hierarchy.nesting import replaced
from lbh_spark.hierarchy.stability import stability_of
from lbh_spark.membership.continuity import lineage, overlaps
from lbh_spark.membership.numbering import canonical_numbers
from lbh_spark.membership.translation import belonging_of
from lbh_spark.methods.run import Run
from lbh_spark.methods.steps.levels import assessed, report_level
from lbh_spark.refinement.length import description_length
from lbh_spark.refinement.overlap import Sampler

# An earlier community gives way to fresh ones that are more stable by this much. Less follows
# splits and merges sooner, and more of the night's accidents too.
_OUTDATED = 0.25
# Jaccard indices. A fresh community less like every lasting one than this is tried as a newcomer.
_FAMILIAR = 0.3
# A community less like its earlier self than this has changed, and all its members may move.
_STEADY = 0.5
# Nats for each link by which the carried cover may be worse than the fresh one. It bounds drift.
_MOST_EXCESS = 0.03


def carried_forward(fresh: Choice, sampler: Sampler, previous: Previous, run: Run) -> Detection:
    """The level to report, from a cover as close to the earlier one as today's graph allows."""
    found, answers = None, fresh.answers.copy()
    if previous.same_method and previous.same_graph:
        found = _as_before(fresh, sampler, previous, run)
    # Other parameters ask for another answer, and the description length cannot judge a guess.
    elif previous.same_method and fresh.better_than_chance:
        with run.progress.stage("warm start"):
            cover = _refitted(answers[fresh.best], sampler, previous, run)
        if cover is not None:
            answers[fresh.best] = answers[fresh.best]._replace(cover=cover)
            found = report_level(fresh._replace(answers=answers), sampler, run)
    if found is None:
        return report_level(fresh, sampler, run)
    return replace(found, warm_start=True)


def _as_before(fresh: Choice, sampler: Sampler, previous: Previous, run: Run) -> Detection:
    """The earlier result itself. Only its order can differ, if the names have become text."""
    run.setting("tau", 0.0)
    run.setting("level", previous.level)
    numbers = [canonical_numbers(cover, cover.community_count) for cover in previous.covers]
    covers = list(map(Cover.relabelled, previous.covers, numbers))
    cover = covers[previous.level]
    labels = np.append(numbers[previous.level], np.int32(-1))[previous.link_communities]
    found = Detection(cover, belonging_of(sampler.graph, cover, labels), labels)
    with run.progress.stage("hierarchy"):
        return assessed(found, covers, fresh, sampler)


def _refitted(fresh: Answer, sampler: Sampler, previous: Previous, run: Run) -> Cover | None:
    """None if the earlier cover leads to a clearly worse fit than the fresh one."""
    earlier = previous.cover
    if run.config.level is not None or run.config.resolution != 1:
        # The reported level is then not the one that was fitted.
        count = fresh.cover.community_count
        earlier = min(previous.covers, key=lambda cover: abs(cover.community_count - count))
    earlier = earlier.compacted()
    if earlier.community_count == 0:
        return None
    cover = _steadied(earlier, sampler.elected(_with_proposals(earlier, fresh)), previous.touched)
    carried, afresh = (description_length(sampler.evidence, fit) for fit in (cover, fresh.cover))
    return cover if carried <= afresh + _MOST_EXCESS * sampler.evidence.volume / 2 else None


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
