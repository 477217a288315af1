from itertools import combinations

import networkx
import numpy as np
import pytest
from hypothesis import given

from lbh_spark import detect
from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.hierarchy.cliques import cover_with_cliques
from lbh_spark.model.triangles import SAMPLE_NODES, Wedges, sample_wedges
from tests.support import as_sets, clique, edge_lists, graph_of, planted


@given(edge_lists(nodes=10))
def test_the_clique_cover_is_of_maximal_cliques_and_holds_every_link(edges):
    graph = graph_of(edges)
    links = set(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))
    offsets, members = cover_with_cliques(graph, np.argsort(graph.degrees, kind="stable"))
    cliques = [sorted(nodes.tolist()) for nodes in np.split(members, offsets[1:-1])]
    assert {pair for nodes in cliques for pair in combinations(nodes, 2)} == links
    for nodes in cliques:
        for other in set(range(graph.node_count)) - set(nodes):
            assert not set(combinations(sorted([*nodes, other]), 2)) <= links


@pytest.mark.parametrize("hubs", [1, 2])
def test_hubs_try_no_clique_among_their_neighbours_in_other_regions(hubs):
    edges = [(hub, other) for hub in range(hubs) for other in range(hub + 1, 2000)]
    _, members = cover_with_cliques(graph_of(edges), np.arange(hubs))
    assert set(members) <= set(range(hubs))


def test_closure_is_the_clustering_coefficient():
    edges = planted()[0]
    expected = networkx.average_clustering(networkx.Graph(edges.tolist()))
    wedges = Wedges(*sample_wedges(Adjacency.of(graph_of(edges)), SAMPLE_NODES))
    assert wedges.closure == pytest.approx(expected, abs=0.03)


def test_authors_are_grouped_by_field_and_their_papers_are_the_finest_level():
    rng = np.random.default_rng(0)
    # Each paper has two authors from its field's regulars, and three who write nothing else.
    papers = [
        [*(30 * (p % 10) + rng.choice(30, 2, replace=False)), *range(1000 + 3 * p, 1003 + 3 * p)]
        for p in range(600)
    ]
    edges = [edge for paper in papers for edge in clique(paper)]
    found = detect(edges)
    fields = [{author for paper in papers[field::10] for author in paper} for field in range(10)]
    assert all(any(set(group) <= field for field in fields) for group in found.communities)
    assert len(found.communities) < len(papers) / 2
    finest = detect(edges, level=len(found.run["levels"]) - 1)
    assert as_sets(finest.communities) == as_sets(papers)
