"""The description length, and the greedy search that shortens it."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.partitions.leiden import run_leiden, shorten_by_moves
from lbh_spark.model.description_length import description_lengths, nats_saved
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import INSIDE
from lbh_spark.model.triangles import count_triangles
from lbh_spark.runtime.kernels.arrays import renumber, segment_ids
from lbh_spark.runtime.local import LocalEngine
from tests.support import as_sets, clique, cover_of, edge_lists, graph_of, members_of, planted


@pytest.fixture(scope="module")
def known():
    edges, truth = planted()
    return Regions.whole(graph_of(edges), LocalEngine()), [sorted(group) for group in truth]


def test_the_truth_is_shorter_than_a_coarser_finer_or_shuffled_cover(known):
    regions, truth = known
    order = np.random.default_rng(0).permutation(regions.node_count)
    rivals = [
        [truth[0] + truth[1], *truth[2:]],
        [truth[0][:12], truth[0][12:], *truth[1:]],
        [order[group] for group in truth],
    ]
    shortest, *others = description_lengths(regions, [cover_of(it) for it in (truth, *rivals)])
    assert min(others) > shortest


def test_one_community_of_all_nodes_saves_nothing(known):
    regions, _ = known
    assert nats_saved(regions, cover_of([range(regions.node_count)])) == pytest.approx(0)


def test_the_search_joins_the_halves_of_a_community_and_nothing_else():
    rng = np.random.default_rng(0)
    chance = {True: 0.45, False: 0.01}
    edges = [(u, v) for u, v in clique(range(192)) if rng.random() < chance[u // 24 == v // 24]]
    halves = np.arange(192, dtype=np.int32) // 12
    quotient = QuotientGraph.of(Adjacency.of(graph_of(edges))).contract(halves)
    found = shorten_by_moves(quotient, np.arange(16, dtype=np.int32), 0)[halves]
    assert as_sets(members_of(Cover.of_labels(found))) == as_sets(np.arange(192).reshape(8, 24))


@pytest.mark.parametrize("resolution", [0.5, 1, 4])
def test_proposals_come_near_the_modularity_of_leiden(resolution):
    import igraph

    graph = graph_of(planted(groups=20, inside=0.25, outside=0.01)[0])
    peer = igraph.Graph(edges=np.column_stack((graph.src, graph.dst)))
    nodes, labels = (
        QuotientGraph.of(Adjacency.of(graph)),
        np.arange(graph.node_count, dtype=np.int32),
    )
    for seed in range(3):
        labels = run_leiden(nodes, labels, resolution, seed)
    theirs = peer.community_leiden("modularity", resolution=resolution).membership
    ours, theirs = (peer.modularity(each, resolution=resolution) for each in (labels, theirs))
    assert ours > theirs - 0.01


@given(edge_lists(), st.integers(1, 5), st.integers(0, 99))
def test_contracting_keeps_every_link_and_total(edges, count, seed):
    graph = graph_of(edges)
    labels = renumber(np.random.default_rng(seed).integers(count, size=graph.node_count))
    nodes = QuotientGraph.of(Adjacency.of(graph))
    coarse = nodes.contract(labels)
    expected = np.zeros((coarse.size, coarse.size))
    np.add.at(expected, (labels[graph.src], labels[graph.dst]), 1)
    found = np.diag(2 * coarse.statistics[:, INSIDE])
    np.add.at(found, (segment_ids(coarse.offsets), coarse.neighbours), coarse.weights)
    assert (found == expected + expected.T).all()
    assert (coarse.statistics == nodes.statistics_by(labels)).all()


@given(edge_lists(nodes=9), st.integers(0, 99))
def test_triangles_are_counted_by_the_product_of_their_weights(edges, seed):
    plain = graph_of(edges)
    graph = graph_of(edges, np.random.default_rng(seed).uniform(0.1, 1, plain.link_count))
    weights = dict(zip(zip(graph.src, graph.dst, strict=True), graph.weight, strict=True))
    expected = np.zeros(graph.node_count)
    for three in combinations(range(graph.node_count), 3):
        expected[list(three)] += math.prod(weights.get(pair, 0) for pair in clique(three))
    assert count_triangles(Adjacency.of(graph), 0) == pytest.approx(expected, rel=1e-5)
