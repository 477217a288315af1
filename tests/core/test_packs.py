import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.core.packs import PACK_SIZE, connected_parts, packs
from tests.support import as_sets, edge_lists, graph_of


@given(edge_lists(), st.integers(0, 99))
def test_parts_are_the_components_of_each_label_and_packs_keep_their_shape(edges, seed):
    graph = graph_of(edges)
    labels = np.random.default_rng(seed).integers(-1, 3, graph.link_count, dtype=np.int32)
    expected = []
    for label in range(3):
        links = np.flatnonzero(labels == label)
        slow = nx.Graph([(graph.src[link], graph.dst[link]) for link in links])
        for nodes in nx.connected_components(slow):
            expected.append([link for link in links if graph.src[link] in nodes])
    parts = connected_parts(graph, labels)
    assert as_sets(np.flatnonzero(parts == p) for p in range(parts.max() + 1)) == as_sets(expected)
    for links, pack in packs(graph, parts):
        for part, (start, end) in enumerate(zip(pack.planes, pack.planes[1:], strict=False)):
            own = graph_of(
                zip(graph.src[links[start:end]], graph.dst[links[start:end]], strict=True)
            )
            assert (pack.src[start:end] - pack.node_planes[part] == own.src).all()
            assert (pack.dst[start:end] - pack.node_planes[part] == own.dst).all()


def test_a_large_part_has_a_pack_to_itself():
    graph = graph_of([(0, 1), *((n, n + 1) for n in range(2, PACK_SIZE + 2)), (-2, -1)])
    parts = connected_parts(graph, np.zeros(graph.link_count, np.int32))
    assert [len(links) for links, _ in packs(graph, parts)] == [2, PACK_SIZE]
