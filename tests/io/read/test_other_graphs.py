"""Files that could be taken for another graph: each is read right, or refused by name."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.neighbors import kneighbors_graph

from lbh_spark import InputError
from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read import read_network
from tests.support import edge_lists

GRAPH = nx.gnm_random_graph(40, 120, seed=0)
SAVED = {"plain": ("\n", "utf-8"), "windows": ("\r\n", "utf-8-sig"), "wide": ("\r\n", "utf-16")}
as_saved = pytest.mark.parametrize("saved", SAVED)


def read(source, **options):
    return read_network(source, ReadOptions(**options), None)


def read_lines(folder, lines, saved="plain", **options):
    end, encoding = SAVED[saved]
    (folder / "graph").write_bytes("".join(line + end for line in lines).encode(encoding))
    return read(folder / "graph", **options)


def list_links(network):
    names, graph = network.names.to_pylist(), network.graph
    weights = graph.weight.tolist() or [1] * graph.link_count
    rows = zip(graph.src, graph.dst, weights, strict=True)
    return {frozenset((names[src], names[dst])): weight for src, dst, weight in rows}


def expect_links(edges):
    return {frozenset(edge[:2]): [*edge, 1][2] for edge in edges}


def test_negative_weights_are_left_out_and_counted(tmp_path):
    lines = ["source,target,weight", "a,b,2", "b,c,-1", "c,d,0.5"]
    matrix = np.array([[0, 2, 0, 0], [2, 0, -1, 0], [0, -1, 0, 0.5], [0, 0, 0.5, 0]])
    signed = nx.from_numpy_array(matrix)
    nx.write_graphml(signed, tmp_path / "xml")
    read_lines(tmp_path, lines)
    for source in (tmp_path / "graph", tmp_path / "xml", pd.read_csv(tmp_path / "graph"), signed):
        network = read(source, weight_column="weight")
        assert (sorted(network.graph.weight), network.dropped["negative_weights"]) == ([0.5, 2], 1)
        assert "is often negative" in read(source).notes[-1]
    assert read(matrix).dropped["negative_weights"] == 1


@given(edge_lists(), st.booleans())
def test_a_note_counts_the_pairs_that_are_listed_both_ways(edges, weighted):
    pairs = set(map(frozenset, edges))
    mutual = len({frozenset(edge) for edge in edges if edge[::-1] in edges})
    rows = [(*edge, 1.5) for edge in edges] if weighted else edges
    notes = read(pd.DataFrame(rows), weight_column="3" if weighted else None).notes
    said = any(f"direction is ignored: {mutual / len(pairs):.0%}" in note for note in notes)
    assert said == (2 <= mutual <= len(pairs) - 2)


def test_follower_and_followed_are_a_header(tmp_path):
    assert list_links(read_lines(tmp_path, ["follower,followed", "a,b"])) == expect_links(["ab"])


def test_an_end_may_be_several_columns(tmp_path, spark):
    columns = ["source_dataset_l", "unique_id_l", "source_dataset_r", "unique_id_r"]
    frame = pd.DataFrame([("crm", 1, "web", 1), ("a:b", 2, "web", 1)], columns=columns)
    ends = {"source_column": ",".join(columns[:2]), "target_column": ",".join(columns[2:])}
    frame.to_csv(tmp_path / "csv", index=False)
    frame.to_parquet(tmp_path / "parquet")
    frame.to_json(tmp_path / "json", orient="records", lines=True)
    for source in (*tmp_path.iterdir(), frame, spark.createDataFrame(frame)):
        for session in (None, spark):
            network = read_network(source, ReadOptions(**ends), session)
            assert network.names.to_pylist() == ["a\\:b:2", "crm:1", "web:1"]
    with pytest.raises(InputError, match="--source-column source_dataset_l,unique_id_l"):
        read(tmp_path / "csv")
    with pytest.raises(InputError, match="equally many"):
        read(frame, source_column=ends["source_column"], target_column=columns[3])


@pytest.mark.parametrize(
    ("row", "ends"),
    [
        ("{time} {u} {v}", "23"),
        ("{time}\t{u}\t{v}\tclass{kind}\tclass{kind}", "23"),
        ("2024-01-{day:02},{u},{v}", "23"),
        ("{layer} {u} {v} 1", "23"),
        ("{u} {layer} {v} {layer} 1", "13"),
    ],
)
def test_a_column_of_times_or_layers_is_no_node(tmp_path, row, ends):
    lines = [
        row.format(
            time=1353300000 + 20 * (at // 3), day=at // 9 + 1, u=u, v=v, layer=layer, kind=u % 5
        )
        for layer in (1, 2)
        for at, (u, v) in enumerate(GRAPH.edges)
    ]
    try:
        network = read_lines(tmp_path, lines)
    except InputError as error:
        assert f"--source-column {ends[0]} --target-column {ends[1]}," in str(error)
        network = read_lines(tmp_path, lines, source_column=ends[0], target_column=ends[1])
    assert list_links(network) == expect_links(GRAPH.edges)


def test_weights_and_times_after_the_ends_are_no_reason_to_refuse(tmp_path):
    rng = np.random.default_rng(0)
    for third in (rng.integers(1, 40, 120), 1353300000 + np.arange(120), rng.random(120)):
        lines = [f"{u} {v} {last}" for (u, v), last in zip(GRAPH.edges, third, strict=True)]
        assert list_links(read_lines(tmp_path, lines * 3)) == expect_links(GRAPH.edges)


@as_saved
@pytest.mark.parametrize("weighted", [False, True])
def test_metis_is_read(tmp_path, saved, weighted):
    graph = nx.relabel_nodes(GRAPH, lambda node: node + 2)
    graph.add_node(1)
    lists = (
        "  ".join(f"{other} {node + other}" if weighted else str(other) for other in graph[node])
        for node in sorted(graph)
    )
    lines = ["% made up", "41 120" + " 001" * weighted, *lists]
    network = read_lines(tmp_path, lines, saved, weight_column="weight" if weighted else None)
    expected = [(u, v, u + v if weighted else 1) for u, v in graph.edges]
    assert (list_links(network), network.isolated.total) == (expect_links(expected), 1)
    with pytest.raises(InputError, match="may be truncated"):
        read_lines(tmp_path, lines[:-9], input_format="metis")


@as_saved
@pytest.mark.parametrize("indent", [None, 2])
def test_node_link_json_is_read(tmp_path, saved, indent):
    names = [{"name": f"é{node}"} for node in GRAPH]
    links = [{"source": u, "target": v} for u, v in GRAPH.edges]
    nested = {
        "nodes": [{"data": {"id": n}} for n in GRAPH],
        "edges": [{"data": it} for it in links],
    }
    forms = [nx.node_link_data(GRAPH, edges=key) for key in ("links", "edges")] + [
        {"elements": nested}
    ]
    for form in forms:
        lines = json.dumps(form, indent=indent).splitlines()
        assert list_links(read_lines(tmp_path, lines, saved)) == expect_links(GRAPH.edges)
    lines = json.dumps({"nodes": names, "links": links}, indent=indent, ensure_ascii=False)
    expected = expect_links((f"é{u}", f"é{v}") for u, v in GRAPH.edges)
    assert list_links(read_lines(tmp_path, lines.splitlines(), saved)) == expected
    with pytest.raises(InputError, match="truncated"):
        read_lines(tmp_path, lines[:-20].splitlines())


def test_scipys_npz_is_read(tmp_path):
    sparse.save_npz(tmp_path / "a.npz", nx.to_scipy_sparse_array(GRAPH))
    assert list_links(read(tmp_path / "a.npz")) == expect_links(GRAPH.edges)
    np.savez(tmp_path / "b.npz", edges=np.eye(3))
    with pytest.raises(InputError, match="no sparse matrix"):
        read(tmp_path / "b.npz")


@as_saved
@pytest.mark.parametrize("header", ['"from" "to" "weight"', '"V1" "V2" "V3"'])
def test_a_table_of_r_is_read(tmp_path, saved, header):
    lines = [header, *(f'"{at}" {u} {v} 3' for at, (u, v) in enumerate(GRAPH.edges, 1))]
    assert list_links(read_lines(tmp_path, lines, saved)) == expect_links(GRAPH.edges)


@as_saved
@pytest.mark.parametrize("form", ["mash", "diagonal", "upper", "r"])
def test_a_triangle_of_distances_is_read(tmp_path, saved, form):
    def row(node, others):
        return " ".join([f"g{node}", *(str(2.0 ** -(node + it) * (node != it)) for it in others)])

    lines = {
        "mash": ["  8", *(row(node, range(node)) for node in range(8))],
        "diagonal": [row(node, range(node + 1)) for node in range(8)],
        "upper": [row(node, range(node + 1, 8)) for node in range(8)],
        "r": [" ".join(f"g{n}" for n in range(7)), *(row(n, range(n)) for n in range(1, 8))],
    }[form]
    expected = [(f"g{u}", f"g{v}", 2.0 ** (u + v)) for u in range(8) for v in range(u)]
    assert list_links(read_lines(tmp_path, lines, saved, distances=True)) == expect_links(expected)


@as_saved
@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("DOT", ["// made up", 'strict digraph "a b"', "{", "a -> b;", "}"]),
        ("DIMACS", ["c made up", "p edge 3 2", "e 1 2", "e 2 3"]),
        ("LGL", ["# a", "b 1", "c 2", "# b", "c 1", "# c", "d"]),
        ("Cytoscape", ['"SUID","interaction","name"', '"1","pp","a (pp) b"']),
        ("adjacency-list", [" ".join(str((n + 7 * k) % 50) for k in range(6)) for n in range(50)]),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, saved, name, lines):
    with pytest.raises(InputError, match=name) as refusal:
        read_lines(tmp_path, lines, saved)
    assert "--skip-bad-lines" not in str(refusal.value)


def test_skipping_is_not_suggested_where_most_lines_are_bad(tmp_path):
    with pytest.raises(InputError, match="check the format") as refusal:
        read_lines(tmp_path, [f"{u},{v},heavy" for u, v in GRAPH.edges], weight_column="3")
    assert "--skip-bad-lines" not in str(refusal.value)


def test_a_graph_of_distances_to_neighbours_gets_a_note():
    matrix = kneighbors_graph(np.random.default_rng(0).random((50, 3)), 5, mode="distance")
    for options in ({}, {"weight_column": "weight"}):
        assert any("--distances" in note for note in read(matrix, **options).notes)
    assert read(matrix, distances=True).weighted
