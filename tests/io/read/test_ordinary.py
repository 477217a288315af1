"""Inputs that people commonly have, and that must not be refused."""

import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from lbh_spark import InputError, detect
from lbh_spark.io.read import files

TEXT, EDGES = b"from,to\n1,2\n1,3\n2,3\n", [(1, 2), (1, 3), (2, 3)]


def make_zip(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def make_tar(members, compression="gz"):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode=f"w:{compression}") as archive:
        for name, data in members.items():
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def workbook(sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def zstandard(data):
    return pa.compress(data, "zstd", asbytes=True)


CONTAINERS = {
    "xz": lzma.compress(TEXT),
    "Zstandard": zstandard(TEXT),
    "zip": make_zip({"a/readme.txt": b"8 9", "a/g.csv": TEXT, "__MACOSX/a/._g.csv": b"\0"}),
    "zip of nodes and edges": make_zip({"nodes.csv": b"1,a", "edges.csv.gz": gzip.compress(TEXT)}),
    "tar": make_tar({"./a.csv": TEXT[:-4], "../b.csv": TEXT[-4:]}, ""),
    "KONECT": make_tar({"g/out.g": TEXT, "g/meta.g": b"name: g", "g/README.g": b"a b"}, "bz2"),
    "Excel": workbook({"Nodes": [("Id", "Label")], "Edges": [("Source", "Target"), *EDGES]}),
}


@pytest.mark.parametrize("form", CONTAINERS)
def test_compressed_files_and_archives_are_read(read, pairs, form, tmp_path):
    assert pairs(read(CONTAINERS[form])) == EDGES
    with pytest.raises(InputError, match=r"edges\.txt"):
        read(CONTAINERS[form][:-9] if form != "tar" else CONTAINERS[form][:520])


def test_what_an_archive_or_a_workbook_leaves_out_is_named(read):
    assert "left out 'nodes.csv'" in read(CONTAINERS["zip of nodes and edges"]).notes[-1]
    assert "not 'Nodes'" in read(CONTAINERS["Excel"]).notes[-1]
    with pytest.raises(InputError, match=r"edges.txt/g.csv, line 5"):
        read(make_zip({"g.csv": TEXT + b"4\n"}))


@pytest.mark.parametrize(
    "compress",
    [
        *(gzip.compress, lzma.compress, zstandard),
        lambda data: make_zip({"a": data}),
        lambda data: make_tar({"a": data}),
        lambda data: make_zip({"xl/workbook.xml": data}),
    ],
)
def test_what_expands_past_the_limit_is_refused(read, compress, monkeypatch):
    monkeypatch.setattr(files, "_ALWAYS_ALLOWED", 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read(compress(b"1 2\n" * (1 << 19)))


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_standard_input(name):
    command = [sys.executable, "-m", "lbh_spark", "inspect", name]
    done = subprocess.run(command, input=gzip.compress(TEXT), capture_output=True, check=True)
    assert b"edges       3" in done.stdout


@pytest.mark.parametrize("delimiter", [";", "\t", " "])
def test_decimal_commas(read, delimiter):
    text = "a b 0,5\na c 2,25\nb c 1,500\n".replace(" ", delimiter)
    assert read(text, weight_column="3").graph.weight.tolist() == [0.5, 2.25, 1.5]


def test_a_comma_that_may_separate_thousands_is_refused(read):
    with pytest.raises(InputError, match=r"line 2.*weight"):
        read("a\tb\t900\na\tc\t1,500\n", weight_column="3")


GEXF = (
    '<gexf><graph>{}<edges><edge source="1" target="2"/>'
    '<edge source="2" target="3"{}</edges></graph></gexf>'
)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (GEXF.format("", ' weight="4"/>'), "weight"),
        (
            GEXF.format(
                '<attributes class="edge"><attribute id="0" title="calls"><default>1</default>'
                "</attribute></attributes>",
                '><attvalues><attvalue for="0" value="4"/></attvalues></edge>',
            ),
            "calls",
        ),
        ("*Vertices 3\n*Edges\n1 2\n2 3 4\n", "weight"),
        (
            '<graphml><key id="d" for="all" attr.name="w"><default>1</default></key><graph>'
            '<edge source="1" target="2"/><edge source="2" target="3"><data key="d">4</data></edge>'
            "</graph></graphml>",
            "w",
        ),
    ],
)
def test_a_weight_that_the_format_implies(read, text, column):
    assert read(text, weight_column=column).graph.weight.tolist() == [1, 4]


@pytest.mark.parametrize("make", [str, lambda rows: pd.read_csv(io.StringIO(rows))])
def test_weights_of_zero_or_less_are_dropped_and_counted(read, make):
    network = read(make("from,to,w\n1,2,1\n2,3,0\n"), weight_column="w")
    assert network.link_count == network.dropped["zero_weights"] == 1 and "zero" in network.notes[0]
    network = read(make("from,to,w\n1,2,1\n2,3,-1\n"), weight_column="w")
    assert network.dropped["negative_weights"] == 1 and "absolute values" in network.notes[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: pl.DataFrame(EDGES, ["from", "to"], orient="row"),
        lambda: pa.table({"from": [1, 1, 2], "to": [2, 3, 3]}).to_reader(),
        lambda: nx.Graph(EDGES).edges,
        lambda: nx.MultiGraph(EDGES).edges,
        lambda: nx.Graph(EDGES).edges(data=True),
        lambda: iter(EDGES),
        lambda: set(EDGES),
        lambda: nx.to_pandas_adjacency(nx.Graph(EDGES)),
    ],
)
def test_objects(make):
    assert detect(make()).communities == [[1, 2, 3]]


def test_networkx_with_missing_weights_and_nodes_that_print_alike(read):
    graph = nx.Graph([(1, "1", {"weight": 3}), ("1", (0, 1)), ((0, 1), 1)])
    assert sorted(read(graph, weight_column="weight").graph.weight) == [1, 1, 3]
    assert (
        set(detect(graph).communities[0]) == set(detect(graph.edges).communities[0]) == set(graph)
    )


def test_plain_objects_and_sets_get_the_same_names_on_every_run(read):
    def names():
        nodes = [object(), object(), frozenset("abcdef")]
        return nodes, read(nx.complete_graph(nodes)).names.to_pylist()

    (_, first), (_, second) = names(), names()
    assert first == second and "frozenset({'a', 'b', 'c', 'd', 'e', 'f'})" in first


def test_a_node_with_no_edge_has_no_community(tmp_path):
    (path := tmp_path / "a.gml").write_text("graph [ node [ id 9 ] edge [ source 0 target 1 ] ]")
    matrix = sparse.coo_array(([1], ([0], [1])), (10, 10))
    for graph in (path, [(0, 1), (9, 9)], matrix, np.array(matrix.todense())):
        result = detect(graph, engine="local")
        assert result.communities_of(9) == []
        with pytest.raises(KeyError):
            result.communities_of(10)
