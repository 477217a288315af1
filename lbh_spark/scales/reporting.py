"""Reporting one level of the hierarchy, with how sure it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lbh_spark.core.arrays import gathered
from lbh_spark.core.cover import Cover, typical_size
from lbh_spark.core.detection import Detection, Level
from lbh_spark.core.progress import log
from lbh_spark.core.run import Run
from lbh_spark.core.threads import meanwhile
from lbh_spark.membership.finishing import Finished, finished
from lbh_spark.membership.labelling import Drawing
from lbh_spark.membership.numbering import canonical_numbers
from lbh_spark.quality.profiles import profiles_from
from lbh_spark.scales.choice import Answer, Choice
from lbh_spark.scales.components import Components
from lbh_spark.scales.levels import Hierarchy, Unions
from lbh_spark.scales.nesting import parents_in
from lbh_spark.scales.stability import overall_stability, stability_and_loyalty, weighted_mean
from lbh_spark.search.sampler import Sampler


def reported(
    hierarchy: Hierarchy,
    found: Finished | None,
    parts: Components,
    choices: Sequence[Choice],
    run: Run,
    places: np.ndarray | None,
) -> Detection:
    """`found` is a cover that is finished already, and may be the reported one.

    `places` are the nodes' positions, if the links are to be drawn from them.
    """
    regions, (cover, witnesses), tau = parts.regions, hierarchy.reported, run.setting("tau", 0.0)
    if found is None or found.cover is not cover or tau or run.config.constrained:
        found = finished(regions, cover, None if run.config.constrained else tau)
    hierarchy.answers[hierarchy.level] = Answer(found.cover, witnesses)
    judged = bool(witnesses and len(found.cover.communities))

    # The moves undervalue a clique, whose members the fit puts back whenever they stray.
    sure = found.census.inward >= np.maximum(found.cover.sizes - 1, 2)[found.cover.communities]

    def described() -> tuple[Detection, np.ndarray | None]:
        stability = loyalty = None
        if judged:
            stability, loyalty = stability_and_loyalty(found.cover, witnesses)
        levels = _levels(hierarchy, parts, stability)
        detection = _in_order_of_names(found, levels[hierarchy.level].base, parts, places)
        return replace(detection, levels=levels, stability=stability), loyalty

    both = meanwhile(lambda: _steadiness(found, parts, choices) if judged else None, described)
    (steadiness, (detection, confidence)), labels = both, None
    if confidence is not None and steadiness is not None:
        np.multiply(confidence, steadiness, confidence, where=~sure)
    del both, steadiness
    if run.known:
        numbers = np.empty(cover.community_count, np.int32)
        numbers[cover.communities] = found.links.reported
        labels = _labels(run.known.labels, numbers)
        given = run.known.cover.picked(regions.order)
        if confidence is not None:
            confidence[found.cover.find(given.nodes, numbers[given.communities])] = 1
    # Being apart is structure, so only a component that is most of the graph can be like chance.
    chance = parts.speaks_for_all and not choices[0].better_than_chance
    if chance:
        log.warning("These communities are no better than chance: the graph is random, or small.")
    return replace(
        detection,
        level=hierarchy.level,
        confidence=None if confidence is None else confidence[_slots_by_name(found, parts)],
        better_than_chance=not chance,
        labels=labels,
    )


def _labels(names: Sequence[str], numbers: np.ndarray) -> list[str | None]:
    """Labels whose members turn out the same share a community."""
    labels: list[str | None] = [None] * (numbers.max() + 1)
    for name, number in zip(names, numbers.tolist(), strict=False):
        labels[number] = name if labels[number] is None else f"{labels[number]} + {name}"
    return labels


def _steadiness(found: Finished, parts: Components, choices: Sequence[Choice]) -> np.ndarray:
    cover = found.cover
    free = (choice.from_seeds for choice in choices)
    steady = parts.each(_steady_in, list(zip(parts.shares(cover), free, strict=True)))
    if parts.single:
        return steady[0]
    shares = np.ones(len(cover.communities))
    for nodes, own in zip(parts.leading, steady, strict=True):
        shares[gathered(cover.offsets, nodes)[1]] = own
    return shares


def _steady_in(sampler: Sampler, asked: tuple[Cover, bool], _: None) -> np.ndarray:
    cover, free = asked
    if cover.community_count < 2:
        return np.ones(len(cover.communities))
    return (sampler.free if free else sampler).steadiness(cover)


def _slots_by_name(found: Finished, parts: Components) -> np.ndarray:
    offsets = found.cover.offsets
    slots = Cover(offsets, np.arange(offsets[-1], dtype=np.int32))
    return slots.picked(parts.regions.places).communities


def _in_order_of_names(
    found: Finished,
    cover: Cover,
    parts: Components,
    places: np.ndarray | None,
) -> Detection:
    regions, slots = parts.regions, _slots_by_name(found, parts)
    # In place, since the driver's memory peaks here.
    for array in found.census[:3]:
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
        replace(found.links, drawing=drawing),
        found.census.neutral,
        dimensions=0 if places is None else places.shape[1],
        profiles=profiles,
    )


def _levels(
    hierarchy: Hierarchy, parts: Components, stability: np.ndarray | None
) -> tuple[Level, ...]:
    """In the order of the names, with their communities in the fixed order."""
    regions, searched = parts.regions, np.full(parts.regions.node_count, not parts.leading)
    for nodes in parts.leading:
        searched[regions.order[nodes]] = True
    unions = list(map(Unions.of, hierarchy.answers))
    bases = {id(level.base): level.base for level in unions}
    bases = {key: base.picked(regions.places) for key, base in bases.items()}

    def described(at: int, _: None) -> Level:
        (base, groups, witnesses), steady = unions[at], None
        cover = bases[id(base)]
        if at != hierarchy.level:
            cover = cover.relabelled(groups)
            groups = canonical_numbers(cover, cover.community_count)[groups]
            if witnesses and len(groups):
                steady = round(overall_stability(base, witnesses, groups), 3)
        elif stability is not None:
            steady = round(weighted_mean(stability, cover.sizes, cover.node_count), 3)
        # Crumbs aside.
        held = cover.communities if searched.all() else cover.communities[searched[cover.nodes]]
        return Level(bases[id(base)], groups, groups[:0], steady, typical_size(np.bincount(held)))

    levels = regions.engine.driver.map(described, range(len(unions)))
    return tuple(
        level._replace(parents=_parents(above, level))
        for above, level in zip([None, *levels], levels, strict=False)
    )


def _parents(coarse: Level | None, fine: Level) -> np.ndarray:
    if coarse and coarse.base is not fine.base:
        return parents_in(coarse.cover, fine.cover)
    parents = np.full(
        fine.groups.max(initial=-1) + 2, -1, np.int32
    )  # and a spare, for those dropped
    if coarse:
        parents[fine.groups] = coarse.groups
    return parents[:-1]
