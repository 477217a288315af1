"""show how a graph file is understood, its size and its degrees"""

import argparse

from lbh_spark.cli.flags import add_flags, given_values
from lbh_spark.config.reading import ReadOptions

_FILES_SHOWN, _NAMES_SHOWN = 5, 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT [options]"
    parser.add_argument(
        "input", metavar="INPUT", help="a graph file, a folder, a glob, or - for standard input"
    )
    add_flags(parser, ReadOptions)


def execute(parsed: argparse.Namespace) -> None:
    options = ReadOptions.from_values(given_values(parsed, ReadOptions))
    import numpy as np

    from lbh_spark.config import Config
    from lbh_spark.errors import redact_credentials
    from lbh_spark.io.read import apply_read_options
    from lbh_spark.io.read.description import describe_file
    from lbh_spark.io.read.formats import open_input_files, read_all
    from lbh_spark.io.read.rows.simplify import simplify
    from lbh_spark.io.storage.sessions import session_for_files
    from lbh_spark.methods.linkblackhole import ALPHA
    from lbh_spark.runtime.kernels.arrays import connected_components, count_labels
    from lbh_spark.steps.linkspace.sampling import estimate_tie_count, link_space_size
    from lbh_spark.steps.linkspace.settings import make_sampling

    with session_for_files(parsed.input) as spark:
        notes: list[str] = []
        with open_input_files(parsed.input, spark, notes) as files:
            edges = apply_read_options(read_all(files, options, spark), options).with_notes(*notes)
            network = simplify(edges, parsed.input)
            for file in files[:_FILES_SHOWN]:
                facts = describe_file(file, options, len(files) == 1)
                _print_facts(redact_credentials(file.path), facts)
    if len(files) > _FILES_SHOWN:
        print(f"and {len(files) - _FILES_SHOWN:,} more files")
    graph, names = network.graph, network.names[:_NAMES_SHOWN].to_pylist()
    dropped = [f"{n:,} {why.replace('_', ' ')}" for why, n in network.dropped.items() if n]
    hub = network.names[int(graph.degrees.argmax())].as_py()
    lone = network.isolated.total if network.isolated else 0
    components = connected_components(graph.node_count, graph.src, graph.dst)
    facts = {
        "nodes": f"{graph.node_count:,}" + (f", and {lone:,} isolated" if lone else ""),
        "edges": f"{graph.link_count:,}" + (", weighted" if graph.weighted else ""),
        "dropped": ", ".join(dropped) or "nothing",
        "names": ("integers" if isinstance(hub, int) else "text")
        + f", such as {', '.join(f'{name!r:.40}' for name in names)}",
        "degree": f"least {graph.degrees.min():,}, median {np.median(graph.degrees):,g}, "
        f"mean {graph.mean_degree:,.2f}, largest {graph.degrees.max():,} (node {hub!r:.40})",
        "components": f"{count_labels(components):,}",
        "link space": f"{link_space_size(graph.degrees):,} ties; "
        f"sampling keeps at most {estimate_tie_count(graph, make_sampling(Config(), ALPHA)):,}",
    }
    _print_facts("Graph", facts)
    for note in network.notes:
        print(f"  {'note':<12}{redact_credentials(note)}")


def _print_facts(title: str, facts: dict[str, str]) -> None:
    print(title, *(f"  {name:<12}{value}" for name, value in facts.items()), sep="\n")
