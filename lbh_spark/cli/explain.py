"""show a node's communities, its links into the others, and why it is or is not a member"""

import argparse

from lbh_spark.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="DIR", help="the output folder of lbh detect")
    parser.add_argument("node", metavar="NODE", help="the node's id, or its name")


def execute(parsed: argparse.Namespace) -> None:
    from lbh_spark.io.results.loader import open_result
    from lbh_spark.io.results.queries import Queries
    from lbh_spark.io.storage.sessions import session_for_files

    with session_for_files(parsed.result) as spark:
        queries = Queries(*open_result(parsed.result, spark))
        try:
            node = queries.find_node(parsed.node)
        except KeyError as error:
            raise InputError(error.args[0]) from None
        print(queries.explain(node))
