"""large generated graphs, in the shapes of `lbh generate --shape`"""

import argparse

from benchmarks.cases import generated_cases, size_shape
from benchmarks.measuring import Plan, measure
from benchmarks.tables import onmi_table
from lbh_spark.config.generating import SHAPES, ShapeOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--edges", type=int, default=1_250_000, help="about so many in each graph (1250000)"
    )
    parser.add_argument("--graphs", nargs="+", choices=SHAPES, default=list(SHAPES))


def execute(parsed: argparse.Namespace, plan: Plan) -> None:
    with generated_cases(list_shapes(parsed), plan.seeds) as cases:
        print(onmi_table(measure(cases, plan)))


def list_shapes(parsed: argparse.Namespace) -> dict[str, ShapeOptions]:
    """Return the chosen graphs, by the titles of their rows."""
    sized = (size_shape(name, parsed.edges) for name in parsed.graphs)
    return {f"{options.shape}, {options.nodes:,} nodes": options for options in sized}
