import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.runtime.engine import LocalBlocks
from lbh_spark.runtime.kernels.arrays import connected_components, segment_ids
from lbh_spark.runtime.kernels.forests import build_spanning_forest
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.spark import classic as spark_engine
from lbh_spark.runtime.spark import graphframes as with_graphframes
from lbh_spark.steps.linkspace.ties import TieGraph, TieList, even_bounds, partition_ties
from tests.runtime.spark.leftovers import held, left_after_collection, left_at_once

COUNT, LEAST = 300, 0.3
_rng = np.random.default_rng(0)
# Only among the first 200 points, so that the last block is empty.
# In 25 clumps that span the other two, since a long path takes GraphFrames many rounds.
_src, _dst = _rng.integers(0, 8, (2, 400), np.int32) * 25 + _rng.integers(0, 25, 400, np.int32)
TIES = TieList(_src, _dst, np.float32((_src + _dst) % 10 / 9))
EXPECTED = connected_components(COUNT, *(ends[TIES.weights > LEAST] for ends in TIES[:2]))


def tie_graph(engine):
    bounds = even_bounds(COUNT, 3)
    return TieGraph.gather(
        engine,
        lambda ties: partition_ties(ties, bounds, both_ways=True),
        [TIES],
        bounds,
        add_repeats=False,
    )


def heavy_components(ties):
    def heavy(rows):
        kept, points = rows.weights > LEAST, segment_ids(rows.offsets) + np.int32(rows.first)
        return build_spanning_forest(COUNT, points[kept], rows.targets[kept])

    return ties.engine.components(COUNT, heavy, ties.blocks)


@pytest.fixture(scope="module")
def ties(spark):
    with tie_graph(spark_engine.SparkEngine(spark, LocalEngine(), None)) as graph:
        yield graph


@pytest.fixture
def callers_cache(graphframes):
    frame = graphframes.range(5).cache()
    frame.count()
    yield frame
    frame.unpersist(blocking=True)


@pytest.fixture
def distributed_runs(monkeypatch):
    runs, run = [], with_graphframes.connected_components
    monkeypatch.setattr(
        with_graphframes, "connected_components", lambda *given: runs.append(1) or run(*given)
    )
    return runs


@given(st.lists(st.lists(st.tuples(st.integers(0, 24), st.integers(0, 24))), max_size=4))
def test_blocks_of_pairs_give_the_components_of_all_the_pairs(lists):
    def pairs_of(pairs):
        return tuple(np.array(pairs, np.int32).reshape(-1, 2).T.copy())

    expected = connected_components(25, *pairs_of([pair for pairs in lists for pair in pairs]))
    found = LocalEngine().components(
        25, lambda pairs: build_spanning_forest(25, *pairs_of(pairs)), LocalBlocks(lists)
    )
    assert found.dtype == np.int32 and (found == expected).all()
    for pairs in lists:
        trees = connected_components(25, *pairs_of(pairs)).max() + 1
        assert len(build_spanning_forest(25, *pairs_of(pairs))) == 25 - trees


def test_the_local_engine_finds_the_components_of_a_tie_graph():
    assert np.bincount(EXPECTED).max() == 8
    assert (heavy_components(tie_graph(LocalEngine(2))) == EXPECTED).all()


# The two forests have over a third of 330 pairs each, but are within it together.
@pytest.mark.parametrize("limit", [10**6, 330])
def test_small_forests_are_joined_on_the_driver(ties, limit, distributed_runs, monkeypatch, caplog):
    monkeypatch.setattr(spark_engine, "_MOST_PAIRS", limit)
    assert (heavy_components(ties) == EXPECTED).all()
    assert not distributed_runs and "GraphFrames" not in caplog.text


def test_without_the_jar_large_forests_reach_the_driver_in_turn(
    no_jar, ties, monkeypatch, caplog, private_temp
):
    monkeypatch.setattr(spark_engine, "_BYTES_A_PAIR", 1 << 26)  # 16 pairs fill maxResultSize
    before = held(no_jar)
    assert (heavy_components(ties) == EXPECTED).all()
    assert "--packages io.graphframes:graphframes-spark" in caplog.text
    assert not left_at_once(no_jar, before)


def test_graphframes_joins_large_forests_and_leaves_the_session_as_it_was(
    graphframes, ties, callers_cache, distributed_runs, monkeypatch, private_temp
):
    spark = graphframes
    monkeypatch.setattr(spark_engine, "_MOST_PAIRS", 10)
    settings, before = spark.sql("set").collect(), held(spark)
    cached = set(spark.sparkContext._jsc.getPersistentRDDs())

    found = heavy_components(ties)

    assert distributed_runs and found.dtype == np.int32 and (found == EXPECTED).all()
    assert set(spark.sparkContext._jsc.getPersistentRDDs()) == cached
    assert not left_after_collection(spark, before)
    assert spark.sql("set").collect() == settings
    assert spark.sparkContext.getCheckpointDir() is None
    callers_cache.unpersist()
    assert spark._jsparkSession.sharedState().cacheManager().isEmpty()
