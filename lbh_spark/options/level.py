"""`--level` and `--resolution`: reporting another level of the hierarchy."""

from bisect import bisect_right

from lbh_spark.errors import InputError
from lbh_spark.graph.components import Components
from lbh_spark.graph.levels import Level
from lbh_spark.graph.memberships.finishing import finish_cover
from lbh_spark.graph.memberships.parents import cut_between_levels
from lbh_spark.graph.regions.arguments import scatter
from lbh_spark.hierarchy.nesting import Hierarchy, renest_levels
from lbh_spark.inference.selection.fitting import fit_level
from lbh_spark.inference.selection.rules import Candidates
from lbh_spark.options.overlap import apply_overlap
from lbh_spark.run import Run


def apply_level(
    components: Components, hierarchy: Hierarchy, candidates: list[Candidates], run: Run
) -> Hierarchy:
    """Report the level that the options name. It is fitted in full, and the others nested again."""
    config, regions = run.config, components.regions
    if run.previous and (config.level is not None or config.resolution != 1):
        # The levels of two searches differ, so a number would not mean the same scale in both.
        asked = _cut_at_count(hierarchy, regions.node_count / run.previous.first_scale)
    else:
        asked = _cut_as_asked(hierarchy, run.setting("level", hierarchy.number), run)
    if asked.reported is hierarchy.reported:
        if config.level == asked.number and config.resolution == 1 and not run.previous:
            run.note(
                f"--level {config.level} changed nothing: it is the level that is reported anyway"
            )
        return hierarchy
    if not asked.reported.replicas and asked.number > hierarchy.number:  # cliques need no fit
        return asked
    cover = asked.reported.cover
    covers = components.map(
        fit_level,
        cover=scatter(components.split(cover)),
        candidates=scatter(candidates),
        config=config,
    )
    cover = components.join(covers, cover.select_nodes(components.small).compact())
    cover = apply_overlap(components, cover, config.overlap).compact()
    return renest_levels(regions, asked, finish_cover(regions, cover, 0.0).cover)


def _cut_as_asked(hierarchy: Hierarchy, number: int, run: Run) -> Hierarchy:
    """Point to the level with this number, or to the cut that `--resolution` makes from it."""
    levels, resolution = list(hierarchy.levels), run.config.resolution
    if number >= len(levels):
        raise InputError(f"--level must be at most {len(levels) - 1} for this graph, not {number}")
    if resolution == 1:
        return Hierarchy(levels, number)
    count = levels[number].cover.community_count
    asked = _cut_at_count(hierarchy, resolution * count)
    if asked.reported.cover.community_count == count:
        run.note(
            f"--resolution {resolution:g} changed nothing: the hierarchy has no cut nearer to "
            f"{resolution * count:,.0f} communities; --communities gives an exact count"
        )
    return asked


def _cut_at_count(hierarchy: Hierarchy, wanted: float) -> Hierarchy:
    """Point to the level with about so many communities. If it lies between two, insert it."""
    levels = list(hierarchy.levels)
    counts = [level.cover.community_count for level in levels]
    found = max(bisect_right(counts, wanted) - 1, 0)
    if found + 1 < len(levels):
        cut = cut_between_levels(levels[found].cover, levels[found + 1].cover, wanted)
        if counts[found] < cut.community_count < counts[found + 1]:
            nearer = found + (cut.community_count**2 > counts[found] * counts[found + 1])
            levels.insert(found + 1, Level(cut, levels[nearer].replicas))
        found += cut.community_count > counts[found]
    return Hierarchy(levels, found)
