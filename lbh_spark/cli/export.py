"""write a result as CSV, or as GraphML or GEXF for Gephi and Cytoscape"""

import argparse
from typing import Any

from lbh_spark.cli.flags import add_flags, given_values
from lbh_spark.cli.output_file import write_file
from lbh_spark.config.nodes import NodeOptions
from lbh_spark.errors import InputError

_FORMATS = ("csv", "links-csv", "communities-csv", "profiles-csv", "bridges-csv", "graphml", "gexf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s DIR --output FILE [options]"
    parser.add_argument("result", metavar="DIR", help="the output folder of lbh detect")
    parser.add_argument("--output", metavar="FILE", required=True, help="file to write")
    parser.add_argument(
        "--format",
        choices=_FORMATS,
        help="csv has a row for each membership, links-csv for each edge, and the others are "
        "those tables; "
        "from the file's extension unless set",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
    add_flags(parser, NodeOptions)


def execute(parsed: argparse.Namespace) -> None:
    chosen = parsed.format or parsed.output.rpartition(".")[2].lower()
    if chosen not in _FORMATS:
        raise InputError("--output must end in .csv, .graphml or .gexf, or --format must be given")
    from lbh_spark.io.results.export import WRITERS
    from lbh_spark.io.results.export.content import Exported

    def render(tables: dict[str, Any], run: dict[str, Any]) -> bytes:
        return "".join(WRITERS[chosen](Exported.of(tables, run))).encode()

    options = NodeOptions.from_values(given_values(parsed, NodeOptions))
    write_file(parsed.result, parsed.output, parsed.overwrite, render, options)
