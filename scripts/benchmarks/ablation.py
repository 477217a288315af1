"""the published steps, each later stage in turn, and the same without the layout"""

import argparse
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise
from operator import attrgetter

import numpy as np

from benchmarks.cases import Case, add_folder_arguments, stored_cases
from benchmarks.measuring import Plan
from benchmarks.scores import Outcomes, score
from benchmarks.tables import onmi_table, with_means
from lbh_spark.clustering.black_holes import cluster_links
from lbh_spark.config import Config
from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import Graph
from lbh_spark.core.progress import Silent
from lbh_spark.core.region import Regions
from lbh_spark.core.run import Run
from lbh_spark.core.threads import LocalEngine, available_cores
from lbh_spark.inputs import read_network
from lbh_spark.layout.links import embed_links
from lbh_spark.linkspace.settings import link_sampling
from lbh_spark.membership.translation import published_tau, start_of, translate
from lbh_spark.methods.linkblackhole import ALPHA
from lbh_spark.scales.choice import chosen, with_overlaps
from lbh_spark.scales.contest import winning_cover
from lbh_spark.scales.ladder import Rung, climb
from lbh_spark.search.sampler import Sampler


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
        for stage, cover in _stages(network.graph, Run(config, engine, Silent())):
            offsets, nodes = cover.members()
            names = network.names.take(nodes).to_pylist()
            yield stage, [names[start:end] for start, end in pairwise(offsets)]


def _stages(graph: Graph, run: Run) -> Iterator[tuple[str, Cover]]:
    sampler = Sampler(Regions.whole(graph, run.engine), True, run.config.seed)

    def ladder(labels: np.ndarray) -> list[Rung]:
        return climb(sampler.regions, labels, sampler.seed)

    def from_rung(rungs: list[Rung]) -> Cover:
        return chosen(rungs, sampler, partial(with_overlaps, sampler)).best.cover

    def contested(rungs: list[Rung], seeds: Cover, otherwise: Cover) -> Cover:
        winner = winning_cover(rungs, seeds, sampler)
        return winner.cover if winner else otherwise

    layout = embed_links(graph, link_sampling(run, ALPHA), run)
    clusters = cluster_links(graph, layout, run)
    yield "The published steps", translate(graph, clusters, published_tau(graph))
    start = start_of(graph, clusters)
    rungs = ladder(start.labels)
    best = max(rungs, key=attrgetter("merit"))
    yield "The rung of most merit", Cover.of_labels(best.partition.by_node)
    fitted = from_rung(rungs)
    yield "With overlaps", fitted
    yield "Against the link clusters: the default", contested(rungs, start.seeds, fitted)
    rungs = ladder(np.arange(graph.node_count, dtype=np.int32))
    fitted = from_rung(rungs)
    yield "No layout", fitted
    none = Cover(np.zeros_like(start.seeds.offsets), start.seeds.communities[:0])
    yield "No layout, but the cover search", contested(rungs, none, fitted)
