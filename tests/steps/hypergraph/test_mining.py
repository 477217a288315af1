import math
from collections import Counter
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.steps.hypergraph.mining import ALLOWANCE, Thresholds, mine_groups
from lbh_spark.steps.hypergraph.threshold import choose_cosine_threshold
from tests.support import clique, edge_lists, graph_of, planted


def mine_link_sets(graph, thresholds):
    offsets, links, cosines = mine_groups(graph, 0, graph.node_count, thresholds)
    pairs = list(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))
    groups = [frozenset(pairs[link] for link in links[a:b]) for a, b in pairwise(offsets)]
    assert len(set(groups)) == len(groups)
    return dict(zip(groups, cosines.tolist(), strict=True))


def networkx_of(graph):
    return nx.Graph(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))


@given(edge_lists(nodes=9), st.integers(1, 3), st.sampled_from([0.2, 0.5, 0.75, 1.0]))
def test_the_miner_finds_what_brute_force_finds(edges, support, cosine):
    graph = graph_of(edges)
    plain, expected = networkx_of(graph), {}
    for size in range(2, len(plain)):
        for pattern in combinations(plain, size):
            keystones = set.intersection(*(set(plain[node]) for node in pattern))
            closeness = len(keystones) / math.prod(map(plain.degree, pattern)) ** (1 / size)
            for keystone in keystones:
                if len(keystones) >= support and closeness >= cosine - 1e-9:
                    group = frozenset(tuple(sorted((node, keystone))) for node in pattern)
                    expected[group] = closeness
    assert mine_link_sets(graph, Thresholds(support, cosine, 10_000)) == pytest.approx(expected)


@given(edge_lists(nodes=20))
def test_no_group_holds_a_bridge_or_a_local_bridge_of_span_over_three(edges):
    graph = graph_of(edges)
    grouped = {link for group in mine_link_sets(graph, Thresholds(2, 0.01)) for link in group}
    weak = {
        (min(u, v), max(u, v)) for u, v, span in nx.local_bridges(networkx_of(graph)) if span > 3
    }
    assert weak >= {tuple(sorted(bridge)) for bridge in nx.bridges(networkx_of(graph))}
    assert not weak & grouped


def test_a_large_clique_stays_within_the_allowance_and_all_its_links_are_grouped():
    graph = graph_of(clique(range(60)))
    groups = mine_link_sets(graph, Thresholds(2, 0.5))
    sizes = Counter(map(len, groups))
    assert sum(n * math.comb(size, 2) for size, n in sizes.items()) <= ALLOWANCE * len(graph.links)
    assert len(set().union(*groups)) == graph.link_count


def test_the_threshold_falls_as_the_graph_gets_noisier():
    clean, noisy = (graph_of(planted(outside=outside)[0]) for outside in (0.001, 0.1))
    assert choose_cosine_threshold(clean, 2, 0) > choose_cosine_threshold(noisy, 2, 0)
    grouped = mine_groups(
        noisy, 0, noisy.node_count, Thresholds(2, choose_cosine_threshold(noisy, 2, 0))
    ).links
    assert len(np.unique(grouped)) > 0.6 * noisy.link_count
