import networkx as nx
import pytest
from hypothesis import given

from lbh_spark.runtime.local import LocalEngine
from lbh_spark.steps.linkspace.structural import structural_similarity
from tests.support import edge_lists, graph_of


@given(edge_lists(nodes=15))
def test_similarity_is_the_cosine_of_closed_neighbourhoods(edges):
    graph = graph_of(edges)
    links = list(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))
    closed = {node: {node, *near} for node, near in nx.Graph(links).adj.items()}
    expected = [
        len(closed[u] & closed[v]) / (len(closed[u]) * len(closed[v])) ** 0.5 for u, v in links
    ]
    assert structural_similarity(graph, LocalEngine(1, 3)).tolist() == pytest.approx(expected)
