import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from lbh_spark.evaluation.measures.fit import modularity
from lbh_spark.graph.cover import Cover
from tests.support import edge_lists, graph_of


@given(edge_lists(nodes=15))
def test_on_a_partition_it_is_newmans_modularity(edges):
    graph = graph_of(edges)
    nodes = np.arange(graph.node_count)
    plain = nx.Graph(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))
    expected = nx.community.modularity(plain, [set(nodes[n::2].tolist()) for n in range(2)])
    assert modularity(graph, Cover.from_pairs(len(nodes), nodes, nodes % 2)) == pytest.approx(
        expected, abs=1e-9
    )
