import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from lbh_spark.runtime.local import LocalEngine
from lbh_spark.steps.linkspace.sampling import (
    KEEP_ALL,
    Sampling,
    draw_sample,
    link_space_size,
    sample_sizes,
)
from lbh_spark.steps.linkspace.transform import build_link_space
from tests.support import clique, edge_lists, graph_of, planted, tie_weights


def pairs_of(graph):
    return list(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))


def ties_between_links(graph, sampling=KEEP_ALL, partitions=1):
    links = pairs_of(graph)
    ties = tie_weights(build_link_space(graph, sampling, LocalEngine(1, partitions)))
    return {(links[one], links[other]): weight for (one, other), weight in ties.items()}


def slow_link_space(graph):
    vectors = np.zeros((graph.node_count, graph.node_count))
    vectors[graph.src, graph.dst] = graph.weight if graph.weighted else 1
    vectors += vectors.T
    np.fill_diagonal(vectors, vectors.sum(axis=1) / graph.degrees)
    expected = {}
    for ends in nx.line_graph(nx.Graph(pairs_of(graph))).edges:
        one, other = (tuple(sorted(link)) for link in ends)
        i, j = vectors[list(set(one) ^ set(other))]
        expected[one, other] = expected[other, one] = i @ j / (i @ i + j @ j - i @ j)
    return expected


def test_example_1_of_the_paper_gives_three_eighths():
    i, j, k = 5, 6, 7
    graph = graph_of([(i, n) for n in (0, 1, 2, k)] + [(j, n) for n in (1, 2, 3, 4, k)])
    assert ties_between_links(graph)[(i, k), (j, k)] == 3 / 8


@given(edge_lists(), st.integers(1, 5), st.booleans())
def test_unsampled_link_space_is_the_weighted_line_graph(edges, partitions, weighted):
    graph = graph_of(edges)
    if weighted:
        graph = graph_of(edges, np.random.default_rng(0).uniform(0.1, 9, graph.link_count))
    found = ties_between_links(graph, partitions=partitions)
    assert found == pytest.approx(slow_link_space(graph), rel=1e-5)
    assert len(found) == 2 * link_space_size(graph.degrees)


@pytest.mark.parametrize("weighted", [False, True])
def test_searching_a_hub_gives_the_same_similarity_as_scanning_it(weighted):
    edges = [(150, n) for n in range(150)] + clique(range(3)) + [(3, 151), (4, 5)]
    graph = graph_of(edges, np.linspace(1, 5, len(edges) * weighted))
    assert ties_between_links(graph) == pytest.approx(slow_link_space(graph), rel=1e-5)


def test_a_sample_is_a_symmetric_subset_of_the_link_space_with_each_links_quota():
    graph = graph_of(planted(groups=3)[0])
    sampling = Sampling(2.0, 1.0, 5)
    whole, sample = ties_between_links(graph), ties_between_links(graph, sampling)
    assert sample.items() < whole.items()
    assert all((other, one) in sample for one, other in sample)
    neighbours, kept = (Counter(one for one, _ in ties) for ties in (whole, sample))
    quotas = {link: min(k, round(2 + math.log(k))) for link, k in neighbours.items()}
    assert sample_sizes(graph, sampling).tolist() == [quotas[link] for link in pairs_of(graph)]
    assert all(kept[link] >= quota for link, quota in quotas.items())
    assert len(sample) <= 2 * sum(quotas.values())


def test_every_subset_is_drawn_equally_often():
    taken, picks, seen = np.zeros(7, np.uint8), np.empty(3, np.int64), Counter()
    for link in range(20_000):
        draw_sample(1, link, 7, 3, taken, picks)
        seen[frozenset(picks.tolist())] += 1
    assert len(seen) == math.comb(7, 3)
    assert chisquare(list(seen.values())).pvalue > 0.001


def test_every_tie_of_a_clique_is_sampled_equally_often():
    graph, seen = graph_of(clique(range(6))), Counter()
    for seed in range(400):
        seen.update(t for t in ties_between_links(graph, Sampling(2.0, 0.0, seed)) if t[0] < t[1])
    assert len(seen) == 60
    assert chisquare(list(seen.values())).pvalue > 0.001


def test_a_hub_costs_only_its_sample():
    graph = graph_of([(0, leaf) for leaf in range(1, 100_001)])
    ties = build_link_space(graph, Sampling(1.0, 1.0, 0), LocalEngine())
    assert sum(ties.map(lambda rows: len(rows.targets))) <= 2 * 13 * 100_000


@given(edge_lists(), st.integers(2, 6))
def test_rows_come_in_the_same_order_for_any_partition_count(edges, partitions):
    graph, sampling = graph_of(edges), Sampling(1.0, 1.0, 3)
    whole, split = (ties_between_links(graph, sampling, count) for count in (1, partitions))
    assert list(whole.items()) == list(split.items())
