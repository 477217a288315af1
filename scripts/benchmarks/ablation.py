"""the published steps, each later stage in turn, and the same without the layout"""

import argparse
from collections.abc import Iterator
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
    outcomes: Outcomes = {}
    for case in stored_cases(parsed.data, parsed.graphs, plan.seeds):
        for stage, communities in _communities(case):
            scores = outcomes.setdefault(case.name, {}).setdefault(stage, [])
            scores.append(score(communities, case.truth))
    print(onmi_table(with_means(outcomes)))


def _communities(case: Case) -> Iterator[tuple[str, list[list[str]]]]:
    config = Config(seed=case.seed)
    network = read_network(case.edges, config, None)
    with closing(LocalEngine(available_cores())) as engine:
        for stage, cover in _stages(network.graph, Run(config, engine, SilentProgress())):
            offsets, nodes = cover.members()
            names = network.names.take(nodes).to_pylist()
            yield stage, [names[start:end] for start, end in pairwise(offsets)]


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
    alone = np.arange(graph.node_count, dtype=np.int32)
    no_seeds = Cover.from_pairs(graph.node_count, alone[:0], alone[:0])
    candidates = find_candidates(regions, Start(alone, no_seeds), config)
    yield "No layout", fit(candidates._replace(cover=None))
    yield "No layout, but the cover search", fit(candidates)
