"""make a benchmark graph with known overlapping communities"""

import argparse

from lbh_spark.cli.flags import add_flags, given_values
from lbh_spark.config.declare import flag_of
from lbh_spark.config.generating import SHAPES, LfrOptions, ShapeOptions
from lbh_spark.errors import InputError, redact_credentials


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --output DIR [options]"
    parser.add_argument(
        "--output", metavar="DIR", required=True, help="new folder for the edges and communities"
    )
    parser.add_argument(
        "--shape",
        choices=["lfr", *SHAPES],
        default="lfr",
        help="kind of graph; all but lfr take only --nodes and --seed (default: lfr)",
    )
    add_flags(parser, LfrOptions)


def execute(parsed: argparse.Namespace) -> None:
    options = _read_options(parsed)
    from lbh_spark.evaluation.generating import generate_benchmark
    from lbh_spark.io.results.benchmark_files import locate_new_folder, write_benchmark
    from lbh_spark.io.storage.sessions import session_for_files

    with session_for_files(parsed.output) as spark:
        storage, path = locate_new_folder(parsed.output, spark)
        cover, batches = generate_benchmark(options)
        edges, largest, mixing = write_benchmark(storage, path, cover, batches)
    print(
        f"Generated {cover.node_count:,} nodes and {edges:,} edges.",
        f"  degree       mean {2 * edges / cover.node_count:.2f}, largest {largest:,}",
        f"  mixing       {mixing:.3f}",
        f"  communities  {cover.community_count:,} of {cover.sizes.min():,} to "
        f"{cover.sizes.max():,} nodes; {(cover.counts > 1).sum():,} nodes are in several",
        f"  output       {redact_credentials(parsed.output)}",
        sep="\n",
    )


def _read_options(parsed: argparse.Namespace) -> LfrOptions | ShapeOptions:
    values = given_values(parsed, LfrOptions)
    if parsed.shape == "lfr":
        return LfrOptions.from_values(values)
    if others := sorted(values.keys() - {"nodes", "seed"}):
        raise InputError(f"{flag_of(others[0])} is for --shape lfr, not {parsed.shape}")
    return ShapeOptions(parsed.shape, **values)
