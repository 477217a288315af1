import csv
import json
import os
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from lbh_spark import detect
from lbh_spark.cli import main
from tests.support import ROOT, clique, write_edges


@pytest.fixture(autouse=True)
def graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_edges(
        tmp_path / "g.txt", [*clique(range(6)), *clique(range(5, 11)), (1, 0), (3, 3)]
    )


def lbh(*arguments, **environment):
    command = [sys.executable, "-m", "lbh_spark", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_the_output_folder_follows_the_contract(tmp_path, capsys):
    assert main(["detect", "g.txt", "--output", "out", "--engine", "local"]) == 0
    out = tmp_path / "out"
    assert (out / "communities.txt").read_text() == "0\t1\t2\t3\t4\t5\n5\t6\t7\t8\t9\t10\n"
    assert (out / "_SUCCESS").exists()
    run = json.loads((out / "run.json").read_text())
    assert [run[key] for key in ("format_version", "nodes", "edges", "communities")] == [
        4,
        11,
        30,
        2,
    ]
    assert run["dropped"] == {"self_loops": 1, "duplicates": 1, "bad_lines": 0}
    assert run["parameters"]["alpha"] == 2
    assert {"read", "link space", "layout", "cluster", "write"} <= set(run["seconds"])
    shared = pq.read_table(out / "memberships", filters=[("node", "=", 5)]).to_pydict()
    assert (shared["community"], shared["belonging"]) == ([0, 1], [0.5, 0.5])
    assert all(0.5 < confidence <= 1 for confidence in shared["confidence"])
    assert pq.read_table(out / "links").column_names == ["src", "dst", "community", "x", "y"]
    assert "Found 2 communities" in capsys.readouterr().out


def test_awkward_names_can_be_read_back(tmp_path):
    names = ["tab\tbed", "line\nbreak", '"quoted"', "back\\slash", "é"]
    detect(clique(names), output="out")
    with open(tmp_path / "out" / "communities.txt", newline="", encoding="utf-8") as file:
        assert list(csv.reader(file, delimiter="\t")) == [sorted(names)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.txt --output out", "absent.txt"),
        ("empty.txt --output out", "empty.txt"),
        ("bad.txt --output out", "line 3"),
        ("g.txt", "--output"),
        ("g.txt --output taken", "--overwrite"),
        ("g.txt --output taken --overwrite", "taken"),
        ("g.txt --output g.txt/out", "g.txt"),
        ("g.txt --output out --tau 1.5", "--tau"),
        ("g.txt --output out --theta nan", "--theta"),
        ("g.txt --output out --seed x", "--seed"),
        ("g.txt --output out --attraction -0.5 --repulsion -0.2", "--repulsion"),
        ("g.txt --output out --config absent.toml", "absent.toml"),
        ("g.txt --output out --config typo.toml", "did you mean 'theta'"),
        ("g.txt --output out --config bad.txt", "line 1"),
    ],
)
def test_bad_input_gives_status_2_and_one_message(tmp_path, capsys, arguments, cause):
    (tmp_path / "empty.txt").touch()
    (tmp_path / "bad.txt").write_text("1 2\n2 3\nlonely\n3 4\n")
    (tmp_path / "typo.toml").write_text("thetta = 1\n")
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "thesis.tex").touch()
    assert main(["detect", *arguments.split(), "--engine", "local"]) == 2
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("lbh: ")]
    assert len(errors) == 1
    assert cause in errors[0]
    assert not (tmp_path / "out").exists()
    assert (tmp_path / "taken" / "thesis.tex").exists()


@pytest.mark.parametrize("config", sorted((ROOT / "conf").glob("*.toml")), ids=lambda p: p.name)
def test_example_configs_run_and_flags_win(tmp_path, config):
    flags = ["--config", str(config), "--seed", "99", "--engine", "local"]
    assert main(["detect", "g.txt", "--output", "out", *flags]) == 0
    assert json.loads((tmp_path / "out" / "run.json").read_text())["parameters"]["seed"] == 99


def test_its_own_spark_on_one_core_is_quiet_and_agrees_with_local(tmp_path):
    done = lbh("detect", "g.txt", "--output", "spark", "--master", "local[1]")
    assert done.returncode == 0, done.stderr
    assert "WARN" not in done.stderr
    detect("g.txt", engine="local", output="local")
    assert (
        len({(tmp_path / out / "communities.txt").read_text() for out in ("spark", "local")}) == 1
    )


def test_with_no_java_it_says_so_and_runs_locally(tmp_path):
    done = lbh("detect", "g.txt", "--output", "out", JAVA_HOME=str(tmp_path))
    assert done.returncode == 0
    assert "No Java" in done.stderr


def test_help_loads_neither_pyspark_nor_numba():
    done = lbh("detect", "--help", PYTHONPROFILEIMPORTTIME="1")
    assert "--no-sampling" in done.stdout
    assert "argparse" in done.stderr
    assert "pyspark" not in done.stderr
    assert "numba" not in done.stderr
