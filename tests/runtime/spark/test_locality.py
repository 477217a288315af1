import pytest

from lbh_spark.runtime.engine import Shuffle
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.spark.classic import SparkEngine


@pytest.fixture
def engine(spark):
    return SparkEngine(spark, LocalEngine(), 3)


@pytest.fixture
def blocks(engine):
    shuffle = Shuffle(lambda _: list("abcdefg"), lambda _, pieces: pieces[0], 7)
    blocks = engine.exchange(shuffle, [0], 0)
    yield blocks
    blocks.release()


def pass_on(engine, blocks):
    """Messages from each block to the next, and from the driver."""
    numbers = engine.scatter(blocks, range(7))

    def work(item):
        (number,) = item[1][0].values()
        return None, {(number + 1) % 7: item[0]}

    return [engine.map_and_send(work, engine.deliver(blocks, [numbers]))[1], numbers]


@pytest.mark.parametrize("task_bytes", [1 << 20, 10])
def test_messages_arrive_with_the_tasks_or_by_a_shuffle(engine, blocks, task_bytes):
    engine._task_bytes = task_bytes
    sent = pass_on(engine, blocks)
    assert (sent[1].rdd.partitioner is not None) == (task_bytes == 10)
    assert engine.map(lambda item: item, engine.deliver(blocks, sent)) == [
        ("abcdefg"[at], [{(at - 1) % 7: "abcdefg"[at - 1]}, {at: at}]) for at in range(7)
    ]


def test_a_round_prefers_the_executor_of_its_block_and_not_just_its_host(spark, engine, blocks):
    def locations(rdd):
        find = spark.sparkContext._jsc.sc().getPreferredLocs
        return [find(rdd._jrdd.rdd(), partition).mkString() for partition in range(3)]

    # The scheduler looks up the cache anew at each job, so the round's job comes first.
    delivered = engine.deliver(blocks, pass_on(engine, blocks))
    cached = locations(blocks.rdd)
    assert all(location.startswith("executor_") for location in cached)
    assert locations(delivered.rdd) == cached
