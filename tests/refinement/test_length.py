from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from lbh_spark.refinement.cliques import clique_cover, closure
from lbh_spark.refinement.merging import merged

from lbh_spark.engines.local import LocalEngine
from lbh_spark.refinement.blocks import unevenness
from lbh_spark.refinement.length import description_length
from lbh_spark.refinement.model import Evidence
from tests.support import as_sets, clique, cover_of, edge_lists, graph_of, members_of, planted


@pytest.fixture(scope="module")
def known():
    edges, truth = planted()
    return Evidence.of(graph_of(edges)), [sorted(group) for group in truth]


def test_the_truth_is_shorter_than_a_coarser_finer_or_shuffled_cover(known):
    evidence, truth = known
    order = np.random.default_rng(0).permutation(len(evidence.degrees))
    rivals = [
        [truth[0] + truth[1], *truth[2:]],
        [truth[0][:12], truth[0][12:], *truth[1:]],
        [order[group] for group in truth],
    ]
    shortest = description_length(evidence, cover_of(truth))
    assert all(description_length(evidence, cover_of(rival)) > shortest for rival in rivals)


@pytest.mark.parametrize("shared", [0, 6, 12])
def test_merging_joins_the_halves_of_a_community_and_nothing_else(known, shared):
    evidence, truth = known
    halves = [half for group in truth for half in (group[: 12 + shared], group[12 - shared :])]
    once = merged(evidence, cover_of(halves), LocalEngine())
    assert as_sets(members_of(once)) == as_sets(truth)
    assert merged(evidence, once, LocalEngine()).community_count == len(truth)


def test_only_uneven_dealings_between_blocks_save_anything():
    rng, blocks = np.random.default_rng(0), [range(20 * b, 20 * b + 20) for b in range(10)]

    def saving(between):
        chance = [
            (u, v, 0.5 if u // 20 == v // 20 else between(u, v)) for u, v in clique(range(200))
        ]
        graph = graph_of([(u, v) for u, v, p in chance if rng.random() < p])
        return unevenness(Evidence.of(graph), cover_of(blocks)) / graph.link_count

    assert saving(lambda u, v: 0.02) < 0.01
    assert saving(lambda u, v: 0.001 + 0.18 * (u // 40 == v // 40)) > 0.3


@given(edge_lists(nodes=10))
def test_the_clique_cover_is_of_maximal_cliques_and_holds_every_link(edges):
    graph = graph_of(edges)
    links = set(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))
    cliques = members_of(clique_cover(graph))
    assert {pair for nodes in cliques for pair in combinations(nodes, 2)} == links
    for nodes in cliques:
        for other in set(range(graph.node_count)) - set(nodes):
            assert not set(combinations(sorted([*nodes, other]), 2)) <= links


def test_closure_is_the_clustering_coefficient():
    import networkx

    edges = planted()[0]
    expected = networkx.average_clustering(networkx.Graph(edges.tolist()))
    assert closure(graph_of(edges)) == pytest.approx(expected, abs=0.03)
