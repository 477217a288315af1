import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.network import Network
from lbh_spark.io.read.rows.hashes import hash_names
from lbh_spark.io.results.signatures import count_changes, sign_nodes
from lbh_spark.runtime.local import LocalEngine
from tests.support import edge_lists, graph_of


def sign(edges):
    names = sorted({node for edge in edges for node in edge})
    network = Network(graph_of(edges), pa.array(names, pa.int64()), {})
    return dict(zip(names, sign_nodes(network, LocalEngine()), strict=True))


def neighbours(edges, node):
    return {other for edge in edges if node in edge for other in edge}


@given(st.lists(st.integers(-(2**63), 2**63 - 1) | st.sampled_from([-(2**63), 0, 10]), min_size=1))
def test_an_integer_hashes_as_its_text(values):
    text = pa.array(list(map(str, values)), pa.large_string())
    assert (hash_names(pa.array(values, pa.int64())) == hash_names(text)).all()


@given(edge_lists(), edge_lists(20))
def test_a_node_has_changes_exactly_if_its_neighbours_differ(edges, more):
    later = edges[1:] + more[:3]
    before, after = sign(edges), sign(later)
    for node in before.keys() & after.keys():
        changed = count_changes(before[node][None], after[node][None])[0] > 0
        assert changed == (neighbours(edges, node) != neighbours(later, node))


@pytest.mark.parametrize("lost", [1, 5, 25])
def test_the_changes_are_counted_about_right(lost):
    edges = [(hub, 1000 * hub + leaf) for hub in range(1, 101) for leaf in range(60)]
    signed = sign(edges), sign([edge for edge in edges if edge[1] % 1000 >= lost])
    before, after = (np.array([own[hub] for hub in range(1, 101)]) for own in signed)
    assert count_changes(before, after).mean() == pytest.approx(lost, rel=0.15)
