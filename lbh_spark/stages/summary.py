"""From a hierarchy to a `Detection`: the reported level in its final order, and how sure it is."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lbh_spark.config import Config
from lbh_spark.detection import Detection
from lbh_spark.evaluation.measures.summaries import build_summaries
from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover, typical_size
from lbh_spark.graph.levels import Level
from lbh_spark.graph.memberships.finishing import FinishedCover, finish_cover
from lbh_spark.graph.memberships.numbering import canonical_numbers
from lbh_spark.graph.memberships.parents import find_parents
from lbh_spark.graph.regions.arguments import scatter
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.hierarchy.nesting import Hierarchy
from lbh_spark.inference.confidence import Resampling, estimate_confidence, measure_support
from lbh_spark.inference.gibbs.sampler import Sampler
from lbh_spark.inference.selection.fitting import Fit
from lbh_spark.inference.stability import level_stability, mean_stability, membership_stability
from lbh_spark.model.hubs import discount_hubs
from lbh_spark.run import Run
from lbh_spark.runtime.kernels.arrays import gather_segments
from lbh_spark.runtime.local import run_concurrently
from lbh_spark.runtime.progress import log


def summarise_hierarchy(
    components: Components,
    hierarchy: Hierarchy,
    fits: Sequence[Fit],
    places: np.ndarray | None,
    run: Run,
) -> Detection:
    """`places` are the nodes' positions, if the links are to be drawn from them."""
    regions, config, tau = components.regions, run.config, run.setting("tau", 0.0)
    cover, replicas = hierarchy.reported.cover, hierarchy.reported.replicas
    final = hierarchy.finished
    if final is None or tau or config.constrained:
        final = finish_cover(regions, cover, None if config.constrained else tau)
    hierarchy.levels[hierarchy.number] = Level(final.cover, replicas)
    measurable = bool(replicas and len(final.cover.communities))

    def describe() -> Detection:
        stability, kept = (
            membership_stability(final.cover, replicas) if measurable else (None, None)
        )
        levels = _describe_levels(components, hierarchy, stability)
        found = sort_by_name(regions, final, levels[hierarchy.number].base, places)
        return replace(found, levels=levels, stability=stability, confidence=kept)

    support = measure_support(final, regions.links)  # now, since `describe` reorders the counts
    heavy_overlap = bool(fits) and fits[0].selection.kind == "cover"
    sampled = measurable and not heavy_overlap
    retention, found = run_concurrently(
        lambda: _measure_retention(components, final.cover, fits, config) if sampled else None,
        describe,
    )
    resampling, labels = None, None
    if retention is not None:
        agreement, stability = np.asarray(found.confidence), np.asarray(found.stability)
        resampling = Resampling(retention, agreement, stability, added_overlap=config.overlap > 1)
    confidence = estimate_confidence(support, resampling) if measurable else None
    del retention, resampling, support
    if run.known:
        numbers = np.empty(cover.community_count, np.int32)
        numbers[cover.communities] = final.links.reported
        labels = _name_communities(run.known.labels, numbers)
        given = run.known.cover.select_nodes(regions.order)
        if confidence is not None:
            confidence[final.cover.find(given.nodes, numbers[given.communities])] = 1
    # Being apart is structure, so only a component that is most of the graph can be like chance.
    structured = not components.has_main or fits[0].better_than_chance
    if not structured:
        warn_of_chance()
    return replace(
        found,
        level=hierarchy.number,
        confidence=None if confidence is None else confidence[order_slots(regions, final.cover)],
        better_than_chance=structured,
        heavy_overlap=heavy_overlap,
        labels=labels,
        parameters={"tau": tau},
    )


def warn_of_chance() -> None:
    log.warning("These communities are no better than chance: the graph is random, or small.")


def _name_communities(names: Sequence[str], numbers: np.ndarray) -> list[str | None]:
    """Give community `numbers[l]` label l. Labels whose members are the same share a community."""
    labels: list[str | None] = [None] * (numbers.max() + 1)
    for name, number in zip(names, numbers.tolist(), strict=False):
        labels[number] = name if labels[number] is None else f"{labels[number]} + {name}"
    return labels


def _measure_retention(
    components: Components, cover: Cover, fits: Sequence[Fit], config: Config
) -> np.ndarray:
    """Return for each membership the share of further Gibbs sweeps that keep it."""
    penalised = scatter([fit.selection.kind != "cover" for fit in fits])
    covers = scatter(components.split(cover))
    found = components.map(_sample_again, cover=covers, penalised=penalised, config=config)
    if components.single:
        return found[0]
    shares = np.ones(len(cover.communities))
    for nodes, own in zip(components.large, found, strict=True):
        shares[gather_segments(cover.offsets, nodes)[1]] = own
    return shares


def _sample_again(regions: Regions, cover: Cover, penalised: bool, config: Config) -> np.ndarray:
    if cover.community_count < 2:
        return np.ones(len(cover.communities))
    sampler = Sampler(discount_hubs(regions), config.overlapping, config.seed, penalised)
    # A node in very many communities is slow to sample, so it keeps one, and counts as sure of all.
    sampled = (cover.counts <= HUB_MEMBERSHIPS)[cover.nodes] | (
        np.diff(cover.nodes, prepend=-1) > 0
    )
    if sampled.all():
        return sampler.measure_retention(cover)
    shares = np.ones(len(sampled))
    shares[sampled] = sampler.measure_retention(cover.keep(sampled))
    return shares


def order_slots(regions: Regions, cover: Cover) -> np.ndarray:
    """Return the cover's memberships in the order of their nodes' names."""
    slots = Cover(cover.offsets, np.arange(cover.offsets[-1], dtype=np.int32))
    return slots.select_nodes(regions.places).communities


def sort_by_name(
    regions: Regions, final: FinishedCover, cover: Cover, places: np.ndarray | None
) -> Detection:
    """Make a detection of the final cover, given as `cover` in the order of the names."""
    slots, (belonging, inside, weight, neutral) = order_slots(regions, final.cover), final.counts
    # In place, since the driver's memory peaks here.
    for array in (belonging, inside, weight):
        array[:] = array[slots]
    del slots
    summaries = build_summaries(cover, inside, weight, regions.links[regions.places])
    if places is None:
        return Detection(cover, belonging, final.links, neutral, summaries=summaries)
    centres = places[summaries.central[summaries.central_offsets[:-1]]]
    links = replace(final.links, places=places, centres=centres)
    return Detection(
        cover, belonging, links, neutral, dimensions=places.shape[1], summaries=summaries
    )


def _describe_levels(
    components: Components, hierarchy: Hierarchy, stability: np.ndarray | None
) -> tuple[Level, ...]:
    """Put the levels in the fixed order, and measure their stability and typical size."""
    regions = components.regions
    searched = np.full(regions.node_count, not components.large)
    for nodes in components.large:
        searched[regions.order[nodes]] = True

    def measure(number: int, groups: np.ndarray, cover: Cover) -> tuple[float | None, float]:
        level, mean = hierarchy.levels[number], None
        if number != hierarchy.number and level.replicas and len(groups):
            mean = round(level_stability(level._replace(groups=groups)), 3)
        elif number == hierarchy.number and stability is not None:
            mean = round(mean_stability(stability, cover.sizes, cover.node_count), 3)
        # Small components would only blur the typical size.
        held = cover.communities if searched.all() else cover.communities[searched[cover.nodes]]
        return mean, typical_size(np.bincount(held))

    return order_levels(regions, hierarchy, measure)


def order_levels(
    regions: Regions,
    hierarchy: Hierarchy,
    measure: Callable[[int, np.ndarray, Cover], tuple[float | None, float]],
) -> tuple[Level, ...]:
    """Put each level's nodes and communities in the fixed order, and find their parents.

    `measure` gives a level's stability and typical size, from its number, its groups and its cover.
    """
    levels = hierarchy.levels
    bases = [levels[0].base.select_nodes(regions.places)]
    for above, level in pairwise(levels):
        bases.append(
            bases[-1] if level.base is above.base else level.base.select_nodes(regions.places)
        )

    def describe(number: int) -> Level:
        cover, groups = bases[number], levels[number].group_of
        if number != hierarchy.number:
            cover = cover.relabel(groups)
            groups = canonical_numbers(cover, cover.community_count)[groups]
        return Level(bases[number], (), groups, groups[:0], *measure(number, groups, cover))

    described = regions.engine.driver.map(describe, range(len(levels)))
    return tuple(
        level._replace(parents=_find_level_parents(above, level))
        for above, level in zip([None, *described], described, strict=False)
    )


def _find_level_parents(coarse: Level | None, fine: Level) -> np.ndarray:
    if coarse and coarse.base is not fine.base:
        return find_parents(coarse.cover, fine.cover)
    # With a spare at the end, for the groups that are -1.
    parents = np.full(fine.group_of.max(initial=-1) + 2, -1, np.int32)
    if coarse:
        parents[fine.group_of] = coarse.group_of
    return parents[:-1]
