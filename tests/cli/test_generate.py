import numpy as np
import pytest

from lbh_spark.cli import main
from lbh_spark.config.generating import LfrOptions
from lbh_spark.evaluation.lfr import generate
from lbh_spark.evaluation.lfr.crossing_edges import count_crossing_edges


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_files_hold_the_generated_graph(tmp_path, capsys):
    assert main(["generate", "--output", "new/lfr", "--nodes", "400", "--seed", "3"]) == 0
    graph, cover = generate(LfrOptions(nodes=400, seed=3))
    folder = tmp_path / "new" / "lfr"
    assert {path.name for path in folder.iterdir()} == {"edges.txt", "communities.txt"}
    assert np.array_equal(np.loadtxt(folder / "edges.txt"), np.c_[graph.src, graph.dst])
    lines = (folder / "communities.txt").read_text().splitlines()
    assert [list(map(int, line.split("\t"))) for line in lines] == [
        cover.nodes[cover.communities == number].tolist() for number in range(len(cover.sizes))
    ]
    assert f"400 nodes and {graph.link_count:,} edges" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--output"),
        (["--output", ""], "--output must name a folder"),
        (["--output", "taken"], "--output taken exists"),
        (["--output", "file/lfr"], "cannot be made"),
        (["--output", "lfr", "--mean-degree", "2"], "--mean-degree"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, capsys, arguments, message):
    (tmp_path / "taken").mkdir()
    (tmp_path / "file").touch()
    assert main(["generate", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert {path.name for path in tmp_path.rglob("*")} == {"taken", "file"}


def test_a_graph_made_in_batches_is_simple_sorted_and_as_mixed_as_asked(tmp_path, monkeypatch):
    monkeypatch.setattr("lbh_spark.evaluation.lfr.generation._BATCH_ENDS", 6000)
    assert main(["generate", "--output", "lfr", "--nodes", "3000"]) == 0
    graph, cover = generate(LfrOptions(nodes=3000))
    assert np.array_equal(np.loadtxt(tmp_path / "lfr/edges.txt"), np.c_[graph.src, graph.dst])
    assert graph.mean_degree == pytest.approx(10, rel=0.04)
    crossing = count_crossing_edges(graph.src, graph.dst, cover)
    assert crossing / graph.link_count == pytest.approx(0.3, abs=0.01)
