"""make an LFR benchmark graph with known overlapping communities"""

import argparse

from lbh_spark.cli.flags import add_flags, given_values
from lbh_spark.config.generating import LfrOptions
from lbh_spark.errors import redact_credentials


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --output DIR [options]"
    parser.add_argument(
        "--output", metavar="DIR", required=True, help="new folder for the edges and communities"
    )
    add_flags(parser, LfrOptions)


def execute(parsed: argparse.Namespace) -> None:
    options = LfrOptions.from_values(given_values(parsed, LfrOptions))
    from lbh_spark.evaluation.lfr import generate_in_batches
    from lbh_spark.io.results.benchmark_files import locate_new_folder, write_benchmark
    from lbh_spark.io.storage.sessions import session_for_files

    with session_for_files(parsed.output) as spark:
        storage, path = locate_new_folder(parsed.output, spark)
        cover, batches = generate_in_batches(options)
        edges, largest, mixing = write_benchmark(storage, path, cover, batches)
    print(
        f"Generated {options.nodes:,} nodes and {edges:,} edges.",
        f"  degree       mean {2 * edges / options.nodes:.2f}, largest {largest:,}",
        f"  mixing       {mixing:.3f}",
        f"  communities  {cover.community_count:,} of {cover.sizes.min():,} to "
        f"{cover.sizes.max():,} nodes; {options.overlapping_nodes:,} nodes are in several",
        f"  output       {redact_credentials(parsed.output)}",
        sep="\n",
    )
