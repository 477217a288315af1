"""Reporting one level of the hierarchy, with how sure it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lbh_spark.core.arrays import gathered
from lbh_spark.core.cover import Cover, typical_size
from lbh_spark.core.detection import Detection, Level
from lbh_spark.core.progress import log
from lbh_spark.core.run import Run
from lbh_spark.core.tasks import Parts
from lbh_spark.membership.finishing import Finished, finished, in_order
from lbh_spark.membership.labelling import Drawing, links_of
from lbh_spark.quality.profiles import profiles_from
from lbh_spark.scales.choice import Answer, Choice
from lbh_spark.scales.components import Components
from lbh_spark.scales.levels import Hierarchy
from lbh_spark.scales.nesting import parents_in
from lbh_spark.scales.stability import loyalty_of, overall_stability, stability_of
from lbh_spark.search.sampler import Sampler


def reported(
    hierarchy: Hierarchy,
    parts: Components,
    choices: Sequence[Choice],
    run: Run,
    places: np.ndarray | None,
) -> Detection:
    """`places` are the nodes' positions, if the links are to be drawn from them."""
    regions, (answers, level), tau = parts.regions, hierarchy, run.setting("tau", 0.0)

    def renumber(at: int, _: None) -> None:
        cover, witnesses = answers[at]
        answers[at] = Answer(cover.relabelled(in_order(regions, cover)), witnesses)

    regions.engine.driver.map(renumber, [at for at in range(len(answers)) if at != level])
    cover, witnesses = answers[level]
    found = finished(regions, cover, None if run.config.constrained else tau)
    answers[level], labels = Answer(found.cover, witnesses), None
    confidence = _confidence(found, answers[level], parts, choices) if witnesses else None
    if run.known:
        numbers = np.empty(cover.community_count, np.int32)
        numbers[cover.communities] = found.labelling.reported
        labels = _labels(run.known.labels, numbers)
        given = run.known.cover.of_nodes(regions.order)[0]
        if confidence is not None:
            confidence[found.cover.find(given.nodes, numbers[given.communities])] = 1
    # Being apart is structure, so only a component that is most of the graph can be like chance.
    chance = (
        bool(choices)
        and 2 * parts.links[0] > parts.links.sum()
        and not choices[0].better_than_chance
    )
    if chance:
        log.warning("These communities are no better than chance: the graph is random, or small.")
    detection = _in_order_of_names(found, confidence, hierarchy, parts, places)
    return replace(detection, better_than_chance=not chance, labels=labels)


def _labels(names: Sequence[str], numbers: np.ndarray) -> list[str | None]:
    """Labels whose members turn out the same share a community."""
    labels: list[str | None] = [None] * (numbers.max() + 1)
    for name, number in zip(names, numbers.tolist(), strict=False):
        labels[number] = name if labels[number] is None else f"{labels[number]} + {name}"
    return labels


def _confidence(
    found: Finished, answer: Answer, parts: Components, choices: Sequence[Choice]
) -> np.ndarray:
    cover = found.cover
    confidence, free = np.ones(len(cover.communities)), (choice.from_seeds for choice in choices)
    steady = parts.each(_steadiness, list(zip(parts.shares(cover), free, strict=True)))
    for nodes, own in zip(parts.leading, steady, strict=True):
        confidence[gathered(cover.offsets, nodes)[1]] = own
    # The moves undervalue a clique, whose members the fit puts back whenever they stray.
    confidence[found.census.inward >= np.maximum(cover.sizes - 1, 2)[cover.communities]] = 1
    return confidence * loyalty_of(*answer)


def _steadiness(sampler: Sampler, asked: tuple[Cover, bool], _: None) -> np.ndarray:
    cover, free = asked
    if cover.community_count < 2:
        return np.ones(len(cover.communities))
    return (sampler.free if free else sampler).steadiness(cover)


def _in_order_of_names(
    found: Finished,
    confidence: np.ndarray | None,
    hierarchy: Hierarchy,
    parts: Components,
    places: np.ndarray | None,
) -> Detection:
    regions, (fitted, witnesses) = parts.regions, hierarchy.answers[hierarchy.level]
    stability = stability_of(fitted, witnesses) if witnesses and len(fitted.communities) else None
    levels = _levels(hierarchy.answers, parts)
    cover, slots = levels[hierarchy.level].cover, gathered(fitted.offsets, regions.places)[1]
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
        confidence=confidence,
        stability=stability,
    )


def _levels(answers: list[Answer], parts: Components) -> tuple[Level, ...]:
    """`answers` is emptied on the way, so that no level is held twice."""
    regions, searched = parts.regions, np.full(parts.regions.node_count, not parts.leading)
    for nodes in parts.leading:
        searched[nodes] = True

    def measured(at: int, _: None) -> tuple[np.ndarray, float | None, float]:
        cover, witnesses = answers[at]
        parents = np.full(cover.community_count, -1, np.int32)
        known = witnesses and cover.community_count
        return (
            parents_in(answers[at - 1].cover, cover) if at else parents,
            round(overall_stability(cover, witnesses), 3) if known else None,
            typical_size(np.bincount(cover.communities[searched[cover.nodes]])),  # crumbs aside
        )

    levels: list[Level] = []
    for facts in regions.engine.driver.map(measured, range(len(answers))):
        levels.append(Level(answers.pop(0).cover.of_nodes(regions.places)[0], *facts))
    return tuple(levels)
