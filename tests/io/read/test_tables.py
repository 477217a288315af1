import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.errors import InputError
from tests.support import edge_lists, graph_of


def same_graph(left, right):
    return all(map(np.array_equal, left, right))


@given(edge_lists())
def test_every_form_of_the_same_edges_gives_the_same_graph(read, tmp_path, edges):
    sources, targets = zip(*edges, strict=True)
    pq.write_table(pa.table({"dst": sources, "src": targets}), tmp_path / "edges.parquet")
    forms = [
        edges[::-1],
        np.array(edges, np.uint8),
        np.array(edges, float),
        np.array(edges).astype(str),
        tmp_path / "edges.parquet",
        "from to\n" + "".join(f"{v} {u}\n" for u, v in edges),
    ]
    assert all(same_graph(read(form).graph, graph_of(edges)) for form in forms)


def test_digits_typed_as_text_stay_text_in_numeric_order(read):
    assert read([("10", "9")]).names.to_pylist() == ["9", "10"]


@given(st.permutations([1e16, 1.0, 1.0, 0.1, 3.0]))
def test_summed_weights_do_not_depend_on_row_order(read, weights):
    network = read([(2**60 + 1, 2, weight) for weight in weights], weight_column="3")
    assert network.graph.weight.tolist() == [np.float32(1e16)]
    assert network.names.to_pylist() == [2, 2**60 + 1]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "no edges"),
        ([(1, 2), (3,)], "row 2"),
        ([(1, 2), (3, None)], "row 2.*missing"),
        ([("a", "b"), ("c", float("nan"))], "row 2.*missing"),
        ([(1, 2**160)], "neither text nor an integer"),
        (np.array([[1, 2.5]]), "row 1.*2.5"),
        (np.ones((2, 9)), "shape"),
        ({1: 2}, "dict"),
    ],
)
def test_what_is_no_edge_array_is_refused(read, source, message):
    with pytest.raises(InputError, match=message):
        read(source)


def test_a_null_in_parquet_is_a_bad_row(read, pairs, tmp_path):
    path = tmp_path / "edges.parquet"
    pq.write_table(
        pa.table({"a": pa.array(["x", None]).dictionary_encode(), "b": ["NA", "y"]}), path
    )
    with pytest.raises(InputError, match=r"edges.parquet, row 2"):
        read(path)
    assert pairs(read(path, skip_bad_lines=True)) == [("NA", "x")]
