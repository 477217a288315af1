import json
import shutil

import pytest

from lbh_spark import detect, evaluate
from lbh_spark.cli import main
from tests.support import planted, write_edges


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A folder with a graph, its truth, tags and an output, and the Result of that output."""
    folder = tmp_path_factory.mktemp("evaluate")
    edges, truth = planted(groups=4)
    graph = write_edges(folder / "graph.txt", [(f"n {u}", f"n {v}") for u, v in edges])
    write_edges(folder / "truth.txt", [[f"n {node}" for node in c] for c in truth])
    write_edges(folder / "tags.txt", [(f"n {n}", tag) for tag, c in enumerate(truth) for n in c])
    return folder, detect(graph, output=folder / "out", engine="local")


@pytest.fixture
def lbh(files, monkeypatch, capsys):
    monkeypatch.chdir(files[0])
    return lambda *arguments: (main(["evaluate", *map(str, arguments)]), *capsys.readouterr())


def test_an_output_folder_scores_as_its_result_does(files, lbh):
    status, out, _ = lbh("out", "--truth", "truth.txt", "--metadata", "tags.txt", "--json")
    scores = evaluate(files[1], truth="truth.txt", metadata="tags.txt")
    printed = {name: value for name, value in json.loads(out).items() if value is not None}
    assert status == 0
    assert printed == {name: value for name, value in scores.items() if value == value}
    assert printed["onmi"] > 0.5 > printed["hopkins"]
    assert printed["community_quality"] > 2


def test_the_text_file_and_graph_score_as_the_folder_does_but_for_the_layout(lbh):
    from_folder = json.loads(lbh("out", "--json")[1])
    del from_folder["hopkins"]
    from_text = json.loads(lbh("out/communities.txt", "--graph", "graph.txt", "--json")[1])
    assert from_text == pytest.approx(from_folder)


def test_the_table_has_a_line_for_each_measure(lbh):
    rows = dict(map(str.split, lbh("truth.txt", "--truth", "truth.txt")[1].splitlines()))
    assert (rows["communities"], rows["onmi"]) == ("4", "1.0000")


def test_an_undefined_measure_is_null_or_says_so(lbh):
    arguments = ("truth.txt", "--graph", "graph.txt", "--min-size", 100)
    assert json.loads(lbh(*arguments, "--json")[1])["conductance"] is None
    assert "undefined" in lbh(*arguments)[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.txt", "--truth", "truth.txt"], "missing.txt: no such file"),
        (["truth.txt"], "give --truth, --graph or --metadata"),
        (["out", "--min-size", 0], "--min-size must be at least 1"),
        (["out/links", "--truth", "truth.txt"], "part-00000.parquet, line 1"),
    ],
)
def test_bad_input_exits_with_one_message(lbh, arguments, message):
    status, out, err = lbh(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_damaged_output_names_the_file(lbh, tmp_path):
    copy = shutil.copytree("out", tmp_path / "copy")
    (copy / "links" / "part-00000.parquet").write_bytes(b"PAR1")
    assert "part-00000.parquet is damaged" in lbh(copy)[2]
