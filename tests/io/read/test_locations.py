"""Which files a location stands for."""

import bz2

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lbh_spark import InputError, detect
from lbh_spark.config.reading import ReadOptions
from lbh_spark.io.read import distributed, read_network
from lbh_spark.io.read.files import find_files
from lbh_spark.io.results.folder.guards import folders_to_make
from lbh_spark.io.storage import LocalStorage


def made(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def at(location, spark=None):
    return read_network(location, ReadOptions(), spark)


def test_folders_are_read_as_spark_reads_them(tmp_path, pairs):
    files = {"_day=1/a": "1 2\n", "b": "3 4\n", "c._COPYING_": "5 6\n7 8", "_tmp/d": "9 10\n"}
    for location in (made(tmp_path, files), tmp_path / "*"):
        network = at(location)
        assert pairs(network) == [(1, 2), (3, 4)] and "unfinished upload" in network.notes[0]


@pytest.mark.parametrize("name", ["day1?", "day1#a", "ts=00%3A00", "a%20b"])
def test_a_file_location_is_no_url(tmp_path, pairs, name):
    made(tmp_path, {"day1": "1 2\n", "a b": "1 2\n", name: "3 4\n"})
    for prefix in ("file:", "file://", "file://localhost"):
        assert pairs(at(f"{prefix}{tmp_path}/{name}")) == [(3, 4)]


def test_outputs_go_where_a_file_location_says(tmp_path):
    detect([(0, 1)], output=f"file://{tmp_path}/ts=00%3A00")
    detect([(0, 1)], output=(tmp_path / "a b").as_uri())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a b", "ts=00%3A00"]
    with pytest.raises(InputError, match="names the host 'data'; write file:///data/out"):
        detect([(0, 1)], output="file://data/out")


@pytest.mark.parametrize("root", ["hdfs://host:8020", "s3a://bucket", "viewfs:"])
def test_the_root_above_an_output_is_never_asked_about(root):
    assert folders_to_make(LocalStorage(), f"{root}/out") == []
    assert folders_to_make(LocalStorage(), f"{root}/new/out") == [f"{root}/new"]


@pytest.mark.parametrize(
    ("kind", "marker"),
    [
        ("Delta", "_delta_log/0.json"),
        ("Hudi", ".hoodie/a"),
        ("Iceberg", "metadata/v1.metadata.json"),
    ],
)
@pytest.mark.parametrize("part", ["t", "t/data/day=1", "t/data/*/*.parquet", "."])
def test_the_files_of_a_table_are_not_taken_for_its_rows(tmp_path, kind, marker, part):
    made(tmp_path, {f"t/{marker}": "{}", "t/data/day=1/a.parquet": ""})
    pq.write_table(pa.table({"src": [1], "dst": [2]}), tmp_path / "t/data/day=1/a.parquet")
    with pytest.raises(InputError, match=f"{kind} table"):
        at(tmp_path / part)
    assert at(tmp_path / "t/data/day=1/a.parquet").link_count == 1


def test_a_session_without_delta_is_told_how_to_get_it(spark, tmp_path):
    with pytest.raises(InputError, match=r"Delta table: start Spark with --packages"):
        at(made(tmp_path, {"_delta_log/0.json": "{}"}), spark)


def test_a_catalogue_table_is_read_by_name(spark, pairs):
    spark.range(2).selectExpr("id as src", "id + 1 as dst").createOrReplaceTempView("two_edges")
    assert pairs(at("table:two_edges", spark)) == [(0, 1), (1, 2)]
    with pytest.raises(InputError, match="cannot be found"):
        at("table:absent", spark)
    with pytest.raises(InputError, match="only Spark reads"):
        at("table:two_edges")


def test_a_hadoop_that_repeats_lines_is_given_no_bzip2(spark, tmp_path, monkeypatch):
    (tmp_path / "a.bz2").write_bytes(bz2.compress(b"1 2\n"))
    (file,) = find_files(str(tmp_path), spark)
    for sound, given in (((3, 0, 0), True), ((99, 0, 0), False)):
        monkeypatch.setattr(distributed, "_SOUND_BZIP2", sound)
        assert bool(distributed.find_spark_paths([file], spark)) == given
