"""a folder of graphs with known communities, against the best peer on each"""

import argparse
import csv
from pathlib import Path

from benchmarks.cases import add_folder_arguments, stored_cases
from benchmarks.measuring import Plan, measure
from benchmarks.scores import UNFINISHED, Outcome, Outcomes, Score, mean_of
from benchmarks.tables import cell, markdown, with_means
from lbh_spark.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder_arguments(parser)
    parser.add_argument(
        "--peer-scores",
        type=Path,
        metavar="TSV",
        help="columns graph, peer, onmi and f1; then only peers named in --detectors are run",
    )


def execute(parsed: argparse.Namespace, plan: Plan) -> None:
    cases = stored_cases(parsed.data, parsed.graphs, plan.seeds)
    recorded = _read_scores(parsed.peer_scores) if parsed.peer_scores else {}
    if parsed.peer_scores and not parsed.detectors:
        plan = plan._replace(peers=())
    if recorded and not plan.peers:
        cases = [case for case in cases if case.name in recorded]

    outcomes: Outcomes = {}
    winners = {}
    for name, measured in measure(cases, plan).items():
        peers = recorded.get(name, {}) | {peer: measured.pop(peer) for peer in plan.peers}
        winners[name] = max(peers, key=lambda peer: _onmi(peers[peer]), default="none")
        outcomes[name] = measured | {"Best peer": peers.get(winners[name], [UNFINISHED])}
    rows = []
    for name, row in with_means(outcomes).items():
        ours, theirs = _onmi(next(iter(row.values()))), _onmi(row["Best peer"])
        ratio = f"{ours / theirs:.2f}" if theirs > 0 else ""
        rows.append(
            [name, *(cell(mean_of(runs)) for runs in row.values()), winners.get(name, ""), ratio]
        )
    print(markdown(["Graph", *next(iter(outcomes.values())), "Which", "Ratio"], rows))


def _onmi(runs: list[Outcome]) -> float:
    mean = mean_of(runs)
    return mean.onmi if isinstance(mean, Score) else -1


def _read_scores(path: Path) -> Outcomes:
    recorded: Outcomes = {}
    try:
        with open(path, encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file, delimiter="\t", restval=""):
                runs = recorded.setdefault(row["graph"], {}).setdefault(row["peer"], [])
                runs.append(Score(float(row["onmi"]), float(row["f1"])))
    except KeyError as error:
        raise InputError(f"--peer-scores {path} has no column {error}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"--peer-scores {path}: {error}") from None
    return recorded
