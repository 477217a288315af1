"""One component's communities: select a candidate, and fit it in full."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lbh_spark.config import Config
from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import Cover, typical_size
from lbh_spark.graph.levels import SAME_SCALE, Level, scale_of
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.covers.crossing import add_crossing_groups
from lbh_spark.inference.gibbs.sampler import Sampler
from lbh_spark.inference.partitions.candidates import Candidate, find_partitions
from lbh_spark.inference.selection import rules
from lbh_spark.inference.selection.hints import Hint
from lbh_spark.inference.selection.rules import Candidates, Selection
from lbh_spark.inference.selection.small_components import search_small_components
from lbh_spark.inference.stability import FAINT
from lbh_spark.model.hubs import discount_hubs

# A level was asked for by its count, so its fit may hardly change its scale.
_LEVEL_DRIFT = 0.05


class Fit(NamedTuple):
    level: Level
    selection: Selection
    better_than_chance: bool
    coarser: Sequence[Candidate] = ()  # these two lead away from the level
    finer: Sequence[Candidate] = ()


def select_and_fit(regions: Regions, candidates: Candidates, hint: Hint, config: Config) -> Fit:
    """Select a candidate and fit it. The fit can change its scale, so check the selection again."""
    fit = _select_and_fit(discounted := discount_hubs(regions), candidates, hint, config)
    if discounted is regions:
        return fit
    # The hubs have not shaped the communities, but they belong to those that they link to fully.
    cover = _sampler(regions, config).try_group_moves(fit.level.cover).compact()
    return fit._replace(level=fit.level._replace(base=cover))


def _select_and_fit(regions: Regions, candidates: Candidates, hint: Hint, config: Config) -> Fit:
    partitions = candidates.partitions
    selection = rules.select_scale(_sampler(regions, config), candidates, hint)
    fit = _fit_selection(regions, candidates, selection, hint, config)
    if selection.kind in ("cover", "inside"):
        # Shared members tie any cover's communities together, so some partition always groups them.
        least = FAINT if selection.kind == "cover" else 0.0
        coarser = rules.select_levels_above(partitions, fit.level.cover, least)
        return fit._replace(coarser=coarser)
    if selection.kind == "best" and (
        other := rules.select_hinted(partitions, selection.partition, fit.level.cover, hint)
    ):
        fit = _fit_selection(regions, candidates, other, hint, config)
    saving = rules.beats_chance(regions, partitions)
    coarser, finer = rules.select_levels(partitions, fit.selection.partition, saving)
    return fit._replace(coarser=coarser, finer=finer)


def fit_level(regions: Regions, cover: Cover, candidates: Candidates, config: Config) -> Cover:
    """Fit another level of the hierarchy as fully as the selected one."""
    if cover.community_count < 2:
        return cover
    hint = Hint(typical_size(cover.sizes))
    if (outer := rules.find_outer_partition(candidates.partitions, hint)) is not None:
        return search_inside_communities(regions, candidates.partitions[outer], hint, config).cover
    return _fit_at_scale(_sampler(discount_hubs(regions), config), cover, _LEVEL_DRIFT)


def search_inside_communities(
    regions: Regions, outer: Candidate, hint: Hint, config: Config
) -> Level:
    """Search each community of a partition as if it were a graph of its own."""
    with Components(regions, config.region_size, outer.partition.by_node) as parts:
        large = parts.map(_search_afresh, hint=Hint(hint.size, hint.by_count), config=config)
        return parts.join_levels(large, search_small_components(parts, hint, False, config.seed))


def _search_afresh(regions: Regions, hint: Hint, config: Config) -> Level:
    alone = np.arange(regions.node_count, dtype=np.int32)
    candidates = Candidates(find_partitions(discount_hubs(regions), alone, config.seed), None)
    return select_and_fit(regions, candidates, hint, config).level


def _fit_selection(
    regions: Regions, candidates: Candidates, selection: Selection, hint: Hint, config: Config
) -> Fit:
    sampler = _sampler(regions, config)
    start = _starting_level(sampler, candidates, selection, hint, config)
    cover = start.cover
    if selection.kind == "best":
        regions.announce("fit")
        cover = sampler.fit(cover)
    elif selection.kind == "hinted":
        regions.announce("fit")
        cover = _fit_at_scale(sampler, cover, SAME_SCALE)
    return Fit(Level(cover, start.replicas), selection, rules.is_structured(regions, candidates))


def _starting_level(
    sampler: Sampler, candidates: Candidates, selection: Selection, hint: Hint, config: Config
) -> Level:
    partition = candidates.partitions[selection.partition]
    if candidates.cover and selection.kind == "cover":
        return candidates.cover
    if selection.kind == "inside":
        return search_inside_communities(sampler.regions, partition, hint, config)
    level = partition.level
    if sampler.overlapping:
        return level._replace(base=add_crossing_groups(sampler.regions, level.cover.communities))
    return level


def _fit_at_scale(sampler: Sampler, start: Cover, drift: float) -> Cover:
    """Fit a cover. If its communities merge into larger ones, fit again with members pinned."""
    cover = sampler.fit(start)
    if scale_of(cover.sizes) > scale_of(start.sizes) - drift:
        return cover
    return replace(sampler, pinned=True).fit(start)


def _sampler(regions: Regions, config: Config) -> Sampler:
    return Sampler(regions, config.overlapping, config.seed)
