"""Nesting the levels, and reporting one of them with how sure it is."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from lbh_spark.cover import Cover
from lbh_spark.detection import Detection, Level
from lbh_spark.errors import InputError
from lbh_spark.hierarchy.choice import Choice, scale_of
from lbh_spark.hierarchy.levels import nested
from lbh_spark.hierarchy.nesting import as_levels, cut_between
from lbh_spark.hierarchy.stability import Witnesses, loyalty_of, overall_stability, stability_of
from lbh_spark.membership.labelling import label_links
from lbh_spark.membership.translation import translated_in_parts
from lbh_spark.methods.run import Run
from lbh_spark.progress import log
from lbh_spark.refinement.overlap import Sampler


def report_level(choice: Choice, sampler: Sampler, run: Run) -> Detection:
    graph, tau = sampler.graph, run.setting("tau", 0.0)

    def finished(cover: Cover, _: None = None) -> Detection:
        return translated_in_parts(graph, label_links(graph, cover), tau)

    with run.progress.stage("hierarchy"):
        answers, best, _ = nested(graph, choice)
        levels = sampler.engine.map(finished, [answer.cover for answer in answers])
        chosen = run.setting("level", best)
        if chosen >= len(levels):
            raise InputError(
                f"--level must be at most {len(levels) - 1} for this graph, not {chosen}"
            )

        if run.config.resolution != 1:
            wanted = run.config.resolution * _count(levels[chosen])
            chosen = max(bisect_right(levels, wanted, key=_count) - 1, 0)
            if chosen + 1 < len(levels):
                cut = finished(cut_between(levels[chosen].cover, levels[chosen + 1].cover, wanted))
                if _count(cut) > _count(levels[chosen]):
                    chosen += 1
                    if _count(cut) < _count(levels[chosen]):
                        levels.insert(chosen, cut)
        return assessed(levels[chosen], [level.cover for level in levels], choice, sampler)


def assessed(
    found: Detection, covers: Sequence[Cover], choice: Choice, sampler: Sampler
) -> Detection:
    """With its hierarchy, the stability of its communities, and each membership's confidence."""
    if not choice.better_than_chance:
        log.warning("These communities are no better than chance: the graph is random, or small.")
    levels = tuple(_with_stability(level, choice) for level in as_levels(covers))
    found = replace(found, levels=levels, better_than_chance=choice.better_than_chance)
    cover, witnesses = found.cover, _witnesses(found.cover, choice)
    if not witnesses:
        return found
    confidence = sampler.steadiness(cover) * loyalty_of(cover, witnesses)[cover.nodes]
    return replace(found, confidence=confidence, stability=stability_of(cover, witnesses))


def _with_stability(level: Level, choice: Choice) -> Level:
    if witnesses := _witnesses(level.cover, choice):
        return level._replace(stability=round(overall_stability(level.cover, witnesses), 3))
    return level


def _witnesses(cover: Cover, choice: Choice) -> Witnesses:
    """Those of the nearest scale."""
    if cover.community_count == 0:
        return ()
    scale = scale_of(cover.sizes)
    return min(choice.answers, key=lambda near: abs(scale_of(near.cover.sizes) - scale)).witnesses


def _count(level: Detection) -> int:
    return level.cover.community_count
