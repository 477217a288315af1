"""A caller's session is left as it was found."""

from collections import namedtuple
from functools import partial

import numpy as np
import pytest

from lbh_spark import detect
from lbh_spark.errors import RunError
from lbh_spark.runtime.engine import Shuffle
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.spark.classic import SparkEngine
from tests.runtime.spark.leftovers import (
    from_env,
    held,
    left_after_collection,
    left_at_once,
    shuffle_tracker,
)
from tests.support import planted, write_edges

pytestmark = pytest.mark.usefixtures("private_temp")
EDGES = planted(groups=3, outside=0.05)[0]
DISTRIBUTED = {"distribute_above": 0, "max_steps": 1, "partitions": 2}


def failing_midway(spark, path):
    """A run whose tasks fail once it has cached blocks."""
    run = SparkEngine.map

    def failing(self, work, items):
        return run(self, work if isinstance(items, list) else lambda *_: 1 / 0, items)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(RunError, match="Spark job failed"):
        patch.setattr(SparkEngine, "map", failing)
        detect(path, spark=spark, **DISTRIBUTED)


def test_runs_that_end_or_fail_leave_nothing(spark, tmp_path):
    path = write_edges(tmp_path / "edges.txt", EDGES)
    spark.range(1).count()  # copies any jar that was added
    before, settings = held(spark), spark.sql("set").collect()
    detect(path, spark=spark, output=tmp_path / "out")
    failing_midway(spark, path)
    detect(path, spark=spark, **DISTRIBUTED)
    assert not left_at_once(spark, before)
    assert not left_after_collection(spark, before)
    assert spark.sql("set").collect() == settings


def adding(produce, shared):
    """A shuffle of numbers into two blocks, each the sum of what it is sent."""
    piece = namedtuple("Piece", "numbers")
    return Shuffle(
        lambda item: [piece(np.array([number])) for number in produce(item, shared)],
        lambda _, pieces: sum(int(numbers[0]) for (numbers,) in pieces),
        2,
        piece(np.arange(0)),
    )


def test_a_shuffle_that_fails_leaves_nothing(spark):
    engine, before = SparkEngine(spark, LocalEngine(), None), held(spark)
    with pytest.raises(Exception, match="ZeroDivisionError"):
        engine.exchange(adding(lambda item, _: [1 // item] * 2, np.arange(9)), [0], 0)
    assert not left_at_once(spark, before)
    assert not left_after_collection(spark, before)


def test_lost_blocks_are_rebuilt_after_their_source_was_released(spark):
    engine, before = SparkEngine(spark, LocalEngine(), 2), held(spark)
    spread = partial(adding, lambda item, step: [item, item + step])
    source = engine.exchange(spread(10), [1, 2], 0)
    blocks = engine.exchange(spread(100), source, 0)
    source.release()
    # What the loss of every executor would take.
    from_env(spark, "blockManager", "storage.BlockManager").master().removeRdd(
        blocks.rdd.id(), True
    )
    for name in held(spark) - before:
        if name.startswith("shuffle "):
            shuffle_tracker(spark).unregisterAllMapAndMergeOutput(int(name.split()[1]))
    assert engine.map(lambda block: block, blocks) == [26, 226]
    blocks.release()
    assert not left_at_once(spark, before)


@pytest.mark.parametrize("adaptive", ["true", "false"])
def test_adaptive_execution_changes_nothing(spark, adaptive):
    settings = {
        "spark.sql.adaptive.enabled": adaptive,
        "spark.sql.adaptive.coalescePartitions.parallelismFirst": "false",  # coalesce all it can
    }
    frame = spark.createDataFrame(EDGES.tolist(), "src long, dst long").distinct()
    try:
        for setting in settings.items():
            spark.conf.set(*setting)
        found = detect(frame, **DISTRIBUTED)
        assert spark.conf.get("spark.sql.adaptive.enabled") == adaptive
    finally:
        for name in settings:
            spark.conf.unset(name)
    expected = detect(EDGES, max_steps=1)
    assert found.communities == expected.communities
    assert found._tables["links"] == expected._tables["links"]
