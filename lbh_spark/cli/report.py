"""write a result as one HTML page that needs no network"""

import argparse

from lbh_spark.cli.flags import add_flags, given_values
from lbh_spark.cli.output_file import write_file
from lbh_spark.config.nodes import NodeOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DIR [options]"
    parser.add_argument("result", metavar="DIR", help="the output folder of lbh detect")
    parser.add_argument("--output", metavar="FILE", help="file to write (default: DIR/report.html)")
    parser.add_argument("--overwrite", action="store_true", help="replace --output if it exists")
    add_flags(parser, NodeOptions)


def execute(parsed: argparse.Namespace) -> None:
    from lbh_spark.report.page import render_page

    # The folder's own report holds nothing that cannot be made again.
    own = parsed.output is None
    output = f"{parsed.result.rstrip('/')}/report.html" if own else parsed.output
    options = NodeOptions.from_values(given_values(parsed, NodeOptions))
    write_file(parsed.result, output, own or parsed.overwrite, render_page, options)
