"""A run with `--previous`: updating the earlier result, and telling when to start afresh."""

import math
from dataclasses import replace

import numpy as np

from lbh_spark.detection import Detection, Previous, Weighing
from lbh_spark.errors import InputError
from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import SAME_SCALE
from lbh_spark.graph.memberships.finishing import FinishedCover, finish_cover
from lbh_spark.graph.memberships.lineage import trace_lineage
from lbh_spark.graph.memberships.link_labels import LinkLabels
from lbh_spark.graph.network import Network
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.hierarchy.mending import mend_levels
from lbh_spark.inference.confidence import Resampling, estimate_confidence, measure_support
from lbh_spark.inference.updates.search import MUCH_CHANGE, Update, update_cover
from lbh_spark.model.description_length import description_lengths
from lbh_spark.model.statistics import cover_statistics
from lbh_spark.options.limits import apply_limits
from lbh_spark.options.overlap import apply_overlap
from lbh_spark.run import Run
from lbh_spark.stages.positions import place_links, place_new_nodes
from lbh_spark.stages.preparation import cut_on_driver, prepare_graph, prepare_regions
from lbh_spark.stages.summary import (
    order_levels,
    order_slots,
    sort_by_name,
    warn_of_chance,
)

# The communities no longer fit if they hold less than this share of what they held of a node's
# links after the last full search.
_LEAST_FIT = 0.9
# Nats for each link by which a fresh cover must beat the updated one to replace it.
_MOST_EXCESS = 0.03


def try_update(network: Network, run: Run) -> Detection | str:
    """Update `run.previous`, or else return the reason why the run must start afresh."""
    previous = run.previous
    assert previous is not None
    share = previous.changed.sum(dtype=float) / (2 * network.link_count)
    if share >= MUCH_CHANGE:
        return f"about {min(share, 1):.0%} of the edges have changed since the last full search"
    trial = _start_trial(run)
    with run.progress.stage("update"):
        try:
            found = _update(network, previous, trial)
        except InputError:
            return "the earlier communities can no longer meet the limits"
    if found.mean_belonging < _LEAST_FIT * previous.searched_belonging:
        return "the earlier communities no longer fit the graph"
    for note in trial.notes:
        run.note(note)
    if not found.better_than_chance:
        warn_of_chance()
    return found


def prefer_updated(components: Components, fresh: Cover, run: Run) -> Cover:
    """Return the updated earlier cover, unless the fresh one describes the graph clearly better."""
    regions, previous = components.regions, run.previous
    if previous is None or previous.obstacle or run.config.refit:
        return fresh
    if not previous.run["better_than_chance"]:  # a guess is not worth keeping
        return fresh
    update = update_cover(regions, previous, run.config, pinned=False)
    try:
        updated = _apply_options(regions, update, _start_trial(run)).cover
    except InputError:  # it cannot meet the limits
        return fresh
    drift = math.log(max(updated.community_count, 1) / max(fresh.community_count, 1))
    if run.config.sets_scale and abs(drift) > SAME_SCALE:
        return fresh
    length, shortest = description_lengths(regions, [updated, fresh])
    return updated if length - shortest <= _MOST_EXCESS * regions.volume / 2 else fresh


def _start_trial(run: Run) -> Run:
    """Return the run for work that may be thrown away: it saves nothing, and logs no note."""
    return replace(run, checkpoints=None, notes=[], quiet=True)


def _update(network: Network, previous: Previous, run: Run) -> Detection:
    weighing: Weighing | None
    if run.config.in_regions(network.link_count):
        regions, weighing = prepare_regions(network, run, previous)
        return replace(_update_regions(regions, previous, run), weighing=weighing)
    graph, weighing = prepare_graph(network.graph, run, previous.weighing)
    found = _update_regions(cut_on_driver(graph, run), previous, run)
    assert isinstance(found.links, LinkLabels)
    labels, places = found.links.collect(), found.links.places
    positions = None if places is None else place_links(graph, labels, places, previous.links)
    return replace(found, links=labels, positions=positions, weighing=weighing)


def _update_regions(regions: Regions, previous: Previous, run: Run) -> Detection:
    update = update_cover(regions, previous, run.config, pinned=run.config.sets_scale)
    update = _apply_options(regions, update, run)
    tau = run.setting("tau", 0.0)
    least = np.where(update.affected[update.cover.nodes], tau, -1)
    final = finish_cover(regions, update.cover, None if run.config.constrained else least)
    cover = final.cover.select_nodes(regions.places)
    sources = _find_sources(previous, cover)
    confidence, stability = _mend_confidence(
        update, final, previous, cover, sources, run.config.overlap > 1
    )
    hierarchy = mend_levels(regions, previous, final.cover, sources, update.affected)

    def recall_figures(number: int, *_: object) -> tuple[float | None, float]:
        return previous.run["stability"][number], previous.run["typical_sizes"][number]

    places = previous.places
    places = None if places is None else place_new_nodes(places, cover, previous.number)
    return replace(
        sort_by_name(regions, final, cover, places),
        levels=order_levels(regions, hierarchy, recall_figures),
        level=hierarchy.number,
        confidence=confidence,
        stability=stability,
        better_than_chance=previous.run["better_than_chance"],
        warm_start=True,
        updated=True,
        parameters=previous.parameters("alpha", "eps", "min_points", "level") | {"tau": tau},
    )


def _apply_options(regions: Regions, update: Update, run: Run) -> Update:
    """Give the affected nodes the overlap that was asked for, and meet the limits again."""
    config, (cover, affected, _) = run.config, update
    if config.overlap in (0, 1) and not config.constrained:
        return update
    with Components(regions, config.region_size) as components:
        if config.overlap not in (0, 1):
            nodes = np.flatnonzero(affected).astype(np.int32)
            adjusted = apply_overlap(components, cover, config.overlap)
            cover = cover.replace_nodes(nodes, adjusted.select_nodes(nodes)).compact()
        cover = apply_limits(components, cover, (), run)
    return update._replace(cover=cover)


def _find_sources(previous: Previous, cover: Cover) -> np.ndarray:
    """Return for each community the earlier one that it continues, or -1."""
    comparable = cover.keep(previous.known[cover.nodes])
    continued, sources, *_ = trace_lineage(previous.cover, comparable, previous.sizes, cover.sizes)
    return np.where(continued, sources.community, -1)


def _mend_confidence(
    update: Update,
    final: FinishedCover,
    previous: Previous,
    cover: Cover,
    sources: np.ndarray,
    added_overlap: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each membership's confidence and each community's stability, measuring what is new.

    `cover` is the final one in the order of the names.
    """
    regions, nodes = update.sampler.regions, cover.nodes
    earlier = previous.cover.find(nodes, sources[cover.communities])
    confidence = np.append(previous.confidence, np.nan)[earlier]
    chosen = update.affected.copy()
    chosen[regions.places[nodes[earlier < 0]]] = True
    own, slots = final.cover, order_slots(regions, final.cover)
    support = measure_support(final, regions.links).select(chosen[own.nodes])
    stability, resampling = np.append(previous.stability, 0)[sources], None
    if not previous.heavy_overlap or (sources < 0).any():
        retention = _measure_retention(update, final, chosen)
        # The sweeps ran on a replica, so they stand for agreement too, and for the stability of a
        # new community.
        agreement = support.correct_retention(retention)
        counts = np.bincount(support.communities, minlength=len(sources))
        means = np.bincount(support.communities, agreement, len(sources)) / np.maximum(counts, 1)
        stability = np.where(sources < 0, means, stability)
        if not previous.heavy_overlap:
            resampling = Resampling(retention, agreement, stability, added_overlap)
    measured = np.full(len(slots), np.nan)
    measured[chosen[own.nodes]] = estimate_confidence(support, resampling)
    return np.where(np.isnan(measured[slots]), confidence, measured[slots]), stability


def _measure_retention(update: Update, final: FinishedCover, chosen: np.ndarray) -> np.ndarray:
    """Return for each membership of the `chosen` nodes the share of sweeps that keep it."""
    degrees, cover = update.sampler.regions.degrees, final.cover
    inside = (final.counts.belonging * degrees[cover.nodes]).astype(np.float32)
    statistics = cover_statistics(cover, degrees, inside, cover.community_count)
    return update.sampler.measure_retention(cover, statistics, chosen)
