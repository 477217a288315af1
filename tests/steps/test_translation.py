from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.steps.translation import published_tau, translate, translate_at
from tests.support import clique, edge_lists, graph_of


@given(edge_lists(), st.sampled_from([0, 0.25, 0.5]), st.integers(0, 99))
def test_a_node_joins_the_communities_that_hold_more_than_tau_of_its_links(edges, tau, seed):
    graph = graph_of(edges)
    labels = np.random.default_rng(seed).integers(-1, 4, graph.link_count, dtype=np.int32)
    held = Counter(zip([*graph.src, *graph.dst], [*labels, *labels], strict=True))
    expected = [
        (n, c) for (n, c), count in held.items() if c >= 0 and count / graph.degrees[n] > tau
    ]
    cover = translate(graph, labels, tau)
    assert list(zip(cover.nodes, cover.communities, strict=True)) == sorted(expected)


def test_communities_are_numbered_largest_first_and_belonging_is_a_share_of_links():
    graph = graph_of(clique(range(3)) + clique(range(2, 6)))
    found = translate_at(graph, np.int32([0] * 3 + [1] * 6), 0.1)
    assert found.links.tolist() == [1] * 3 + [0] * 6
    assert found.belonging == pytest.approx([1, 1, 0.6, 0.4, 1, 1, 1])


def test_tau_is_a_hundredth_of_the_mean_degree_until_the_cap():
    assert published_tau(graph_of(clique(range(11)))) == pytest.approx(0.1)
    assert published_tau(graph_of(clique(range(200)))) == 0.3
