"""Input that only the driver can read, many files, and limits that are met before any collect."""

import gzip
from collections import Counter
from itertools import pairwise

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import InputError, detect
from lbh_spark.config import Config
from lbh_spark.io import read as read
from lbh_spark.io.read import distributed, read_network
from lbh_spark.io.read.delimited.on_disk import _read_span
from lbh_spark.io.read.delimited.sniff import sniff
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.edges import Edges, merge
from lbh_spark.io.storage import LocalStorage
from lbh_spark.runtime.spark import executors
from lbh_spark.runtime.spark.classic import SparkEngine
from tests.support import planted, write_edges


@pytest.mark.parametrize("form", ["text", "gzip", "parts", "parquet"])
def test_the_driver_scatters_rows_as_it_reads_them(spark, tmp_path, monkeypatch, form):
    edges, sizes, sent = [(f"n{u}", f"n{v}") for u, v in planted()[0]], [], SparkEngine.upload
    if form == "parquet":
        pq.write_table(pa.table(list(zip(*edges, strict=True)), ["a", "b"]), tmp_path / "edges")
    elif form == "gzip":
        (tmp_path / "a.gz").write_bytes(gzip.compress("\n".join(map(" ".join, edges)).encode()))
    else:
        for part in range(count := 1 if form == "text" else 8):
            write_edges(tmp_path / f"part{part}", edges[part::count])

    def record_call(engine, batch):
        sizes.append(len(batch))
        return sent(engine, batch)

    monkeypatch.setattr(SparkEngine, "upload", record_call)
    monkeypatch.setattr(distributed, "sees_files", lambda *_: form == "gzip")
    monkeypatch.setattr("lbh_spark.io.read.delimited._LARGE_GZIP", 0)
    monkeypatch.setattr("lbh_spark.io.read.rows.batches.BATCH_ROWS", 300)
    monkeypatch.setattr("lbh_spark.io.read.delimited.on_driver.BLOCK_SIZE", 1000)
    monkeypatch.setattr(read, "FEW_ROWS", 0)
    assert detect(tmp_path, spark=spark).communities == detect(edges).communities
    assert sum(sizes) == len(edges) and max(sizes) <= 600


@given(st.lists(st.integers(1, 60), max_size=6), st.sampled_from(["\n", "\r\n"]))
def test_spans_cut_anywhere_hold_each_line_once(tmp_path, cuts, end):
    rows = [[n, 37 * n % 101] for n in range(1, 13)]
    (path := tmp_path / "edges").write_text("".join(f"{u} {v}{end}" for u, v in rows), newline="")
    size = path.stat().st_size
    dialect = sniff(File(LocalStorage(), str(path), size), Config(), False).dialect
    spans = pairwise(sorted({0, *cuts, size}))
    assert merge([_read_span((path, *span), dialect) for span in spans]).ends.tolist() == rows


@pytest.mark.parametrize("last", ["8 9", "8"])
def test_tasks_read_spans_of_a_shared_file(spark, tmp_path, monkeypatch, last):
    rows = ["\ufeffsource target", *(f"{u} {v}" for u, v in planted()[0]), last]
    (path := tmp_path / "edges").write_text("\n".join(rows))
    for module in ("delimited", "delimited.on_disk"):
        monkeypatch.setattr(f"lbh_spark.io.read.{module}.MIN_SPAN", 100)
    monkeypatch.delattr(SparkEngine, "cache_column")
    if last == "8":
        with pytest.raises(InputError, match=f"line {len(rows)}"):
            detect(path, spark=spark, partitions=3)
    else:
        monkeypatch.setattr("lbh_spark.io.read.delimited.read_on_driver", print)
        found = detect(path, spark=spark, partitions=3)
        assert found.run["edges"] == len({frozenset(row.split()) for row in rows[1:]})


def test_a_cluster_reads_a_local_path_only_if_its_executors_find_the_same_file(
    spark, tmp_path, monkeypatch
):
    monkeypatch.setattr(executors, "sees_our_disk", lambda _: False)
    assert executors.sees_files(spark, [write_edges(tmp_path / "edges", [(1, 2)])])
    with open(tmp_path / "edges") as ours:  # the same path is another file, or none, in a worker
        assert not executors.sees_files(spark, [f"/proc/self/fd/{ours.fileno()}"])


def test_a_file_that_an_executor_lacks_after_all_is_read_by_the_driver():
    def fail():
        raise OSError("[FAILED_READ_FILE.FILE_NOT_EXIST] File does not exist")

    files = [File(LocalStorage(), "/d/a", 1)]
    assert distributed.read_or_explain(files, fail, lambda _: Edges(bad_lines=7)).bad_lines == 7


def test_each_of_many_files_is_opened_once_to_learn_what_it_is(tmp_path, monkeypatch):
    opened, edges, open_file = Counter(), planted()[0], LocalStorage.open
    for part in range(5):
        write_edges(tmp_path / f"part{part}", edges[part::5])
    large = write_edges(tmp_path / "large", [(n, n + 1) for n in range(1000, 30_000)])

    def record_call(storage, path):
        opened[path] += 1
        return open_file(storage, path)

    monkeypatch.setattr(LocalStorage, "open", record_call)
    assert len(read_network(tmp_path, Config(), None).names) == edges.max() + 1 + 29_001
    assert opened.pop(large) == 2 and list(opened.values()) == [1] * 5


def test_too_low_a_result_limit_is_named_before_the_names_are_collected(spark, monkeypatch):
    monkeypatch.setattr(read, "FEW_ROWS", 0)
    monkeypatch.setattr(SparkEngine, "result_limit", 1000)
    frame = spark.createDataFrame(planted()[0].tolist(), "src long, dst long")
    with pytest.raises(InputError, match=r"--conf spark\.driver\.maxResultSize=1g"):
        detect(frame)
