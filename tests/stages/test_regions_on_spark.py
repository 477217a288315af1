"""A graph of several regions gives the same bytes wherever its links lie."""

from contextlib import ExitStack

import numpy as np
import pytest

from lbh_spark import InputError, detect
from lbh_spark.config.reading import ReadOptions
from lbh_spark.graph.shards import Shards
from lbh_spark.io import read as read
from lbh_spark.io.read.delimited import count_line
from lbh_spark.io.read.formats import read_files
from lbh_spark.io.read.rows.batches import keep_rows_on_executors
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.spark.classic import SparkEngine
from tests.folders import findings
from tests.support import clique, heavy, planted, write_edges

EDGES = planted(outside=0.05)[0]
SEVERAL = {"region_size": 400, "max_steps": 2}


@pytest.fixture(autouse=True)
def on_the_executors(monkeypatch):
    """However few the rows are. The driver may then fetch no more than a sample of the weights."""
    among = Shards.subgraph

    def sample_only(self, kept):
        assert self.weighted
        return among(self, kept)

    monkeypatch.setattr(read, "FEW_ROWS", 0)
    monkeypatch.setattr(Shards, "subgraph", sample_only)
    # Few rounds, since each is a Spark job.
    monkeypatch.setattr("lbh_spark.inference.effort._USUAL", 1)


@pytest.mark.parametrize(("partitions", "most_nodes"), [(1, 0), (2, 1000), (7, 0)])
def test_any_partitions_write_the_bytes_of_the_local_engine(
    spark, tmp_path, monkeypatch, partitions, most_nodes
):
    monkeypatch.setattr("lbh_spark.inference.partitions.contraction._MOST_VERTICES", most_nodes)
    monkeypatch.setattr("lbh_spark.inference.partitions.multilevel._LARGER", 1)
    rows = [*EDGES, *EDGES[::3, ::-1], (5, 5), (999, 999)]
    path = write_edges(tmp_path / "edges.txt", rows)
    local = detect(path, engine="local", output=tmp_path / "local", **SEVERAL)
    found = detect(path, spark=spark, output=tmp_path / "spark", partitions=partitions, **SEVERAL)
    assert len(list((tmp_path / "spark" / "links").iterdir())) > 3
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")
    assert found.run["dropped"] == local.run["dropped"] and found.run["communities"] == 8
    assert not spark.sparkContext._jsc.getPersistentRDDs()
    assert (
        found.to_spark("links").inputFiles()
        and found.to_spark("links").count() == found.run["edges"]
    )


def test_text_names_weights_and_files_that_only_the_driver_reads(spark, tmp_path, monkeypatch):
    weights = np.where(abs(EDGES[:, 0] - EDGES[:, 1]) < 24, 5.0, 1.0) + EDGES[:, 0] % 3 / 7
    rows = [
        (u if u < 90 else f"né{u}", v if v < 90 else f"né{v}", w)
        for (u, v), w in zip(EDGES, weights, strict=True)
    ]
    (folder := tmp_path / "edges").mkdir()
    write_edges(folder / "a.txt", rows[:900])
    write_edges(folder / "b[0].txt", rows[700:])  # Spark would take this name for a pattern
    # As on a cluster that cannot see the driver's disk.
    monkeypatch.setattr(SparkEngine, "shares_disk", False)
    for name, engine in (("local", {"engine": "local"}), ("spark", {"spark": spark})):
        found = detect(folder, output=tmp_path / name, weight_column="3", **SEVERAL, **engine)
        assert found.run["weights"]["use"] != "ignored"
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(1, 1, 1.0)], "no edges .dropped: 1 self-loops"),
        ([(1, 2, 3.0), (2, 1, float("inf"))], "weight"),
    ],
)
def test_what_the_driver_would_refuse_is_refused_and_nothing_stays_cached(spark, rows, cause):
    with pytest.raises(InputError, match=cause):
        detect(spark.createDataFrame(rows, "a long, b long, w double"), weight_column="w")
    assert not spark.sparkContext._jsc.getPersistentRDDs()


@pytest.mark.parametrize("first", [(1, 2), (176, len(EDGES))])
def test_a_first_row_that_may_be_a_count_leaves_the_rows_where_they_are(
    spark, tmp_path, monkeypatch, first
):
    monkeypatch.setattr(count_line, "_NO_ACCIDENT", 100)
    path = write_edges(tmp_path / "edges.txt", [first, *EDGES])
    with ExitStack() as held, keep_rows_on_executors(SparkEngine(spark, LocalEngine(), 2), held):
        edges = read_files(path, ReadOptions(), spark)
    assert sum(part.counts.rows for part in edges.scattered) == len(EDGES)
    assert len(edges) == (first == (1, 2))


def test_heavy_overlap_has_the_bytes_of_the_local_engine(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("lbh_spark.inference.covers.search._STALLED", 9)
    monkeypatch.setattr("lbh_spark.inference.covers.search._ROUNDS", 2)
    path, options = write_edges(tmp_path / "edges.txt", heavy(2)[0]), {"region_size": 3000}
    detect(path, engine="local", output=tmp_path / "local", overlap=3, **options)
    found = detect(path, spark=spark, output=tmp_path / "spark", overlap=3, **options)
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")
    assert found.run["overlapping_nodes"] > 600


@pytest.mark.parametrize("giant", [True, False])
def test_components_and_options_have_the_bytes_of_the_local_engine(
    spark, tmp_path, monkeypatch, giant
):
    if giant:
        monkeypatch.setattr("lbh_spark.graph.components._LARGEST", 1)
    else:
        # Whole searches then run in tasks, where no patch reaches.
        monkeypatch.setattr("lbh_spark.inference.effort._USUAL", 1 << 16)
    barbell = np.array([*clique(range(4)), *clique(range(4, 8)), (0, 4)])
    first = EDGES if giant else planted(3, seed=1)[0]
    rows = np.concatenate([first, planted(3)[0] + 1000, barbell + 2000, [(3000, 3001)]])
    path, known = write_edges(tmp_path / "edges.txt", rows), {5: "a", 30: "b", 1005: "a"}
    options = {"region_size": 450, "known": known, "min_size": 3, "communities": 14}
    detect(path, engine="local", output=tmp_path / "local", **options)
    found = detect(path, spark=spark, output=tmp_path / "spark", **options)
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")
    assert found.run["communities"] == 14 and not spark.sparkContext._jsc.getPersistentRDDs()
