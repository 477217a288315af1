"""The later stages, which every method's default preset shares: from link clusters to a result."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Detection
from lbh_spark.core.graph import Graph
from lbh_spark.core.packing import packed, unpacked
from lbh_spark.core.packs import PACK_SIZE
from lbh_spark.core.region import Region, Regions
from lbh_spark.core.run import Run
from lbh_spark.membership.finishing import Finished, finished
from lbh_spark.membership.labelling import on_driver
from lbh_spark.membership.translation import Start, start_of, strongest
from lbh_spark.regions.dividing import in_regions
from lbh_spark.scales.answering import Ladder, Request, answered, climbed
from lbh_spark.scales.asking import at_level, constrained, requests_for
from lbh_spark.scales.choice import Answer, Choice
from lbh_spark.scales.cliques import clique_level
from lbh_spark.scales.components import Components
from lbh_spark.scales.joining import joined_hierarchy
from lbh_spark.scales.ladder import Rung
from lbh_spark.scales.levels import Hierarchy, nested
from lbh_spark.scales.overlap import with_overlap
from lbh_spark.scales.reporting import reported
from lbh_spark.scales.small_parts import of_small_parts
from lbh_spark.scales.stability import Partition
from lbh_spark.scales.warm_start import Earlier, carried_forward, earlier_in, starts_warm
from lbh_spark.search.sampler import Sampler

# A method's first steps, for a component that is to start as it would in a file of its own.
Clustering = Callable[[Graph, Run], np.ndarray]
_KEPT = (Ladder, Rung, Choice, Answer, Partition, Cover)


def refined(
    graph: Graph, links: np.ndarray, run: Run, again: Clustering | None = None
) -> Detection:
    """For clusters of the links of a graph that the driver holds."""
    regions = in_regions(graph, run)
    start = start_of(graph, links).of_nodes(regions.order)
    return on_driver(later_stages(regions, start, run, again))


def later_stages(
    regions: Regions,
    start: Start,
    run: Run,
    again: Clustering | None,
) -> Detection:
    """Each component climbs through every scale, and one is chosen, fitted and nested."""
    config, warm, places = run.config, starts_warm(run), start.places
    sampler = Sampler(regions, config.overlapping, config.seed)
    with Components(sampler, np.zeros(regions.node_count, np.int32), config.region_size) as parts:
        requests, wish = requests_for(parts, run)
        with run.progress.stage("warm start" if warm else "refine"):
            ladders = _kept(
                "ladder", run, partial(_ladders, parts, start, run, None if warm else again)
            )
            del start  # a tenth of what the driver would hold at its peak
            run.progress.update("overlaps")
            asked = list(zip(ladders, requests, earlier_in(parts, run), strict=True))
            choices, small = _kept(
                "refine",
                run,
                lambda: (
                    parts.each(_choice, asked),
                    of_small_parts(parts, wish, config.overlapping),
                ),
            )
        with run.progress.stage("hierarchy"):
            hierarchy, ready = _joined(parts, choices, small, run)
            hierarchy = at_level(hierarchy, parts, list(zip(ladders, requests, strict=True)), run)
            hierarchy = constrained(hierarchy, parts, run)
            found = reported(hierarchy, ready, parts, choices, run, places)
    return replace(found, warm_start=warm and bool(found.better_than_chance))


def _kept(name: str, run: Run, compute: Callable[[], Any]) -> Any:
    """From a checkpoint, unless the stage draws on an earlier result."""
    if starts_warm(run) or run.checkpoints is None:
        return compute()
    return unpacked(run.remembered(name, lambda: packed(compute())), _KEPT)


def _ladders(parts: Components, start: Start, run: Run, again: Clustering | None) -> list[Ladder]:
    labels, seeds = parts.shares(Cover.of_labels(start.labels)), parts.shares(start.seeds)
    # Up to this size, a component shared its layout or its region with others.
    mixed = PACK_SIZE - 1 if parts.regions.count == 1 else parts.region_size
    starts = [
        None if again and not parts.single and links <= mixed else Start(own.communities, theirs)
        for own, theirs, links in zip(labels, seeds, parts.links, strict=True)
    ]
    return parts.each(_ladder, starts, (again, run.in_task()))


def _ladder(sampler: Sampler, start: Start | None, shared: tuple[Clustering, Run]) -> Ladder:
    if start is None:
        (start,) = sampler.regions.map(_started, shared)
    return climbed(sampler, start)


def _started(region: Region, shared: tuple[Clustering, Run]) -> Start:
    graph = region.graph()
    return start_of(graph, shared[0](graph, replace(shared[1], resolved={})))


def _choice(sampler: Sampler, asked: tuple[Ladder, Request, Earlier | None], _: None) -> Choice:
    ladder, request, earlier = asked
    if earlier:
        choice = carried_forward(sampler, ladder, request, earlier)
    else:
        choice = answered(sampler, ladder, request)
    if sampler.overlapping and (cliques := clique_level(sampler.regions)):
        return choice._replace(finer=[*choice.finer, Answer(cliques, ())])
    return choice


def _joined(
    parts: Components, choices: list[Choice], small: Answer, run: Run
) -> tuple[Hierarchy, Finished | None]:
    """With the finished cover of a graph that is one component."""
    config = run.config
    found = parts.each(_hierarchy, choices, (config.overlap, starts_warm(run), parts.single))
    if config.overlap != 1 and found and not any(changed for _, changed, _ in found):
        run.note(f"--overlap {config.overlap:g} changed nothing: no node is that close to a change")
    if config.community_size and choices and not any(choice.steered for choice in choices):
        run.note(
            f"--community-size {config.community_size:g} changed nothing: the usual communities "
            "are the best near that size; --max-size and --min-size are hard limits"
        )
    if config.overlap == 0:
        small = small._replace(cover=strongest(small.cover, small.cover.communities))
    return joined_hierarchy(parts, [own for own, *_ in found], small), found[0][
        2
    ] if found else None


def _hierarchy(
    sampler: Sampler, choice: Choice, shared: tuple[float, bool, bool]
) -> tuple[Hierarchy, bool, Finished | None]:
    """With as much overlap as was asked for, and whether that made a difference."""
    regions, (overlap, warm, single), fitted = sampler.regions, shared, choice.best.cover
    cover = fitted if warm else with_overlap(regions, fitted, overlap)
    found = finished(regions, cover, 0.0)
    best = choice.best._replace(cover=found.cover)
    finer = [answer for answer in choice.finer if overlap or answer.witnesses]
    changed = warm or len(cover.communities) != len(fitted.communities)
    return (
        nested(regions, choice._replace(best=best, finer=finer)),
        changed,
        found if single else None,
    )
