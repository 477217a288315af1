"""large generated graphs, in the shapes of `lbh generate --shape`"""

import argparse

from benchmarks.cases import generated_cases
from benchmarks.measuring import Plan, measure
from benchmarks.tables import onmi_table
from lbh_spark.config.generating import SHAPES, ShapeOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--edges", type=int, default=1_250_000, help="about so many in each graph (1250000)"
    )
    parser.add_argument("--graphs", nargs="+", choices=SHAPES, default=list(SHAPES))


def execute(parsed: argparse.Namespace, plan: Plan) -> None:
    settings = {}
    for name in parsed.graphs:
        nodes = round(2 * parsed.edges / SHAPES[name].mean_degree)
        settings[f"{name}, {nodes:,} nodes"] = ShapeOptions(name, nodes)
    with generated_cases(settings, plan.seeds) as cases:
        print(onmi_table(measure(cases, plan)))
