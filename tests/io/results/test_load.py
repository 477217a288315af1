import json
import shutil

import pyarrow.parquet as pq
import pytest

from lbh_spark import InputError, detect
from lbh_spark.cli import main
from lbh_spark.io.results.loader import load_result
from tests.support import planted

LINKS = "links/part-00000.parquet"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("load")
    detect(planted()[0], output=folder / "first")
    return folder / "out", detect(planted()[0], output=folder / "out", previous=folder / "first")


def test_a_result_loads_as_it_was_written(written):
    folder, result = written
    tables, run = load_result(folder.as_uri(), None)
    assert {*tables, "_nodes"} == {*run["tables"]} > {"memberships", "links", "bridges", "moves"}
    assert all(tables[name].to_pylist() == result._tables[name].to_pylist() for name in tables)
    assert run == result.run


def test_a_result_of_format_1_gains_what_can_be_worked_out(written, tmp_path):
    out = shutil.copytree(written[0], tmp_path / "out")
    shutil.rmtree(out / "communities")
    path = out / "memberships" / "part-00000.parquet"
    pq.write_table(pq.read_table(path).drop_columns("confidence"), path)
    rewrite_record(format_version=1, tables=[])(out)
    tables, _ = load_result(str(out), None)
    for name, unknown in (("memberships", "confidence"), ("communities", "stability")):
        table = written[1]._tables[name]
        rows = table.drop_columns([*{"title", "distinctive"} & {*table.column_names}]).to_pylist()
        assert tables[name].to_pylist() == [row | {unknown: None} for row in rows]
    assert main(["report", str(out)]) == 0


def rewrite(name, change):
    return lambda out: (out / name).write_bytes(change((out / name).read_bytes()))


def rewrite_record(**values):
    return rewrite("run.json", lambda text: json.dumps(json.loads(text) | values).encode())


def rewrite_links(change):
    return lambda out: pq.write_table(change(pq.read_table(out / LINKS)), out / LINKS)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (shutil.rmtree, "does not exist"),
        (lambda out: (shutil.rmtree(out), out.touch()), "is a file"),
        (lambda out: (out / "run.json").unlink(), "not a result"),
        (lambda out: (out / "_SUCCESS").unlink(), "no _SUCCESS"),
        (rewrite("run.json", lambda text: text[:-9]), "run.json is damaged"),
        (rewrite("run.json", lambda text: b"\xff" + text), "run.json is damaged"),
        (rewrite("run.json", lambda text: b"[]"), "not written by this tool"),
        (rewrite_record(format_version=5), "format_version 5.*upgrade"),
        (rewrite_record(next_id="9"), "'next_id'"),
        (rewrite_record(level=99), "'levels'"),
        (lambda out: shutil.rmtree(out / "hierarchy"), "hierarchy is missing"),
        (rewrite(LINKS, lambda b: b[:-20]), "damaged or truncated"),
        (rewrite(LINKS, lambda b: b[:300] + bytes([b[300] ^ 1]) + b[301:]), "damaged or truncated"),
        (rewrite_links(lambda table: table.drop_columns("dst")), "no column 'dst'"),
        (rewrite_links(lambda table: table.slice(1)), "links/ has .* rows"),
    ],
)
def test_anything_but_a_whole_result_is_refused(written, tmp_path, damage, cause):
    damage(shutil.copytree(written[0], tmp_path / "out"))
    with pytest.raises(InputError, match=cause):
        load_result(str(tmp_path / "out"), None)


def test_previous_is_checked_before_the_input_is_read(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    arguments = "detect absent.txt --output out --previous gone --engine local"
    assert main(arguments.split()) == 2
    assert "--previous gone does not exist" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
