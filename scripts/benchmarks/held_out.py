"""kinds of generated graph that the sweeps leave out"""

import argparse

from benchmarks.cases import generated_cases
from benchmarks.measuring import Plan, measure
from benchmarks.tables import onmi_table
from lbh_spark.config.generating import LfrOptions

# Far from the sweeps' seeds, so that no graph shares their degrees or sizes.
_FIRST_SEED = 1000
_MANY_NODES = 100_000
_HEAVY: dict[str, float] = {
    "overlap": 1,
    "memberships": 4,
    "mean_degree": 50,
    "max_degree": 80,
    "mu": 0.2,
    "min_size": 30,
    "max_size": 70,
}
# What each graph is, its nodes as a multiple of --nodes (0: _MANY_NODES), and its parameters.
_GRAPHS: dict[str, tuple[str, int, dict[str, float]]] = {
    "small": ("Communities of 10 to 50", 1, {"min_size": 10, "max_size": 50}),
    "large": ("Communities of 100 to 1,000", 2, {"min_size": 100, "max_size": 1000}),
    "little-overlap": ("5% of nodes overlap", 1, {"overlap": 0.05}),
    "no-overlap": ("No overlap", 1, {"overlap": 0}),
    "heavy": ("Every node in four", 1, _HEAVY),
    "many-nodes": ("Default parameters", 0, {}),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--nodes", type=int, default=5000, help="nodes (5000); large has twice as many"
    )
    parser.add_argument("--graphs", nargs="+", choices=_GRAPHS, default=list(_GRAPHS))


def execute(parsed: argparse.Namespace, plan: Plan) -> None:
    settings = {}
    for label, multiple, changes in (_GRAPHS[name] for name in parsed.graphs):
        nodes = multiple * parsed.nodes or _MANY_NODES
        values = {"nodes": nodes, "seed": _FIRST_SEED, **changes}
        settings[f"{label}, {nodes:,} nodes"] = LfrOptions.from_values(values)
    with generated_cases(settings, plan.seeds) as cases:
        print(onmi_table(measure(cases, plan)))
