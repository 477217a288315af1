"""`--nodes`, from every kind of source."""

import gzip
import json
import zipfile

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import InputError, detect
from lbh_spark.config.nodes import NodeOptions
from lbh_spark.io.read.nodes.matching import GraphNodes
from lbh_spark.io.read.nodes.table import read_nodes
from tests.support import clique

FRAME = pd.DataFrame(
    {
        "id": [3, 1, 2],
        "name": ["Zoë, Jr", "Al", "007"],
        "age": [30, None, 41],
        "zip": ["01", "2", "2"],
    }
)
EXPECTED = {
    "node": [1, 2, 3],
    "name": ["Al", "007", "Zoë, Jr"],
    "age": [None, 41, 30],
    "zip": ["2", "2", "01"],
}
EDGES = [*clique(range(6)), *clique(range(6, 12))]


def read(source, names=(1, 2, 3), two_sided=False, **options):
    names = pa.array(list(names), pa.large_string() if isinstance(names[0], str) else None)
    graph = GraphNodes(names, names, names[:0], two_sided)
    return read_nodes(source, graph, NodeOptions(**options), None)


def read_text(folder, text, *arguments, **options):
    (folder / "nodes.txt").write_text(text, "utf-8")
    return read(folder / "nodes.txt", *arguments, **options)


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.title = "Edges"
    book.active.append(["source", "target"])
    sheet = book.create_sheet("Nodes")
    for row in [list(FRAME), *FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()]:
        sheet.append(row)
    book.save(path)


def write_archive(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("edges.csv", "1,2")
        archive.writestr("nodes.csv", FRAME.to_csv(index=False))


WRITERS = {
    "csv": lambda path: FRAME.to_csv(path, index=False),
    "windows": lambda path: FRAME.to_csv(
        path, sep=";", index=False, lineterminator="\r\n", encoding="cp1252", na_rep="NA"
    ),
    "utf-16": lambda path: FRAME.to_csv(path, sep="\t", index=False, encoding="utf-16"),
    "commented": lambda path: path.write_bytes(
        gzip.compress(f"# People\n# {FRAME.to_csv(index=False)}\n\n".encode())
    ),
    "parquet": FRAME.to_parquet,
    "json": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "excel": write_workbook,
    "zip": write_archive,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_kind_of_file_gives_the_same_table(kind, tmp_path):
    WRITERS[kind](tmp_path / "file")
    found = read(tmp_path / "file")
    assert (found.table.to_pydict(), found.name_column) == (EXPECTED, "name")


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.set_index("id"),
        FRAME.set_index("id").rename_axis(None),
        FRAME[["age", "name", "zip", "id"]].astype({"id": str}),
        FRAME.set_index("id").to_dict("index"),
        FRAME.convert_dtypes(),
        pl.from_pandas(FRAME),
        pl.from_pandas(FRAME).with_columns(pl.col("zip").cast(pl.Categorical)),
        pl.from_pandas(FRAME).with_columns(pl.col("zip").str.split("|")),
        pa.Table.from_pandas(FRAME),
    ],
)
def test_every_kind_of_object_gives_the_same_table(source):
    assert read(source).table.to_pydict() == EXPECTED


@given(st.lists(st.text(st.characters(codec="utf-8", min_codepoint=9)), min_size=3, max_size=3))
def test_any_name_survives_a_quoted_file(tmp_path_factory, names):
    rows = (f'{at},"{name.replace(chr(34), 2 * chr(34))}",x\n' for at, name in enumerate(names, 1))
    path = tmp_path_factory.mktemp("names") / "nodes.csv"
    path.write_bytes(f"id,name,other\n0,none,x\n{''.join(rows)}".encode())
    found = read(path).table.to_pydict().get("name", [None] * 3)
    assert found == [name or None for name in names]


def test_a_file_needs_no_header_and_hashtags_are_no_comments(tmp_path):
    assert read_text(tmp_path, "1 7\n2 8\n").table.to_pydict() == {"node": [1, 2], "2": [7, 8]}
    tags = read_text(tmp_path, "#a,x\n#b,y\n", ["#a", "#b"])
    assert tags.table.to_pydict() == {"node": ["#a", "#b"], "2": ["x", "y"]}


def test_repeated_ids_and_joined_values_become_lists(tmp_path):
    found = read_text(tmp_path, "id,tag,score\n1,b,1\n1,a,2\n2,a|b,4\n3,b|a,\n").table
    assert found.to_pydict() == {
        "node": [1, 2, 3],
        "tag": [["a", "b"]] * 3,
        "score": [1.5, 4, None],
    }


def test_ids_that_match_nothing_are_counted_in_a_note(tmp_path):
    notes = read_text(tmp_path, "id,kind\n1,a\n2.0,a\n8,b\n9,b\n").notes
    assert notes[0] == "--nodes: 2 ids match no node, such as '8'" and "lacks 1 of" in notes[1]


def test_a_title_is_passed_over_and_a_stray_word_among_numbers_is_noted(tmp_path):
    rows = "".join(f"{node},{node or 'about 5'}\n" for node in range(20))
    found = read_text(tmp_path, f"People,2024\nid,age\n{rows}", range(20))
    assert found.notes == ("--nodes: 'age' was read as text, since it holds 'about 5'",)


def test_the_ids_are_in_the_column_that_matches_the_nodes(tmp_path):
    found = read_text(tmp_path, "ID,Name,node\n1,a,x\n2,b,y\n", ["a", "b"])
    assert found.table.to_pydict() == {"node": ["a", "b"], "ID": [1, 2], "node_": ["x", "y"]}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,kind\n8,a\n", {}, "no id in the column 'id' is a node"),
        ("id,kind\n", {}, "no rows"),
        ("", {}, "needs a column of ids"),
        ("id\n1\n2\n", {}, "needs a column of ids"),
        ("id,kind\n1,a\n2,b,c\n3,a\n", {}, "line 3: the row has more"),
        ('id,kind\n1,a\n2,"b\n', {}, "line 3: a quote is not closed"),
        ("id,kind\n1,a\n", {"name_column": "title"}, "--name-column 'title' matches no column"),
        ("id,kind\n1,a\n", {"id_column": "key"}, "--id-column 'key' matches no column"),
    ],
)
def test_a_bad_table_is_refused_by_cause(tmp_path, text, options, message):
    with pytest.raises(InputError, match=f"^--nodes: .*{message}"):
        read_text(tmp_path, text, **options)


def test_the_side_of_a_two_sided_graph_is_the_one_that_the_ids_fit():
    names = ["source:1", "source:2", "target:1", "target:2", "target:3"]
    assert read(FRAME, names, two_sided=True).table["node"].to_pylist() == names[2:]
    assert read(FRAME[1:], names, two_sided=True).table["node"].to_pylist() == names[:2]
    with pytest.raises(InputError, match="fit both sides"):
        read(FRAME[1:], names[:4], two_sided=True)
    sided = FRAME[1:].assign(side=["source", "target"])
    assert read(sided, names[:4], two_sided=True).table["node"].to_pylist() == names[:4:3]


def attributed():
    graph = nx.Graph(EDGES)
    for node in graph:
        graph.add_node(node, team="red" if node < 6 else "blue", x=float(node))
    return graph


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, None, igraph])
def test_a_graphs_own_attributes_serve_unless_they_are_turned_off(write, tmp_path):
    source = igraph.Graph.from_networkx(attributed()) if write is igraph else attributed()
    if callable(write):
        write(source, source := tmp_path / "graph")
    result = detect(source, engine="local")
    assert result.to_pandas("communities").title[0] == "red: 0, 1, 2"
    assert "x" not in result.to_pandas("nodes")
    assert "nodes" not in detect(source, engine="local", nodes="none").run["tables"]


def test_attributes_of_any_type_do_not_stop_a_run():
    graph = attributed()
    odd = [
        object(),
        {"a": 1},
        np.zeros((2, 2)),
        10**30,
        "\ud800",
        None,
        [1, "a"],
        True,
        1j,
        b"\xff",
    ]
    for node, value in enumerate(odd):
        graph.nodes[node].update({"mixed": value, node: value, "node": 1, "members": 0.5})
    assert len(detect(graph).communities) == 2
    json.dumps(detect(graph).run)


def test_a_graphframes_vertices_serve(graphframes):
    from graphframes import GraphFrame

    rows = [(node, f"n{node}", node < 6, [0.5]) for node in range(13)]
    vertices = graphframes.createDataFrame(
        rows, "id long, name string, vip boolean, v array<float>"
    )
    result = detect(GraphFrame(vertices, graphframes.createDataFrame(EDGES, "src long, dst long")))
    assert result.to_pandas("communities").title[0] == "vip true: n0, n1, n2"
