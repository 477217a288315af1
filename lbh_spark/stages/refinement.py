"""The later stages, which every method's default preset shares: from link clusters to a result."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from lbh_spark.detection import Detection
from lbh_spark.graph.batches import BATCH_SIZE
from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.levels import Level, Partition
from lbh_spark.graph.memberships.link_labels import LinkLabels
from lbh_spark.graph.regions.arguments import scatter
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.hierarchy.joining import join_hierarchies
from lbh_spark.hierarchy.nesting import Hierarchy, nest_levels, renest_levels
from lbh_spark.inference.partitions.candidates import Candidate
from lbh_spark.inference.selection.contest import find_candidates
from lbh_spark.inference.selection.fitting import Fit, select_and_fit
from lbh_spark.inference.selection.rules import Candidates, Selection
from lbh_spark.inference.selection.small_components import search_small_components
from lbh_spark.options.hints import make_hints, note_unused_size
from lbh_spark.options.known import apply_known
from lbh_spark.options.level import apply_level
from lbh_spark.options.limits import apply_limits
from lbh_spark.options.overlap import apply_overlap
from lbh_spark.run import Run
from lbh_spark.stages.preparation import cut_on_driver
from lbh_spark.stages.summary import summarise_hierarchy
from lbh_spark.stages.update import prefer_updated
from lbh_spark.steps.translation import Start, make_start

_SAVED = (Candidates, Candidate, Fit, Selection, Level, Partition, Cover)


def refine(regions: Regions, start: Start, run: Run) -> Detection:
    """Find the candidates, select and fit one, nest the others, and adjust to the options."""
    places = start.places
    with ExitStack() as held:
        with run.progress.stage("refine"):
            components = held.enter_context(Components(regions, run.config.region_size))
            starts = _split_start(components, start)
            candidates = run.checkpoint("sweep", lambda: _search(components, starts, run), *_SAVED)
            starts.clear()  # a tenth of what the driver would hold at its peak
            del start
            fits, small = run.checkpoint(
                "refine", lambda: _fit(components, candidates, run), *_SAVED
            )
        with run.progress.stage("hierarchy"):
            hierarchy = _nest(components, fits, small, run)
            level = run.setting("level", hierarchy.number)
            hierarchy = apply_level(components, hierarchy, candidates, run)
            cover = fitted = hierarchy.reported.cover
            cover = apply_known(regions, cover, run)
            cover = apply_limits(components, cover, hierarchy.levels[hierarchy.number + 1 :], run)
            fresh, cover = cover, prefer_updated(components, cover, run)
            if cover is not fitted:
                hierarchy = renest_levels(regions, hierarchy, cover)
            found = summarise_hierarchy(components, hierarchy, fits, places, run)
    return replace(found, warm_start=cover is not fresh).with_parameters({"level": level})


def refine_on_driver(
    graph: Graph, clusters: np.ndarray, run: Run, laid_out: bool = False
) -> Detection:
    """Refine the link clusters of a graph that the driver holds. See `Start` for `laid_out`."""
    regions, (labels, seeds, *_) = cut_on_driver(graph, run), make_start(graph, clusters)
    start = Start(labels[regions.order], seeds.select_nodes(regions.order), laid_out=laid_out)
    found = refine(regions, start, run)
    assert isinstance(found.links, LinkLabels)
    return replace(found, links=found.links.collect())


def _search(components: Components, starts: list[Start | None], run: Run) -> list[Candidates]:
    return components.map(find_candidates, start=scatter(starts), config=run.config)


def _fit(components: Components, candidates: list[Candidates], run: Run) -> tuple[list[Fit], Level]:
    config, (hints, small_hint) = run.config, make_hints(components, run)
    fits = components.map(
        select_and_fit, candidates=scatter(candidates), hint=scatter(hints), config=config
    )
    return fits, search_small_components(components, small_hint, config.overlapping, config.seed)


def _nest(components: Components, fits: Sequence[Fit], small: Level, run: Run) -> Hierarchy:
    """Give the fits the overlap that was asked for, and nest each component's levels."""
    config, covers = run.config, [fit.level.cover for fit in fits]
    if config.overlap != 1:
        fitted = components.join(covers, small.cover)
        cover = apply_overlap(components, fitted, config.overlap).compact()
        unchanged = len(cover.communities) == len(fitted.communities)
        # Limits and labels can share nodes too, and `--overlap 0` stops that.
        binds_later = config.overlap == 0 and config.constrained
        if unchanged and fits and not run.previous and not binds_later:
            run.note(
                f"--overlap {config.overlap:g} changed nothing: no node is that close to a change"
            )
        covers = components.split(cover)
        small = small._replace(base=cover.select_nodes(components.small).compact())
    note_unused_size(fits, run)
    hierarchies = components.map(
        nest_levels,
        cover=scatter(covers),
        fit=scatter(fits),
        config=config,
        single=components.single,
    )
    return join_hierarchies(components, hierarchies, small)


def _split_start(components: Components, start: Start) -> list[Start | None]:
    """Return each large component's start, or None for one that must be laid out on its own."""
    labels, seeds = components.split(Cover.of_labels(start.labels)), components.split(start.seeds)
    # Up to this size, a component shared its layout or its region with others.
    shared = BATCH_SIZE - 1 if components.regions.count == 1 else components.region_size
    again = start.laid_out and not components.single
    return [
        None if again and links <= shared else Start(own.communities, own_seeds)
        for own, own_seeds, links in zip(labels, seeds, components.links, strict=True)
    ]
