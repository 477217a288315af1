"""Results as Markdown tables."""

from collections.abc import Sequence

from benchmarks.scores import Outcome, Outcomes, Score, mean_of

_KINDS = {"lfr": "LFR", "heavy": "heavy"}


def cell(outcome: Outcome) -> str:
    return f"{outcome.onmi:.3f}" if isinstance(outcome, Score) else outcome


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def with_means(outcomes: Outcomes) -> Outcomes:
    """With a row for the mean over the real graphs, those named lfr*, and those named heavy*."""
    means: Outcomes = {}
    kinds = {name: _KINDS.get(name.partition("_")[0], "real") for name in outcomes}
    for kind in ("real", *_KINDS.values()):
        rows = [row for name, row in outcomes.items() if kinds[name] == kind]
        if rows:
            columns = {key: [mean_of(row[key]) for row in rows] for key in rows[0]}
            means[f"Mean of {len(rows)} {kind}"] = columns
    return outcomes | means


def onmi_table(outcomes: Outcomes) -> str:
    """Mean overlapping NMI, a graph to a row and a detector to a column. The best is bold."""
    rows = []
    for name, by_detector in outcomes.items():
        means = [mean_of(runs) for runs in by_detector.values()]
        best = max((cell(mean) for mean in means if isinstance(mean, Score)), default=None)
        rows.append([name, *(f"**{text}**" if text == best else text for text in map(cell, means))])
    return markdown(["Graph", *next(iter(outcomes.values()))], rows)
