"""Score this project and its peers against known communities. Prints a Markdown table."""

import argparse
import os
import sys

from benchmarks import ablation, black_holes, held_out, shapes, sweeps, truth
from benchmarks.measuring import Plan
from benchmarks.peers import FOR_SPEED, PEERS
from benchmarks.variants import VARIANTS
from lbh_spark.errors import InputError

# Modules with add_arguments(parser) and execute(parsed, plan).
_SUITES = {
    "sweeps": sweeps,
    "held-out": held_out,
    "shapes": shapes,
    "truth": truth,
    "ablation": ablation,
    "black-holes": black_holes,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark-accuracy", description=__doc__)
    suites = parser.add_subparsers(required=True, metavar="SUITE")
    for name, module in _SUITES.items():
        suite = suites.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(suite)
        _add_shared_arguments(suite)
        suite.set_defaults(execute=module.execute)
    parsed = parser.parse_args()
    try:
        parsed.execute(parsed, _plan_of(parsed))
    except InputError as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(1, f"{parser.prog}: interrupted; the peers' finished runs are kept\n")
    return 0


def _add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--detectors",
        nargs="+",
        choices=[*VARIANTS, *PEERS],
        metavar="NAME",
        help="any of %(choices)s (all)",
    )
    parser.add_argument("--seeds", type=int, default=3, help="runs to average (3)")
    parser.add_argument(
        "--time-limit", type=float, default=300, metavar="SECONDS", help="for a peer's run (300)"
    )
    parser.add_argument(
        "--jobs", type=int, default=os.cpu_count() or 1, help="peers run at once (one a core)"
    )


def _plan_of(parsed: argparse.Namespace) -> Plan:
    if min(parsed.seeds, parsed.time_limit, parsed.jobs) <= 0:
        raise InputError("--seeds, --time-limit and --jobs must be above 0")
    chosen = dict.fromkeys(
        parsed.detectors or [*VARIANTS, *(p for p in PEERS if p not in FOR_SPEED)]
    )
    return Plan(
        variants={name: VARIANTS[name] for name in chosen if name in VARIANTS},
        peers=[name for name in chosen if name in PEERS],
        seeds=parsed.seeds,
        time_limit=parsed.time_limit,
        jobs=parsed.jobs,
    )


if __name__ == "__main__":
    sys.exit(main())
