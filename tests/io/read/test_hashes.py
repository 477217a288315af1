"""Numbering names on the executors, and noticing a source that has changed."""

import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import detect
from lbh_spark.io import read as read
from lbh_spark.io.read.distributed import read_or_explain
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.rows.hashes import NameIndex, digest_rows
from lbh_spark.io.storage import LocalStorage, file_uri, locate
from lbh_spark.runtime.arrow import to_string_array
from lbh_spark.runtime.spark.classic import SparkEngine
from tests.support import AWKWARD_NAMES, edge_lists, planted


@given(st.lists(AWKWARD_NAMES, min_size=1, unique=True), st.integers(0, 5))
def test_a_name_index_finds_each_name(names, first):
    found = NameIndex.of(to_string_array(names)).numbers_of(to_string_array(names[first::2]))
    assert found.tolist() == list(range(first, len(names), 2))


def test_names_whose_hashes_collide_are_told_apart(monkeypatch):
    monkeypatch.setattr(
        "lbh_spark.io.read.rows.hashes.hash_names", lambda names: np.zeros(len(names), "u8")
    )
    found = NameIndex.of(to_string_array(list("abc"))).numbers_of(to_string_array(list("ca")))
    assert found.tolist() == [2, 0]


@given(edge_lists())
def test_a_digest_follows_the_rows_and_not_their_order(pairs):
    ends = np.array(pairs)
    others = [Edges(ends[1:]), Edges(ends + 1), Edges(ends, weight=np.ones(len(ends)))]
    assert digest_rows(Edges(ends[::-1])) == digest_rows(Edges(ends))
    assert digest_rows(Edges(ends)) not in map(digest_rows, others)


def test_a_source_that_changes_when_spark_reads_it_again_is_an_error(spark, tmp_path, monkeypatch):
    flag, edges = str(tmp_path / "changed"), planted()[0].tolist()

    def rows(_):
        return [(u, v + os.path.exists(flag)) for u, v in edges]

    frame = spark.createDataFrame(spark.sparkContext.range(1).flatMap(rows), "src long, dst long")
    united = SparkEngine.union

    def lose_the_blocks(engine, cached):
        open(flag, "w").close()
        cached[0].rdd.unpersist(blocking=True)
        return united(engine, cached)

    monkeypatch.setattr(read, "FEW_ROWS", 0)
    monkeypatch.setattr(SparkEngine, "union", lose_the_blocks)
    with pytest.raises(Exception, match="the input gave other rows when Spark read it again"):
        detect(frame, region_size=400)


@pytest.mark.parametrize(
    ("failure", "reread"),
    [
        ("java.lang.OutOfMemoryError: Java heap space", []),
        (
            "[FAILED_READ_FILE.NO_HINT] Encountered error while reading file file:///d/b.gz.",
            ["b.gz"],
        ),
        ("java.io.EOFException: Unexpected end of input stream", ["a.gz", "b.gz", "ab.gz"]),
    ],
)
def test_the_driver_rereads_only_what_a_failure_points_to(failure, reread):
    files, opened = (
        [File(LocalStorage(), f"/d/{name}", 1) for name in ("a.gz", "b.gz", "ab.gz")],
        [],
    )

    def fail():
        raise OSError(failure)

    with pytest.raises(OSError, match=failure[1:9]):
        read_or_explain(files, fail, lambda file: opened.append(file.path[3:]))
    assert opened == reread


@pytest.mark.parametrize(
    ("separator", "path", "found"),
    [("/", "/a b/c", "/a b/c"), ("\\", "C:\\a\\b", "C:/a/b"), ("\\", "\\\\host\\a", "//host/a")],
)
def test_a_local_path_comes_back_from_its_uri(separator, path, found, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "sep", separator)
        located = locate(file_uri(path), None)[1]
    assert located == found
