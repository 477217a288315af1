import csv

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import detect
from lbh_spark.cli import main
from lbh_spark.io.read.spreadsheets import escape_formula, unescape_formula
from tests.support import clique

NAMES = ["<script>", "=1+1", "'=1", "a\tb", "a\r\nb", '"é"&', "-2", "@x", "007", "NA", " pad "]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "out"
    return folder, detect(clique(NAMES[:6]) + clique(NAMES[5:]), output=folder)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    detect([*clique(range(8)), *clique(range(8, 16))], output=folder / "out")
    rows = (f"{n},=A{n}&<,{'@red' if n < 8 else '+blue'},{n / 2}\n" for n in range(16))
    (folder / "nodes.csv").write_text(f"id,name,=team,community\n{''.join(rows)}")
    return folder / "out", ["--nodes", str(folder / "nodes.csv")]


@pytest.mark.parametrize("format", ["csv", "communities-csv", "profiles-csv"])
def test_names_titles_and_values_are_no_formulas(people, tmp_path, format):
    assert export(people[0], tmp_path / "a", "--format", format, *people[1]) == 0
    with open(tmp_path / "a", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["title"].startswith("'@red") and rows[0]["title"].endswith("=A2&<")
    assert not any(cell.startswith(tuple("=@+")) for row in rows for cell in row.values())


@pytest.mark.parametrize(("format", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_a_graph_is_exported_with_its_names_and_attributes(people, tmp_path, format, read):
    assert export(people[0], tmp_path / "a", "--format", format, *people[1]) == 0
    node = read(tmp_path / "a").nodes["3"]
    assert (node["label"], node["=team"]) == ("=A3&<", "@red")
    assert (node["community"], node["community_"]) == (0, 1.5)


def export(folder, path, *flags):
    return main(["export", str(folder), "--output", str(path), *flags])


@given(st.text("'=+-@\t a"))
def test_a_guarded_name_is_no_formula_and_can_be_restored(name):
    assert unescape_formula(escape_formula(name)) == name
    assert not escape_formula(name).lstrip(" ").startswith(("=", "+", "-", "@", "\t"))


def test_csv_holds_every_membership_and_no_formula(result, tmp_path):
    folder, found = result
    assert export(folder, tmp_path / "a.csv") == 0
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert "'=1+1" in {row["node"] for row in rows}
    assert {(unescape_formula(row["node"]), int(row["community"])) for row in rows} == {
        (node, number) for number, members in enumerate(found.communities) for node in members
    }


@pytest.mark.parametrize("format", ["links-csv", "graphml", "gexf"])
def test_an_exported_graph_is_read_back_with_its_names(result, tmp_path, format):
    folder, found = result
    assert export(folder, tmp_path / "graph", "--format", format) == 0
    assert detect(tmp_path / "graph", engine="local").communities == found.communities


@pytest.mark.parametrize(
    ("name", "read"), [("a.graphml", nx.read_graphml), ("a.gexf", nx.read_gexf)]
)
def test_networkx_reads_the_attributes(result, tmp_path, name, read):
    folder, found = result
    assert export(folder, tmp_path / name) == 0
    graph = read(tmp_path / name)
    assert set(graph) == set(NAMES) and graph.nodes[NAMES[5]]["memberships"] == 2
    assert [graph.edges["007", "NA"]["community"]] == found.communities_of("NA")


def test_nothing_is_replaced_unasked_and_xml_refuses_what_it_cannot_hold(result, tmp_path, capsys):
    folder, _ = result
    detect([("a", "bell\a")], output=tmp_path / "odd")
    (tmp_path / "mine.csv").write_text("mine")
    for arguments, cause in [
        ((folder, tmp_path / "mine.csv"), "add --overwrite"),
        ((folder, tmp_path / "a.txt"), "--format"),
        ((folder, folder / "run.json", "--format=csv", "--overwrite"), "part of the result"),
        ((tmp_path, tmp_path / "a.csv"), "not a result"),
        ((tmp_path / "odd", tmp_path / "a.gexf"), "XML cannot hold"),
    ]:
        assert export(*arguments) == 2 and cause in capsys.readouterr().err
    assert (tmp_path / "mine.csv").read_text() == "mine" and not (tmp_path / "a.gexf").exists()
