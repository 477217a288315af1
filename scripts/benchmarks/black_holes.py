"""the large shapes, in regions, with the black holes as seeds and without them"""

import argparse
from collections.abc import Iterator

from benchmarks.ablation import score_covers, start_alone
from benchmarks.cases import generated_cases
from benchmarks.measuring import Plan
from benchmarks.shapes import add_arguments as add_arguments
from benchmarks.shapes import list_shapes
from benchmarks.tables import onmi_table
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.run import Run
from lbh_spark.stages.preparation import cut_on_driver
from lbh_spark.stages.refinement import refine
from lbh_spark.steps.regional import find_start_by_region


def execute(parsed: argparse.Namespace, plan: Plan) -> None:
    with generated_cases(list_shapes(parsed), plan.seeds) as cases:
        print(onmi_table(score_covers(cases, _refine_both_starts)))


def _refine_both_starts(graph: Graph, run: Run) -> Iterator[tuple[str, Cover]]:
    regions = cut_on_driver(graph, run)
    yield "From the black holes", refine(regions, find_start_by_region(regions, run)[0], run).cover
    yield "From no seeds", refine(regions, start_alone(graph.node_count), run).cover
