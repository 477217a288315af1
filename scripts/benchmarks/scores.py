"""How well one run, or the mean of several, matches the truth."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import lbh_spark


class Score(NamedTuple):
    onmi: float
    f1: float


# A score, or the reason that there is none.
Outcome = Score | str
# The outcome of each seed, by graph name and then by detector.
Outcomes = dict[str, dict[str, list[Outcome]]]

UNFINISHED = "did not finish"
FAILED = "failed"


def score(found: Any, truth: Path | list[set[str]]) -> Score:
    measures = lbh_spark.evaluate(found, truth=truth)
    return Score(measures["onmi"], measures["f1"])


def mean_of(outcomes: Sequence[Outcome]) -> Outcome:
    """No mean unless every run has a score: the runs that finish may be the easy ones."""
    scores = []
    for outcome in outcomes:
        if isinstance(outcome, str):
            return outcome
        scores.append(outcome)
    return Score(*map(fmean, zip(*scores, strict=True)))
