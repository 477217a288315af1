"""Nesting the levels, and reporting one of them with how sure it is."""

from bisect import bisect_right

import numpy as np

from lbh_spark.core.arrays import gathered
from lbh_spark.core.detection import Detection, Level
from lbh_spark.core.progress import log
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.core.tasks import Parts
from lbh_spark.errors import InputError
from lbh_spark.membership.finishing import Finished, finished, in_order
from lbh_spark.membership.labelling import Drawing, links_of
from lbh_spark.quality.profiles import profiles_from
from lbh_spark.scales.choice import Answer, Choice
from lbh_spark.scales.levels import nested
from lbh_spark.scales.nesting import cut_between, parents_in
from lbh_spark.scales.stability import loyalty_of, overall_stability, stability_of
from lbh_spark.search.sampler import Sampler


def report_level(
    choice: Choice, sampler: Sampler, run: Run, places: np.ndarray | None
) -> Detection:
    """`places` are the nodes' positions, if the links are to be drawn from them."""
    regions, tau = sampler.regions, run.setting("tau", 0.0)
    if not choice.better_than_chance:
        log.warning("These communities are no better than chance: the graph is random, or small.")
    with run.progress.stage("hierarchy"):
        best = finished(regions, choice.best.cover, 0.0)
        answers, own = nested(regions, choice._replace(best=choice.best._replace(cover=best.cover)))

        def renumber(at: int, _: None) -> None:
            cover, witnesses = answers[at]
            answers[at] = Answer(cover.relabelled(in_order(regions, cover)), witnesses)

        regions.engine.driver.map(renumber, [at for at in range(len(answers)) if at != own])
        level = _wanted(answers, own, run)
        if tau > 0 or answers[level].cover is not best.cover:
            best = finished(regions, answers[level].cover, tau)
            answers[level] = answers[level]._replace(cover=best.cover)
        sampler = sampler.free if choice.from_seeds else sampler
        return _assessed(best, answers, level, choice.better_than_chance, sampler, places)


def _wanted(answers: list[Answer], best: int, run: Run) -> int:
    """The level to report. One that --resolution cuts between two others is put in."""
    level = run.setting("level", best)
    if level >= len(answers):
        raise InputError(f"--level must be at most {len(answers) - 1} for this graph, not {level}")
    if run.config.resolution == 1:
        return int(level)
    counts = [answer.cover.community_count for answer in answers]
    wanted = run.config.resolution * counts[level]
    level = max(bisect_right(counts, wanted) - 1, 0)
    if level + 1 == len(answers):
        return level
    cut = cut_between(answers[level].cover, answers[level + 1].cover, wanted)
    if counts[level] < cut.community_count < counts[level + 1]:
        nearer = level + (cut.community_count**2 > counts[level] * counts[level + 1])
        answers.insert(level + 1, answers[nearer]._replace(cover=cut))
    return level + (cut.community_count > counts[level])


def _assessed(
    found: Finished,
    answers: list[Answer],
    level: int,
    better_than_chance: bool,
    sampler: Sampler,
    places: np.ndarray | None,
) -> Detection:
    """With its hierarchy, stability and confidence, and with the nodes in the order of names."""
    regions, (fitted, witnesses) = sampler.regions, answers[level]
    confidence = stability = None
    if witnesses and len(fitted.communities):
        confidence = sampler.steadiness(fitted)
        # The moves undervalue a clique, whose members the fit puts back whenever they stray.
        confidence[found.census.inward >= np.maximum(fitted.sizes - 1, 2)[fitted.communities]] = 1
        confidence *= loyalty_of(fitted, witnesses)
        stability = stability_of(fitted, witnesses)
    levels = _levels(answers, regions)
    cover, slots = levels[level].cover, gathered(fitted.offsets, regions.places)[1]
    # In place, since the driver's memory peaks here.
    for array in (*found.census[:3], *([] if confidence is None else [confidence])):
        array[:] = array[slots]
    del slots
    belonging, inside, inward = found.census[:3]
    profiles = profiles_from(cover, inside, inward, regions.links[regions.places])
    drawing = None
    if places is not None:
        drawing = Drawing(places[profiles.central[profiles.central_offsets[:-1]]], places)
    return Detection(
        cover,
        belonging,
        Parts(regions.engine, regions.blocks, links_of, (found.labelling, regions.order, drawing)),
        found.census.neutral,
        dimensions=0 if places is None else places.shape[1],
        profiles=profiles,
        levels=levels,
        better_than_chance=better_than_chance,
        confidence=confidence,
        stability=stability,
    )


def _levels(answers: list[Answer], regions: Regions) -> tuple[Level, ...]:
    """`answers` is emptied on the way, so that no level is held twice."""

    def measured(at: int, _: None) -> tuple[np.ndarray, float | None]:
        cover, witnesses = answers[at]
        parents = np.full(cover.community_count, -1, np.int32)
        known = witnesses and cover.community_count
        return (
            parents_in(answers[at - 1].cover, cover) if at else parents,
            round(overall_stability(cover, witnesses), 3) if known else None,
        )

    levels: list[Level] = []
    for parents, stability in regions.engine.driver.map(measured, range(len(answers))):
        levels.append(Level(answers.pop(0).cover.of_nodes(regions.places)[0], parents, stability))
    return tuple(levels)
