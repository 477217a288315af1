import bz2
import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lbh_spark.errors import InputError
from lbh_spark.io.read import delimited, parquet

CHAIN = "".join(f"{node},{node + 1}\r\n" for node in range(30_000))


def assert_same(left, right):
    assert all(map(np.array_equal, left.graph, right.graph))
    assert (left.names, left.dropped, left.notes) == (right.names, right.dropped, right.notes)


@pytest.fixture
def small_splits(spark):
    spark.conf.set("spark.sql.files.maxPartitionBytes", 150_000)
    yield
    spark.conf.unset("spark.sql.files.maxPartitionBytes")


def test_executors_alone_read_splits_archives_and_parquet(
    read, spark, small_splits, tmp_path, monkeypatch
):
    folder = tmp_path / "a 100% folder"
    folder.mkdir()
    (folder / "split.csv").write_text("\ufeffA title\rfrom,to\n" + CHAIN + "oops\n")
    (folder / "a.csv.gz").write_bytes(gzip.compress(b"A title\nfrom,to\n007,7\n"))
    (folder / "b.csv.bz2").write_bytes(bz2.compress('from;to\n"Zoë; B";7\n'.encode("cp1252")))
    pq.write_table(pa.table({"src": [1, 2], "dst": ["x", None]}), folder / "c.parquet")
    expected = read(folder, skip_bad_lines=True)
    on_driver, read_on_driver = [], delimited.read_on_driver

    def record_read(dialect, file):
        on_driver.append(file.path)
        return read_on_driver(dialect, file)

    monkeypatch.setattr(delimited, "read_on_driver", record_read)
    monkeypatch.setattr(parquet, "_read_on_driver", pytest.fail)
    cached = spark.sparkContext._jsc.getPersistentRDDs().size()
    assert_same(read(folder, spark, skip_bad_lines=True), expected)
    # Spark 3.5 ships Hadoop 3.3.4, which can repeat lines of bzip2.
    assert on_driver == ([str(folder / "b.csv.bz2")] if spark.version.startswith("3.") else [])
    assert spark.sparkContext._jsc.getPersistentRDDs().size() == cached


def test_files_that_share_a_task_each_lose_their_header(read, spark, tmp_path):
    for part in range(6):
        (tmp_path / f"part-{part}").write_text(f"from,to,w\n{part},9,0.5\n8,9,0.1\n")
    assert_same(read(tmp_path, spark, weight_column="w"), read(tmp_path, weight_column="w"))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("_edges[1].txt", b"1 2\n"),
        ("plain.gz", b"1 2\n"),
        ("compressed.txt", gzip.compress(b"1 2\n")),
        ("wide.txt", "1 2\n".encode("utf-16")),
        ("late.csv", CHAIN.encode() + b'"a\r\nb",\xe9\n'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_spark_would_misread_is_read_alike(read, spark, name, content):
    assert_same(read(content, spark, name), read(content, None, name))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("bad.csv", CHAIN.encode() + b"oops\n", "bad.csv, line 30001: 'oops'"),
        ("cut.csv.gz", gzip.compress(CHAIN.encode())[:-50], "cut.csv.gz.*truncated"),
        ("cut.csv.bz2", bz2.compress(CHAIN.encode(), 1)[:-50], "cut.csv.bz2.*truncated"),
    ],
    ids=["line", "gzip", "bzip2"],
)
def test_bad_files_give_the_local_engines_errors(read, spark, name, content, message):
    with pytest.raises(InputError, match=message):
        read(content, spark, name)


def test_a_data_frame_is_read_by_its_column_names(read, pairs, spark):
    frame = spark.sql(
        "select * from values (1, '10', '9'), (2, '9', '10'), (-1, '9', '8') t(`w.1`, dst, src)"
    )
    assert pairs(read(frame, spark)) == [("8", "9"), ("9", "10")]
    assert pairs(read(frame, spark, weight_column="w.1")) == [("9", "10")]
    frame = frame.selectExpr("if(`w.1` < 0, double('inf'), `w.1`) as `w.1`", "dst", "src")
    with pytest.raises(InputError, match=r"DataFrame, row \('9', '8'.*weight"):
        read(frame, spark, weight_column="w.1")
