import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.batches import BATCH_SIZE, make_batches, split_into_components
from tests.support import as_sets, edge_lists, graph_of


@given(edge_lists(), st.integers(0, 99))
def test_each_label_splits_into_its_components_and_batches_keep_their_shape(edges, seed):
    graph = graph_of(edges)
    labels = np.random.default_rng(seed).integers(-1, 3, graph.link_count, dtype=np.int32)
    expected = []
    for label in range(3):
        links = np.flatnonzero(labels == label)
        slow = nx.Graph([(graph.src[link], graph.dst[link]) for link in links])
        for nodes in nx.connected_components(slow):
            expected.append([link for link in links if graph.src[link] in nodes])
    components = split_into_components(graph, labels)
    assert as_sets(np.flatnonzero(components == p) for p in range(components.max() + 1)) == as_sets(
        expected
    )
    for links, batch in make_batches(graph, components):
        for index, (start, end) in enumerate(zip(batch.planes, batch.planes[1:], strict=False)):
            own = graph_of(
                zip(graph.src[links[start:end]], graph.dst[links[start:end]], strict=True)
            )
            assert (batch.src[start:end] - batch.node_planes[index] == own.src).all()
            assert (batch.dst[start:end] - batch.node_planes[index] == own.dst).all()


def test_a_large_component_has_a_batch_to_itself():
    graph = graph_of([(0, 1), *((n, n + 1) for n in range(2, BATCH_SIZE + 2)), (-2, -1)])
    components = split_into_components(graph, np.zeros(graph.link_count, np.int32))
    assert [len(links) for links, _ in make_batches(graph, components)] == [2, BATCH_SIZE]
