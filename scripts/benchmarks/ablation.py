"""the published steps, each later stage in turn, and the same without the layout"""

import argparse
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import pairwise
from operator import attrgetter

import numpy as np

from benchmarks.cases import Case, add_folder_arguments, stored_cases
from benchmarks.measuring import Plan
from benchmarks.scores import Outcomes, score
from benchmarks.tables import onmi_table, with_means
from lbh_spark.config import Config
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.selection.contest import find_candidates
from lbh_spark.inference.selection.fitting import select_and_fit
from lbh_spark.inference.selection.hints import Hint
from lbh_spark.inference.selection.rules import Candidates
from lbh_spark.io.read import read_network
from lbh_spark.run import Run
from lbh_spark.runtime.local import LocalEngine, available_cores
from lbh_spark.runtime.progress import SilentProgress
from lbh_spark.steps.clustering.black_holes import cluster_links
from lbh_spark.steps.layout.links import embed_links
from lbh_spark.steps.linkspace.settings import make_sampling
from lbh_spark.steps.regional import ALPHA
from lbh_spark.steps.translation import Start, make_start, published_tau, translate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder_arguments(parser)


def execute(parsed: argparse.Namespace, plan: Plan) -> None:
    cases = stored_cases(parsed.data, parsed.graphs, plan.seeds)
    print(onmi_table(with_means(score_covers(cases, _stages))))


def score_covers(
    cases: Iterable[Case], find: Callable[[Graph, Run], Iterable[tuple[str, Cover]]]
) -> Outcomes:
    """Score each of the named covers that `find` yields for each case."""
    outcomes: Outcomes = {}
    with closing(LocalEngine(available_cores())) as engine:
        for case in cases:
            config, row = Config(seed=case.seed), outcomes.setdefault(case.name, {})
            network = read_network(case.edges, config, None)
            for title, cover in find(network.graph, Run(config, engine, SilentProgress())):
                offsets, nodes = cover.members()
                names = network.names.take(nodes).to_pylist()
                communities = [names[start:end] for start, end in pairwise(offsets)]
                row.setdefault(title, []).append(score(communities, case.truth))
    return outcomes


def start_alone(node_count: int) -> Start:
    """Return the start without a layout: each node is a cluster, and there is no seed."""
    alone = np.arange(node_count, dtype=np.int32)
    return Start(alone, Cover.from_pairs(node_count, alone[:0], alone[:0]))


def _stages(graph: Graph, run: Run) -> Iterator[tuple[str, Cover]]:
    regions, config = Regions.whole(graph, run.engine), run.config

    def fit(candidates: Candidates) -> Cover:
        return select_and_fit(regions, candidates, Hint(dominant=True), config).level.cover

    layout = embed_links(graph, make_sampling(config, ALPHA), run)
    clusters = cluster_links(graph, layout, run).labels
    yield "The published steps", translate(graph, clusters, published_tau(graph))
    candidates = find_candidates(regions, make_start(graph, clusters), config)
    yield "The best partition", max(candidates.partitions, key=attrgetter("score")).level.cover
    yield "With overlaps", fit(candidates._replace(cover=None))
    yield "Against the link clusters: the default", fit(candidates)
    candidates = find_candidates(regions, start_alone(graph.node_count), config)
    yield "No layout", fit(candidates._replace(cover=None))
    yield "No layout, but the cover search", fit(candidates)
