"""`--community-size`, `--communities` and `--known`, as hints for selecting the scale."""

from collections.abc import Sequence

from lbh_spark.graph.components import Components
from lbh_spark.inference.selection.fitting import Fit
from lbh_spark.inference.selection.hints import Hint
from lbh_spark.run import Run


def make_hints(components: Components, run: Run) -> tuple[list[Hint], Hint]:
    """Return a hint for each large component, and the one for all small components."""
    hint = Hint(run.config.community_size)
    if run.config.communities:
        nodes = sum(map(len, components.large)) + len(components.small)
        hint = Hint(max(nodes / run.config.communities, 2), by_count=True)
    hints = [hint] * len(components.large)
    if run.known:
        known = components.split(run.known.cover.select_nodes(components.regions.order))
        hints = [hint._replace(known=own) for own in known]
    if components.has_dominant:
        hints[0] = hints[0]._replace(dominant=True)
    return hints, hint


def note_unused_size(fits: Sequence[Fit], run: Run) -> None:
    if run.config.community_size and fits and not any(fit.selection.by_hint for fit in fits):
        run.note(
            f"--community-size {run.config.community_size:g} changed nothing: the usual "
            "communities are the best near that size; --max-size and --min-size are hard limits"
        )
