"""find the overlapping communities of a graph"""

import argparse
from typing import TYPE_CHECKING, Any

from lbh_spark.cli.display import json_line, show_progress
from lbh_spark.cli.flags import add_flags, given_values
from lbh_spark.config import GROUPS, Config
from lbh_spark.errors import InputError
from lbh_spark.text import escape_unprintable, format_share

if TYPE_CHECKING:
    from lbh_spark.io.results.result import Result
    from lbh_spark.runtime.sizing import Estimate

_CHANCE_WARNING = "  warning  these communities are no better than chance"
# The share of overlapping nodes below which the summary says how to ask for more.
_LITTLE_OVERLAP = 0.05
_TITLES_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT --output DIR [options]"
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="a graph file, a folder, a glob, table:NAME, or - for standard input",
    )
    parser.add_argument("--config", metavar="FILE", help="TOML file of parameters; flags win")
    parser.add_argument(
        "--dry-run", action="store_true", help="print the memory that the run would need, and stop"
    )
    for group in GROUPS:
        add_flags(parser, group)


def execute(parsed: argparse.Namespace) -> None:
    config = Config.load(parsed.config, given_values(parsed, Config))
    parsed.log_format = config.log_format
    if config.output is None and not parsed.dry_run:
        raise InputError("--output is required")
    from lbh_spark.pipeline.job import plan_job, run_job
    from lbh_spark.pipeline.precompile import warm_up
    from lbh_spark.runtime.progress import Progress

    with show_progress(config.spark_logs, config.log_format):
        if parsed.dry_run:
            plan_job(parsed.input, config, _print_estimate)
            return
        if config.by_region:
            warm_up(Progress())
        result = run_job(parsed.input, config, None)
    if config.log_format == "json":
        counts = {key: result.run[key] for key in ("nodes", "edges", "communities")}
        output = result.run["parameters"]["output"]
        print(json_line("info", "done", event="done", output=output, **counts))
    else:
        print(_format_summary(result.run, _list_largest(result)))


def _print_estimate(estimate: "Estimate") -> None:
    from lbh_spark.runtime.local import available_cores
    from lbh_spark.runtime.sizing import format_gb, machine_memory

    cores = available_cores()
    sizes = {
        "this machine has": machine_memory(),
        "local engine": estimate.in_process_bytes(cores),
        f"Spark local[{cores}], all processes": estimate.local_mode_bytes(cores),
        "cluster driver, Python": estimate.driver,
        "cluster driver, heap": estimate.driver_heap,
        f"executor of {cores} cores, least heap": estimate.executor_heap(cores),
        "each executor core, Python": estimate.worker,
        "all executors, cached blocks": estimate.cached,
        "shuffle files, little overlap": estimate.shuffled,
        "shuffle files, heavy overlap": estimate.shuffled_under_overlap,
    }
    print(
        f"Estimated memory and disk for {estimate.nodes:,} nodes, {estimate.links:,} edges "
        f"and at most {estimate.ties:,} ties{' in a region' if estimate.region else ''}:"
    )
    for name, size in sizes.items():
        print(f"  {name:<32}{format_gb(size):>12}")


def _list_largest(result: "Result") -> list[str]:
    """Return lines with the titles of the largest communities, if the nodes were described."""
    from lbh_spark.io.results.result import unpack_result

    tables, _ = unpack_result(result)
    rows = tables["communities"][:_TITLES_SHOWN].to_pylist() if "nodes" in tables else []
    return [
        f"  {'' if number else 'largest':<9}{escape_unprintable(row['title'])} ({row['size']:,})"
        for number, row in enumerate(rows)
    ]


def _format_summary(run: dict[str, Any], largest: list[str]) -> str:
    dropped = [f"{n:,} {why.replace('_', ' ')}" for why, n in run["dropped"].items() if n]
    covered, overlapping = (
        format_share(run[key] / run["nodes"]) for key in ("covered_nodes", "overlapping_nodes")
    )
    noun = "community" if run["communities"] == 1 else "communities"
    return "\n".join(
        [
            f"Found {run['communities']:,} {noun} in {sum(run['seconds'].values()):.1f} s.",
            f"  graph    {run['nodes']:,} nodes, {run['edges']:,} edges"
            + (f" (dropped {', '.join(dropped)})" if dropped else ""),
            *_describe_unused_input(run),
            f"  members  {covered} of nodes are in a community, {overlapping} in several",
            *_suggest_overlap(run),
            *_describe_levels(run),
            *largest,
            *_describe_changes(run),
            *([_CHANCE_WARNING] if run["better_than_chance"] is False else []),
            f"  output   {run['parameters']['output']}",
        ]
    )


def _describe_unused_input(run: dict[str, Any]) -> list[str]:
    lines, count, weights = [], run["isolated_nodes"], run["weights"]
    if count:
        lines.append(f"           and {count:,} isolated node{'s' * (count > 1)}, with no edge")
    if weights and weights["use"] == "ignored":
        lines.append("  weights  ignored: the closer links lie inside communities no more often")
    return lines


def _suggest_overlap(run: dict[str, Any]) -> list[str]:
    parameters = run["parameters"]
    if parameters.get("overlap") != 1 or parameters["preset"] == "paper":
        return []
    if run["communities"] < 2 or run["overlapping_nodes"] >= _LITTLE_OVERLAP * run["nodes"]:
        return []
    return ["           for more nodes in several, try --overlap 2"]


def _describe_changes(run: dict[str, Any]) -> list[str]:
    if run["changes"] is None:
        return []
    counts = [f"{count:,} {kind}" for kind, count in run["changes"].items() if count]
    moves = ", ".join(f"{count:,} {kind}" for kind, count in run["moves"].items())
    lines = [f"  changes  {', '.join(counts) or 'none'}", f"  moves    {moves}"]
    return lines + ([f"           started afresh, since {run['afresh']}"] if run["afresh"] else [])


def _describe_levels(run: dict[str, Any]) -> list[str]:
    if len(run["levels"]) < 2:
        return []
    counts = " / ".join(f"{count:,}" for count in run["levels"])
    sizes = " / ".join(f"{size:,.0f}" for size in run["typical_sizes"])
    return [
        f"  levels   {counts} communities; this is level {run['level']}, counting from 0",
        f"  sizes    {sizes} nodes, typically; --community-size asks for one",
    ]
