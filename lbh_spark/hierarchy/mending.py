"""An earlier result's other levels, mended around an updated cover."""

import numpy as np

from lbh_spark.detection import Previous
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.memberships.parents import find_parents, replace_communities
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.hierarchy.cliques import find_clique_level
from lbh_spark.hierarchy.finer import subdivide_communities
from lbh_spark.hierarchy.nesting import Hierarchy
from lbh_spark.runtime.kernels.arrays import renumber


def mend_levels(
    regions: Regions, previous: Previous, cover: Cover, sources: np.ndarray, affected: np.ndarray
) -> Hierarchy:
    """Nest the earlier levels around the cover, in which community c continues `sources[c]` or -1.

    Only what holds one of the `affected` nodes changes.
    """
    earlier = previous.cover.select_nodes(regions.order)
    above = _mend_coarser(regions, previous, earlier, cover, sources)
    mended = (sources < 0) | cover.mark_communities(affected)
    outdated = np.ones(len(previous.ids), bool)
    outdated[sources[~mended]] = False
    part, below = cover.keep(mended[cover.communities]), []
    for number, level in enumerate(previous.finer, previous.level + 1):
        finer = level.base.select_nodes(regions.order)
        if previous.is_cliques(number):
            below.append(Level(_mend_cliques(regions, finer, previous.touched[regions.order])))
            break
        outdated = np.append(outdated, True)[level.parents]
        if len(part.communities):
            part = subdivide_communities(regions, part, finer.keep(outdated[finer.communities]))
        below.append(Level(replace_communities(finer, outdated, part)))
    return Hierarchy([*reversed(above), Level(cover), *below], len(above))


def _mend_coarser(
    regions: Regions, previous: Previous, earlier: Cover, cover: Cover, sources: np.ndarray
) -> list[Level]:
    """Return the coarser levels, from the nearest. A new community goes where its members were."""
    if previous.coarser and (sources < 0).any():
        new = cover.keep((sources < 0)[cover.communities])
        nearest = find_parents(attach_uncovered(regions, earlier), new)
        sources = np.where(sources < 0, np.resize(nearest, len(sources)), sources)
    levels: list[Level] = []
    for parents in previous.coarser:
        sources = np.append(parents, np.int32(-1))[sources]
        below = levels[-1].group_of if levels else np.arange(len(sources))
        groups = np.where(sources < 0, len(parents) + below, sources).astype(np.int32)
        levels.append(Level(cover, groups=renumber(groups)))
    return levels


def _mend_cliques(regions: Regions, cliques: Cover, touched: np.ndarray) -> Cover:
    """Replace the cliques that have a touched member by today's."""
    today = find_clique_level(regions) or cliques
    arriving = today.keep(today.mark_communities(touched)[today.communities])
    mended = replace_communities(cliques, cliques.mark_communities(touched), arriving)
    return attach_uncovered(regions, mended)
