"""The ordinary tables of a data pipeline: payments, matches, hits, and nodes with no edge."""

import networkx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from lbh_spark import InputError, Result, detect, evaluate
from lbh_spark.cli import main
from lbh_spark.config import Config
from lbh_spark.io import read as read
from lbh_spark.io.read.rows.weights import Pooling, invert_distances, pool_weights
from tests.support import as_sets, clique, write_edges

GROUPS = np.arange(60).reshape(6, 10).tolist()
PAIRS = [*clique(range(5)), *clique(range(5, 10)), (4, 5)]


def network(source, **options):
    return read.read_network(source, Config(**options), None)


def payments():
    rng = np.random.default_rng(0)
    payers = rng.integers(60, size=6000)
    near = payers // 10 * 10 + rng.integers(10, size=6000)
    return np.column_stack(
        (payers, np.where(rng.random(6000) < 0.7, near, rng.integers(60, size=6000)))
    )


def hits(near, far):
    rng = np.random.default_rng(0)
    pairs = [(u, v) for u, v in clique(range(60)) if u // 10 == v // 10 or rng.random() < 0.4]
    return [(u, v, (near if u // 10 == v // 10 else far)(rng.random())) for u, v in pairs]


def test_repeats_become_weights_when_asked_and_are_pointed_out_otherwise():
    counted = detect(payments(), count_repeats=True)
    assert as_sets(counted.communities) == as_sets(GROUPS) and not counted.run["notes"]
    assert "--count-repeats makes them the weights" in network(payments()).notes[0]


@pytest.mark.parametrize("copies", [1, 4])
def test_even_repeats_get_no_note(copies):
    both = [*PAIRS, *(pair[::-1] for pair in PAIRS[1:])]
    assert network(both * copies).notes == ()


@pytest.mark.parametrize(
    "options", [{}, {"count_repeats": True}, {"distances": True, "weight_column": "3"}]
)
def test_executors_pool_rows_as_the_driver_does(spark, tmp_path, monkeypatch, options):
    rows = [(u, v, at % 7 * (u // 10 != v // 10)) for at, (u, v) in enumerate(payments().tolist())]
    path = write_edges(tmp_path / "rows.txt", rows)
    monkeypatch.setattr(read, "FEW_ROWS", 0)
    ours, theirs = detect(path, engine="local", **options), detect(path, spark=spark, **options)
    assert theirs.to_pandas().equals(ours.to_pandas()) and theirs.run["notes"] == ours.run["notes"]


@pytest.mark.parametrize(
    ("near", "far"),
    [
        (lambda r: 10 ** (-70 - 400 * r), lambda r: 10 ** (-9 * r)),
        (lambda r: -70 - 200 * r, lambda r: -9 * r),
        (lambda r: 1e200 * r, lambda r: 1e250 * (1 + r)),
    ],
    ids=["e-values", "logarithms", "vast"],
)
def test_distances_of_any_size(near, far, tmp_path):
    path = write_edges(tmp_path / "hits.txt", hits(near, far))
    for source in (path, hits(near, far)):
        found = detect(source, engine="local", weight_column="3", distances=True)
        assert as_sets(found.communities) == as_sets(GROUPS) and found.run["edges"] == len(
            hits(near, far)
        )


def test_a_matrix_of_distances_keeps_its_zeros():
    groups, noise = np.arange(30) // 10, np.random.default_rng(0).integers(2, size=(30, 30))
    found = detect(9 * (groups[:, None] != groups) + noise * noise.T, distances=True)
    assert (
        found.run["edges"] == 435
        and evaluate(found, truth=np.arange(30).reshape(3, 10))["onmi"] > 0.99
    )


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(FINITE, min_size=2), st.booleans())
def test_any_finite_weights_keep_their_order(values, distances):
    values = np.sort(values if distances else np.abs(values) + 5e-324)
    given = invert_distances(values) if distances else values
    weights = pool_weights(np.arange(len(values)), given, Pooling(closest=distances))[1]
    assert np.isfinite(weights).all() and (weights > 0).all()
    assert (np.diff(weights) * (-1 if distances else 1) >= 0).all()


def test_the_least_of_a_repeated_distance_counts():
    graph = network(
        [(0, 1, 9), (1, 0, 0), (1, 2, 1), (1, 2, 1)], weight_column="3", distances=True
    ).graph
    assert graph.weight[0] > graph.weight[1] == 1


def test_distances_read_as_weights_are_ignored_aloud(tmp_path, capsys):
    path = write_edges(tmp_path / "hits.txt", hits(lambda r: r + 0.1, lambda r: r + 5))
    flags = ["--weight-column", "3", "--engine", "local", "--output", str(tmp_path / "out")]
    assert main(["detect", path, *flags]) == 0
    assert "weights  ignored" in capsys.readouterr().out
    assert "give --distances" in str(Result.load(tmp_path / "out").run["notes"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distances": True}, "--distances needs --weight-column"),
        ({"count_repeats": True, "weight_column": "3"}, "--count-repeats contradicts"),
    ],
)
def test_flags_about_weights_that_make_no_sense_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        detect(PAIRS, **options)


@pytest.mark.parametrize("form", ["csv", "parquet", "pandas"])
@pytest.mark.parametrize(
    "header",
    [
        "match_weight,match_probability,unique_id_l,unique_id_r",
        "score,sim,left_record,right_record",
        "p,q,ltable_id,rtable_id",
        "bits,identity,qseqid,sseqid",
        "fee,amount,account,counterparty",
    ],
)
def test_score_columns_are_not_nodes(header, form, tmp_path):
    rows = [(5 + at / 7, 0.9 + at / 1000, f"r{u}", f"r{v}") for at, (u, v) in enumerate(PAIRS)]
    source = frame = pd.DataFrame(rows, columns=header.split(","))
    if form != "pandas":
        getattr(frame, f"to_{form}")(source := tmp_path / "matches", index=False)
    assert network(source).names.to_pylist() == [f"r{n}" for n in range(10)]


def test_two_keys_named_alike_are_a_header(tmp_path):
    rows = [("unique_id_l", "unique_id_r"), *((f"r{u}", f"r{v}") for u, v in PAIRS)]
    assert len(network(write_edges(tmp_path / "matches", rows)).names) == 10


def test_scores_are_known_without_a_header_and_ratings_are_not_taken_for_users(tmp_path):
    scored = [(0.5 + at / 100, u, v) for at, (u, v) in enumerate(PAIRS)]
    assert len(network(write_edges(tmp_path / "scored", scored)).names) == 10
    rated = [(1 + at % 4, 100 + at, 1 + at % 5) for at in range(30)]
    assert len(network(write_edges(tmp_path / "rated", rated)).names) == 34


def with_lone_nodes():
    graph = networkx.Graph()
    graph.add_nodes_from(range(13))
    graph.add_edges_from(PAIRS)
    return graph


@pytest.mark.parametrize("form", ["graphml", "gexf", "gml", "pajek", "adjlist", "bare", "mtx"])
def test_a_file_that_lists_nodes_loses_none(form, tmp_path, capsys):
    path, lines = tmp_path / f"graph.{form}", "".join(f"{u + 1} {v + 1}\n" for u, v in PAIRS)
    if form in ("bare", "mtx"):
        header = "%%MatrixMarket matrix coordinate pattern general\n13 13 21\n"
        path.write_text((header if form == "mtx" else "*Vertices 13\n*Edges\n") + lines)
    else:
        getattr(networkx, f"write_{form}")(with_lone_nodes(), path)
    assert main(["inspect", str(path)]) == 0
    assert main(["detect", str(path), "--engine", "local", "--output", str(tmp_path / "out")]) == 0
    said = capsys.readouterr().out
    assert "10, and 3 isolated" in said and "and 3 isolated nodes" in said
    assert len(Result.load(tmp_path / "out").to_pandas("isolated")) == 3


@pytest.mark.parametrize(
    "convert", [networkx.Graph, networkx.to_scipy_sparse_array, networkx.to_numpy_array]
)
def test_isolated_nodes_stay_in_a_stored_result_and_its_exports(convert, tmp_path):
    detect(convert(with_lone_nodes()), output=(out := tmp_path / "out"))
    result = Result.load(out)
    assert result.run["isolated_nodes"] == 3 and result.communities_of(12) == []
    assert set(result.to_networkx()) == set(range(13))
    for name in ("a.csv", "a.graphml", "a.gexf"):
        assert main(["export", str(out), "--output", str(tmp_path / name)]) == 0
    assert set(pd.read_csv(tmp_path / "a.csv")["node"]) == set(range(13))
    assert len(networkx.read_graphml(tmp_path / "a.graphml")) == 13
    assert len(networkx.read_gexf(tmp_path / "a.gexf")) == 13
    again = detect(PAIRS, previous=out, output=out, overwrite=True)
    assert again.run["isolated_nodes"] == 0 and not (out / "isolated").exists()


def test_an_empty_row_is_isolated_though_its_column_is_not():
    found = network(sparse.coo_array(np.array([[1, 1, 0], [0, 0, 0]])), bipartite=True)
    assert found.isolated.names.to_pylist() == ["source:1", "target:2"]


def test_a_header_that_declares_billions_of_nodes_is_only_counted(tmp_path):
    (tmp_path / "graph.net").write_text("*Vertices 2000000000\n*Edges\n1 2\n")
    assert network(tmp_path / "graph.net").isolated.total == 2_000_000_000 - 2


def test_a_graphframe_keeps_its_isolated_vertices(graphframes):
    from graphframes import GraphFrame

    edges = graphframes.createDataFrame(PAIRS, "src long, dst long")
    result = detect(GraphFrame(graphframes.range(13), edges))
    assert result.run["isolated_nodes"] == 3 and result.to_graphframe().vertices.count() == 13


@pytest.mark.parametrize("sizes", [[2, 3, 4, 5] * 40, [7, 9, 4] * 30, [8, *[3] * 90]])
@pytest.mark.parametrize("stars", [False, True])
def test_many_small_trees_raise_no_alarm(sizes, stars, caplog):
    rng, firsts = np.random.default_rng(0), np.cumsum([0, *sizes])
    edges = [
        (first + (0 if stars else rng.integers(node)), first + node)
        for first, size in zip(firsts, sizes, strict=False)
        for node in range(1, size)
    ]
    found = detect(edges)
    assert len(found.communities) == len(sizes) and found.run["better_than_chance"]
    assert not found.run["notes"] and not caplog.records
