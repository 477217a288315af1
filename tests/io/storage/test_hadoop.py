"""Hadoop's layer for real, through a viewfs:// mount table that leads to a temporary folder."""

import gzip
import io
import os
import secrets
import tempfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lbh_spark import InputError, Result, detect, evaluate
from lbh_spark.cli import main
from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read import read_network
from lbh_spark.io.read.distributed import find_spark_paths
from lbh_spark.io.read.files import find_files
from lbh_spark.io.storage import LocalStorage, locate
from tests.folders import contents, findings
from tests.support import clique, planted, write_edges


@pytest.fixture
def disk(tmp_path):
    (tmp_path / "disk").mkdir()
    return tmp_path / "disk"


@pytest.fixture
def remote(spark, disk, tmp_path, monkeypatch):
    """The URI of `disk`. No test may leave a temporary file on the driver."""
    table = f"t{secrets.token_hex(4)}"
    link = f"fs.viewfs.mounttable.{table}.link./data"
    spark.conf.set(link, disk.as_uri())
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    yield f"viewfs://{table}/data"
    spark.conf.unset(link)
    assert not os.listdir(tmp_path / "scratch")


def test_the_local_engine_borrows_a_running_session_and_leaves_it_running(spark, remote, disk):
    detect([(0, 1)], output=f"{remote}/out")
    assert Result.load(f"{remote}/out").communities == [[0, 1]]
    assert (disk / "out" / "_SUCCESS").exists() and spark.range(1).count() == 1


def test_bytes_come_back_from_any_position(spark, remote):
    storage, path = locate(f"{remote}/a b/c%20#.bin", spark)
    content = np.random.default_rng(0).bytes(3_000_000)
    storage.write(path, b"replaced")
    storage.write(path, content)
    assert storage.children(os.path.dirname(path)) == [(path, False, len(content))]
    with storage.open(path) as file:
        assert b"".join(iter(lambda: file.read(70_001), b"")) == content
        for start, size in [(5, 10), (2_999_990, 100), (65_530, 200_000), (4_000_000, 1)]:
            file.seek(start)
            assert file.read(size) == content[start : start + size]
        file.seek(-8, io.SEEK_END)
        assert file.read() == content[-8:]


def test_java_failures_are_os_errors(spark, remote, disk):
    storage, _ = locate(remote, spark)
    (disk / "file").touch()
    (disk / "folder").mkdir()
    assert storage.entry(f"{remote}/absent") is None
    with pytest.raises(FileNotFoundError):
        storage.open(f"{remote}/absent")
    with pytest.raises(FileExistsError):
        storage.rename(f"{remote}/file", f"{remote}/folder")
    with pytest.raises(OSError, match="file"):
        storage.write(f"{remote}/file/under", b"x")


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        ("s3a://bucket/edges", r"--packages org\.apache\.hadoop:hadoop-aws:3\.\d"),
        ("s3://bucket/edges", "write s3a://"),
        ("nosuch://me:hunter22@place/edges", r"nosuch://\*\*\*@place/edges: .*--jars"),
        ("{}/absent", "no such file"),
        ("{}/[", "pattern"),
    ],
)
def test_a_location_that_cannot_be_read_is_explained(spark, remote, location, cause):
    with pytest.raises(InputError, match=cause):
        find_files(location.format(remote), spark)


def test_folders_globs_archives_and_parquet_read_as_they_do_locally(spark, remote, disk):
    write_edges(disk / "a b.txt", clique(range(4)))
    (disk / "misnamed.txt").write_bytes(gzip.compress(b"7 8\n8 9\n"))
    pq.write_table(pa.table({"src": [20, 21], "dst": [21, 22]}), disk / "c.parquet")
    (disk / "_SUCCESS").write_text("not edges")
    on_executors = [bool(find_spark_paths([file], spark)) for file in find_files(remote, spark)]
    assert on_executors == [True, True, False]
    found, expected = (read_network(at, ReadOptions(), spark) for at in (remote, str(disk)))
    assert found.names == expected.names and found.graph.link_count == 10
    assert len(find_files(f"{remote}/{{a,m}}*.txt", spark)) == 2


def test_a_result_is_written_replaced_resumed_and_guarded(spark, remote, disk, tmp_path):
    edges, out = planted()[0], f"{remote}/results/out"
    options = {"spark": spark, "engine": "local", "output": out, "overwrite": True}
    detect(clique(range(4)), **options)
    detect(edges, **options)
    assert "layout" in detect(edges, **options).run["resumed"]
    local = detect(edges, output=tmp_path / "local")
    assert findings(disk / "results" / "out") == findings(tmp_path / "local")
    assert os.listdir(disk / "results") == ["out"] and (disk / "results/out/_SUCCESS").exists()
    assert evaluate(out, truth=local)["f1"] == 1

    before = contents(disk)
    for cause, source, change in [
        ("add --overwrite", edges, {"overwrite": False}),
        ("holds the input", f"{out}/links/*", {}),
        ("not a result", edges, {"output": f"{remote}/results"}),
        ("no such file", f"{remote}/absent", {"output": f"{remote}/new/out"}),
    ]:
        with pytest.raises(InputError, match=cause):
            detect(source, **options | change)
    assert contents(disk) == before


def test_a_path_with_no_scheme_is_on_the_default_file_system(spark, remote):
    assert isinstance(locate("/data/edges", spark)[0], LocalStorage)
    spark.conf.set("fs.defaultFS", remote.removesuffix("data"))
    try:
        assert locate("/data/edges", spark)[1] == f"{remote}/edges"
        assert isinstance(locate("file:///data/edges", spark)[0], LocalStorage)
        with pytest.raises(InputError, match="file:///PATH"):
            find_files("/data/edges", spark)
    finally:
        spark.conf.unset("fs.defaultFS")


def test_executors_write_the_links_of_several_regions(spark, remote, disk, monkeypatch):
    monkeypatch.setattr("lbh_spark.inference.effort._USUAL", 1)  # few rounds: each is a job
    edges, several = planted()[0], {"region_size": 500, "max_steps": 2, "partitions": 2}
    frame = spark.createDataFrame(edges.tolist(), "a long, b long")
    found, expected = detect(frame, output=f"{remote}/out", **several), detect(edges, **several)
    assert len(list((disk / "out" / "links").glob("part-*snappy*"))) > 1
    assert Result.load(f"{remote}/out").communities == expected.communities
    order = [("src", "ascending"), ("dst", "ascending")]
    assert found._tables["links"].sort_by(order) == expected._tables["links"].sort_by(order)
    again = detect(
        frame, output=f"{remote}/out", previous=f"{remote}/out", overwrite=True, **several
    )
    assert again.run["changes"]["stayed"] == 8
    assert pq.read_table(disk / "out" / "links").num_rows == found.run["edges"]


def test_every_command_takes_a_uri(remote, disk, capsys):
    assert main(["generate", "--nodes", "300", "--output", f"{remote}/lfr"]) == 0
    assert main(["generate", "--nodes", "300", "--output", f"{remote}/lfr"]) == 2
    edges, out = f"{remote}/lfr/edges.txt", f"{remote}/out"
    assert main(["detect", edges, "--output", out, "--engine", "local"]) == 0
    assert (
        main(["evaluate", out, "--truth", f"{remote}/lfr/communities.txt", "--graph", edges]) == 0
    )
    assert main(["report", out]) == main(["export", out, "--output", f"{remote}/a.csv"]) == 0
    assert "onmi" in capsys.readouterr().out
    assert {path.name for path in disk.glob("[!.]*")} == {"lfr", "out", "a.csv"}
