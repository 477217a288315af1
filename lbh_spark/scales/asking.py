"""From the options that say which answer a user wants, to that answer."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from lbh_spark.core.cover import Cover
from lbh_spark.core.run import Run
from lbh_spark.errors import InputError
from lbh_spark.membership.finishing import finished
from lbh_spark.scales.answering import Ladder, Request, refitted
from lbh_spark.scales.choice import Answer
from lbh_spark.scales.components import Components
from lbh_spark.scales.hints import Wish
from lbh_spark.scales.known import with_labels
from lbh_spark.scales.levels import Hierarchy, Unions, renested
from lbh_spark.scales.limits import Limits, within
from lbh_spark.scales.nesting import cut_between
from lbh_spark.scales.overlap import with_overlap
from lbh_spark.scales.stability import CLEAR, overall_stability
from lbh_spark.scales.warm_start import earlier_cover, held_if_near, starts_warm


def requests_for(parts: Components, run: Run) -> tuple[list[Request], Wish]:
    """One for each leading component, and the wish that holds for all."""
    config, wish = run.config, Wish(run.config.community_size)
    if config.communities:
        nodes = sum(map(len, parts.leading)) + len(parts.small)
        wish = Wish(max(nodes / config.communities, 2), by_count=True)
    known = parts.shares(_known(parts, run)) if run.known else [None] * len(parts.leading)
    return [
        Request(wish._replace(known=own), config.region_size, parts.dominated and at == 0)
        for at, own in enumerate(known)
    ], wish


def at_level(
    hierarchy: Hierarchy, parts: Components, searches: Sequence[tuple[Ladder, Request]], run: Run
) -> Hierarchy:
    """Around the level that `--level` and `--resolution` name, which is fitted in full."""
    answers, usual = list(hierarchy.answers), hierarchy.answers[hierarchy.level]
    level = _cut(answers, run.setting("level", hierarchy.level), run)
    if answers[level] is usual:
        if run.config.level == level and run.config.resolution == 1:
            run.note(f"--level {level} changed nothing: it is the level that is reported anyway")
        return Hierarchy(answers, level)
    cover, witnesses = Hierarchy(answers, level).reported
    if not witnesses and level > hierarchy.level:  # cliques need no fit
        return Hierarchy(answers, level)
    asked = [
        (Answer(own, ()), *search)
        for own, search in zip(parts.shares(cover), searches, strict=True)
    ]
    fitted = parts.each(refitted, asked)
    small = cover.picked(parts.small).compacted()
    cover = parts.joined([answer.cover for answer in fitted], small)
    cover = with_overlap(parts.regions, cover, run.config.overlap)
    return renested(
        parts.regions, Hierarchy(answers, level), finished(parts.regions, cover, 0.0).cover
    )


def constrained(hierarchy: Hierarchy, parts: Components, run: Run) -> Hierarchy:
    """Around a cover that has the known labels, which come first, and that meets the limits."""
    config, (answers, level) = run.config, hierarchy
    cover = usual = answers[level].cover
    overlapping = config.overlapping and config.overlap > 0
    if run.known:
        cover = with_labels(parts.regions, cover, _known(parts, run), overlapping)
    if config.communities or config.min_size or config.max_size:
        labels = run.known.labels if run.known else ()
        limits = Limits(config.min_size, config.max_size, config.communities, overlapping, labels)
        # Clear children are better parts for too large a community than a cut would make.
        below = answers[level + 1 :] if config.max_size else []
        finer = [
            own.cover
            for own in below
            if own.witnesses and overall_stability(own.cover, own.witnesses) > CLEAR
        ]
        fit = partial(
            within,
            parts.regions,
            finer=finer,
            part_of=parts.part_of,
            limits=limits,
            seed=config.seed,
        )
        cover, notes = fit(cover)
        for note in notes:
            run.note(note)
        # Cuts and merges that the graph does not ask for would fall differently every night.
        if starts_warm(run) and (held := earlier_cover(parts.regions, run)):
            with suppress(InputError):
                cover = held_if_near(parts.regions, fit(held)[0], cover)
    return hierarchy if cover is usual else renested(parts.regions, hierarchy, cover)


def _known(parts: Components, run: Run) -> Cover:
    assert run.known is not None
    return run.known.cover.picked(parts.regions.order)


def _cut(answers: list[Answer | Unions], level: int, run: Run) -> int:
    """The level to report. One that --resolution cuts between two others is put in."""
    resolution = run.config.resolution
    if level >= len(answers):
        raise InputError(f"--level must be at most {len(answers) - 1} for this graph, not {level}")
    if resolution == 1:
        return level
    counts = [answer.cover.community_count for answer in answers]
    wanted = resolution * counts[level]
    found = max(bisect_right(counts, wanted) - 1, 0)
    if found + 1 < len(answers):
        cut = cut_between(answers[found].cover, answers[found + 1].cover, wanted)
        if counts[found] < cut.community_count < counts[found + 1]:
            nearer = found + (cut.community_count**2 > counts[found] * counts[found + 1])
            answers.insert(found + 1, Answer(cut, answers[nearer].witnesses))
        found += cut.community_count > counts[found]
    if answers[found].cover.community_count == counts[level]:
        run.note(
            f"--resolution {resolution:g} changed nothing: the hierarchy has no cut nearer to "
            f"{wanted:,.0f} communities; --communities gives an exact count"
        )
    return found
