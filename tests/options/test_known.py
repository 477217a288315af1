"""`--known`."""

import csv

import networkx
import pandas
import pytest

from lbh_spark import InputError, Result, detect, evaluate
from lbh_spark.cli import main
from tests.support import lfr, two_levels

EDGES, COARSE, FINE = two_levels()


def named(found):
    labels = found.to_pandas("communities")["label"]
    return {at: set(c) for at, c in zip(labels, found.communities, strict=True) if pandas.notna(at)}


@pytest.mark.parametrize("options", [{}, {"region_size": 700}], ids=["one region", "several"])
@pytest.mark.parametrize("truth", [COARSE, FINE], ids=["coarse", "fine"])
def test_a_few_labels_choose_the_scale(truth, options):
    known = {node: f"g{at}" for at, nodes in enumerate(truth) for node in nodes[::15]}
    found = detect(EDGES, known=known, **options)
    assert evaluate(found, truth=truth)["onmi"] > 0.95
    assert all(node in named(found)[label] for node, label in known.items())


def test_a_label_joins_its_pieces_and_unlabelled_groups_are_still_found():
    found = detect(EDGES, known={0: "a", 1: "a", 400: "a", 401: "a", 30: "b", 31: "b", 60: "c"})
    assert evaluate(found, truth=[FINE[0] + FINE[13], *FINE[1:13], *FINE[14:]])["onmi"] > 0.95
    assert named(found)["a"] >= {*FINE[0], *FINE[13]}


def test_a_node_keeps_several_labels_and_a_wrong_one_takes_no_community():
    known = {node: [f"g{node // 30}"] for node in range(0, 450, 10)} | {
        5: ["g0", "g9"],
        470: ["g3"],
    }
    found = named(detect(EDGES, known=known))
    assert 5 in found["g0"] & found["g9"] and found["g3"] - set(FINE[3]) == {470}


def test_nodes_with_several_labels_do_not_spoil_the_answer():
    edges, truth = lfr(nodes=3000, memberships=4)
    known = {
        node: [at for at, own in enumerate(truth) if node in own] for node in range(0, 3000, 20)
    }
    plain, found = (evaluate(detect(edges, known=k), truth=truth)["onmi"] for k in (None, known))
    assert found > plain - 0.1


def test_labels_hold_under_limits():
    known = {0: "a", 1: "a", 30: "b", 31: "b"}
    found = detect(EDGES, known=known, communities=5)
    assert len(found.communities) == 5 and {0, 1} <= named(found)["a"] - named(found)["b"]
    with pytest.raises(InputError, match="label 'a' more members than --max-size"):
        detect(EDGES, known=known, max_size=10)


@pytest.mark.parametrize(
    "text",
    [
        "node,label\n0,x y\n30,7\n",
        "0,x y\n30,7\n",
        "id\tgroup\n0\tx y\n30\t7\n",
        "label,node\nx y,0\n7,30\n",
    ],
)
def test_a_file_is_read_as_a_dict_and_a_table_are(text, tmp_path):
    (path := tmp_path / "known.csv").write_text(text)
    table = pandas.DataFrame({"node": [0, 30], "label": ["x y", "7"]})
    found = [detect(EDGES, known=known) for known in (path, table, {0: "x y", 30: 7})]
    assert named(found[0]) == named(found[1]) == named(found[2]) and not found[0].run["notes"]
    assert set(named(found[0])) == {"x y", "7"}


def test_a_graph_objects_own_nodes_are_known():
    graph = networkx.relabel_nodes(networkx.karate_club_graph(), lambda node: ("member", node))
    found = named(detect(graph, known={("member", 0): "Hi", ("member", 33): "Officer"}))
    assert ("member", 1) in found["Hi"] and ("member", 32) in found["Officer"]


def test_rows_that_match_no_node_are_counted_or_refused():
    assert (
        "2 rows match no node" in detect(EDGES, known={0: "a", -1: "a", "x": "b"}).run["notes"][0]
    )
    with pytest.raises(InputError, match="--known has no row whose node is in the graph"):
        detect(EDGES, known={"x": "a"})
    with pytest.raises(InputError, match="several labels, and --overlap 0"):
        detect(EDGES, known={0: ["a", "b"]}, overlap=0)


def test_other_labels_are_another_question(tmp_path):
    detect(EDGES, known={0: "a"}, output=tmp_path / "first")
    assert set(named(detect(EDGES, known={0: "b"}, previous=tmp_path / "first"))) == {"b"}
    assert set(named(detect(EDGES, known={0: "a"}, previous=tmp_path / "first"))) == {"a"}


def test_the_exports_show_the_label_as_text(tmp_path):
    label, out = '=1+<b>"', str(tmp_path / "out")
    detect(EDGES, known={0: label}, output=out)
    assert label in named(Result.load(out)) and "&lt;b&gt;" in Result.load(out)._repr_html_()
    for name in ("a.csv", "a.graphml", "a.gexf"):
        assert main(["export", out, "--output", str(tmp_path / name)]) == 0
    with open(tmp_path / "a.csv", encoding="utf-8-sig") as rows:
        assert next(csv.DictReader(rows))["label"] == f"'{label}"
    for graph in (
        networkx.read_graphml(tmp_path / "a.graphml"),
        networkx.read_gexf(tmp_path / "a.gexf"),
    ):
        assert graph.nodes["0"]["community_label"] == label
