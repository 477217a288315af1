"""Scoring every chosen detector on every case."""

import sys
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any, NamedTuple

import lbh_spark
from benchmarks.cases import Case
from benchmarks.hints import GIVEN_LABELS, GIVEN_SIZE, hinted
from benchmarks.peer_runs import peer_outcome
from benchmarks.scores import Outcome, Outcomes, score
from benchmarks.tables import cell
from benchmarks.variants import BEST_LEVEL


class Plan(NamedTuple):
    """What the flags that all suites share ask for."""

    variants: Mapping[str, Mapping[str, Any]]
    peers: Sequence[str]
    seeds: int
    time_limit: float
    jobs: int


def measure(cases: Sequence[Case], plan: Plan) -> Outcomes:
    """Our variants run first, one at a time on all cores; then the peers, `jobs` at a time."""

    def run(case: Case, detector: str) -> Outcome:
        started = time.perf_counter()
        outcome: Outcome
        if detector in (GIVEN_SIZE, GIVEN_LABELS):
            hint, truth = hinted(detector, case.truth, case.seed)
            outcome = score(_detect(case, **hint).communities, truth)
        elif detector in plan.variants:
            found = _detected(case, **plan.variants[detector])
            covers = _levels(found) if detector == BEST_LEVEL else [found.communities]
            outcome = max(score(cover, case.truth) for cover in covers)
        else:
            outcome = peer_outcome(detector, case, plan.time_limit)
        seconds = time.perf_counter() - started
        sys.stderr.write(
            f"{case.name}, seed {case.seed}, {detector}: {cell(outcome)} ({seconds:.1f} s)\n"
        )
        return outcome

    own_runs = [(case, variant) for case in cases for variant in plan.variants]
    peer_runs = [(case, peer) for case in cases for peer in plan.peers]
    results = [run(*pair) for pair in own_runs]
    with ThreadPoolExecutor(plan.jobs) as pool:
        results += pool.map(lambda pair: run(*pair), peer_runs)

    outcomes: Outcomes = {}
    for (case, detector), outcome in zip(own_runs + peer_runs, results, strict=True):
        outcomes.setdefault(case.name, {}).setdefault(detector, []).append(outcome)
    return outcomes


def _detect(case: Case, **parameters: Any) -> lbh_spark.Result:
    weights = "3" if case.name.endswith("-w") else None
    return lbh_spark.detect(
        case.edges, engine="local", seed=case.seed, weight_column=weights, **parameters
    )


_detected = lru_cache(maxsize=1)(_detect)  # the default and its best level share a run


def _levels(found: lbh_spark.Result) -> list[list[list[Any]]]:
    rows = found.to_pandas("hierarchy")
    return [list(map(list, level["members"])) for _, level in rows.groupby("level")]
