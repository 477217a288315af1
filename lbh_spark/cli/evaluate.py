"""score communities from any tool against the truth, the graph or node metadata"""

import argparse
import json
import math

from lbh_spark.cli.flags import add_flags, given_values
from lbh_spark.config.evaluating import EvaluateOptions, ScoreOptions
from lbh_spark.config.reading import ReadOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s COVER [--truth COVER] [--graph INPUT] [--metadata FILE] [options]"
    parser.epilog = "The input flags describe --graph, but --encoding holds for every text file."
    parser.add_argument(
        "cover", metavar="COVER", help="an output folder, or a text file of one community a line"
    )
    parser.add_argument("--truth", metavar="COVER", help="the true communities")
    parser.add_argument("--graph", metavar="INPUT", help="the graph; an output folder has its own")
    parser.add_argument("--metadata", metavar="FILE", help="lines of a node and its tags")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    add_flags(parser, ScoreOptions)
    add_flags(parser, ReadOptions)


def execute(parsed: argparse.Namespace) -> None:
    from lbh_spark.pipeline.evaluation import evaluate

    inputs = {"truth": parsed.truth, "graph": parsed.graph, "metadata": parsed.metadata}
    scores = evaluate(parsed.cover, **inputs, **given_values(parsed, EvaluateOptions))
    print(_format_json(scores) if parsed.json else _format_table(scores))


def _format_json(scores: dict[str, float]) -> str:
    defined = {name: None if math.isnan(value) else value for name, value in scores.items()}
    return json.dumps(defined, indent=2)


def _format_table(scores: dict[str, float]) -> str:
    width = max(map(len, scores))
    return "\n".join(f"{name:<{width}}  {_format_score(scores[name]):>10}" for name in scores)


def _format_score(value: float) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    if math.isnan(value):
        return "undefined"
    return f"{value:.2e}" if 0 < abs(value) < 0.001 else f"{value:,.4f}"
