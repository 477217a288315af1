"""The levels of one component, nested outwards from the one that is reported."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbh_spark.config import Config
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import HANDFUL, SAME_SCALE, Level, has_giant, scale_of, to_cover
from lbh_spark.graph.memberships.attachment import attach_all
from lbh_spark.graph.memberships.finishing import FinishedCover, finish_cover
from lbh_spark.graph.memberships.parents import find_parents, find_parents_of_members
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.hierarchy.cliques import find_clique_level
from lbh_spark.hierarchy.coarser import Grouping
from lbh_spark.hierarchy.finer import subdivide_communities
from lbh_spark.inference.partitions.candidates import Candidate
from lbh_spark.inference.selection.fitting import Fit
from lbh_spark.inference.stability import FAINT, community_stability

# Links inside a community, over those by chance, below which it must be stable to be reported.
_LEAST_LIFT = 2


class Hierarchy(NamedTuple):
    levels: list[Level]  # from the coarsest
    number: int  # of the one that is reported
    finished: FinishedCover | None = None  # that one, if its links have been labelled already

    @property
    def reported(self) -> Level:
        return self.levels[self.number]


def nest_levels(
    regions: Regions, cover: Cover, fit: Fit, config: Config, single: bool
) -> Hierarchy:
    """Nest the fit's other levels around its final cover. `single` if this is the whole graph."""
    finished = finish_cover(regions, attach_all(regions, cover.drop_smaller(2).compact()), 0.0)
    if (accidents := _mark_accidents(regions, finished, fit)).any():
        kept = finished.cover.keep(~accidents[finished.cover.communities]).compact()
        finished = finish_cover(regions, attach_all(regions, kept), 0.0)
    ungrouped = fit.selection.kind == "cover" and not fit.coarser
    above = [] if ungrouped else _nest_above(regions, finished.cover, fit.coarser)
    below = [Level(finished.cover, fit.level.replicas)]
    # Gibbs sampling would merge finer partitions back, so they inherit their parents' overlaps.
    for candidate in fit.finer:
        finer = subdivide_communities(regions, below[-1].cover, candidate.level.cover)
        if _differ_in_scale(below[-1].cover.sizes, finer.sizes):
            below.append(Level(finer, candidate.replicas))
    # A clique may have members in several communities, and is kept whole.
    if config.allows_overlap and (cliques := find_clique_level(regions)):
        while len(below) > 1 and not _differ_in_scale(below[-1].cover.sizes, cliques.sizes):
            below.pop()
        # Cliques are exact, so they are worth a level even where a fit has only joined a few.
        if cliques.community_count > below[-1].cover.community_count:
            below.append(Level(cliques))
    return Hierarchy([*reversed(above), *below], len(above), finished if single else None)


def _mark_accidents(regions: Regions, finished: FinishedCover, fit: Fit) -> np.ndarray:
    """Mark the groups that hold hardly more links than chance gives, and that no replica finds.

    Hubs form such a group, since they link to each other, as to everyone.
    """
    cover = finished.cover
    volumes = np.bincount(cover.communities, regions.degrees[cover.nodes])
    ends = np.bincount(cover.communities, finished.counts.inside_weight)
    loose = ends < _LEAST_LIFT * volumes**2 / regions.volume
    if not (loose.any() and fit.level.replicas and fit.better_than_chance):
        return np.zeros(len(loose), bool)
    marks = loose & (community_stability(cover, fit.level.replicas) < FAINT / 2)
    return marks & ~marks.all()


def renest_levels(regions: Regions, hierarchy: Hierarchy, cover: Cover) -> Hierarchy:
    """Make this cover the reported level. Another level stays if it still lies to its side."""
    levels, number, _ = hierarchy
    below = [Level(cover, levels[number].replicas)]
    above, grouping = [below[0]], Grouping.of(regions, cover) if number else None
    for level in reversed(levels[:number]):
        assert grouping is not None
        parents = find_parents(target := level.cover, cover)
        orphans = np.arange(len(parents), dtype=np.int32) + np.int32(target.community_count)
        united = grouping.unite_neighbours(np.where(parents < 0, orphans, parents))
        if united.graph.size < grouping.graph.size:
            above.append(Level(cover, level.replicas, united.groups))
            grouping = united
    for level in levels[number + 1 :]:
        finer = level.cover
        if level.replicas:  # cliques have none, and are kept whole
            finer = subdivide_communities(regions, below[-1].cover, finer)
        if finer.community_count > below[-1].cover.community_count:
            below.append(Level(finer, level.replicas))
    return Hierarchy([*reversed(above[1:]), *below], len(above) - 1)


def _nest_above(regions: Regions, base: Cover, coarser: Sequence[Candidate]) -> list[Level]:
    """Unite the base's communities as each coarser partition does, and last into a handful."""
    grouping, (offsets, members), above = Grouping.of(regions, base), base.members(), []
    last = grouping.sizes

    def try_level(trial: Grouping, candidate: Candidate | None) -> Grouping:
        nonlocal last
        if has_giant(trial.sizes):
            return grouping
        if _differ_in_scale(trial.sizes, last):
            above.append(Level(base, candidate.replicas if candidate else (), trial.groups))
            last = trial.sizes
        return trial

    for candidate in coarser:
        parents = find_parents_of_members(
            offsets, to_cover(candidate.partition.select_nodes(members))
        )
        grouping = try_level(grouping.unite_by(parents), candidate)
    if scale_of(last) > math.log(HANDFUL):
        try_level(grouping.absorb_smaller(last.sum() / (HANDFUL + 2)), None)
    return above


def _differ_in_scale(few: np.ndarray, many: np.ndarray) -> bool:
    """Tell by their sizes whether two levels are both worth keeping."""
    return len(many) > len(few) and scale_of(many) - scale_of(few) >= SAME_SCALE
