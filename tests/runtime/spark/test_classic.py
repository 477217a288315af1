import sys
from collections import namedtuple
from functools import partial

import numpy as np
import pytest

from lbh_spark.runtime.engine import Shuffle, release_blocks
from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.spark.broadcast import MappedBroadcast
from lbh_spark.runtime.spark.classic import SparkEngine


def test_workers_map_a_broadcast_array_rather_than_copy_it(spark):
    def describe(_):
        array = owner = shared["large"]
        while isinstance(owner, np.ndarray):
            owner = owner.base
        return type(owner.obj).__name__, int(array.sum()), array.flags.writeable, shared["small"]

    shared = {"large": np.arange(100_000), "small": "text"}
    found = SparkEngine(spark, LocalEngine(), 2).map(describe, [0, 1])
    assert found == [("mmap", 4_999_950_000, True, "text")] * 2


@pytest.mark.parametrize("size", [0, 3, 70_000])
def test_shared_arrays_of_any_size_come_back_equal_and_aligned(spark, size):
    arrays = [np.arange(size, dtype=kind) for kind in (np.int32, np.float64)]
    shared = MappedBroadcast(spark.sparkContext, arrays)
    for loaded, array in zip(shared.load(), arrays, strict=True):
        assert (loaded == array).all() and loaded.flags.aligned
    shared.destroy()


@pytest.mark.parametrize("framed", [True, False])
def test_each_block_of_a_shuffle_gets_a_partition_and_its_pieces_whole(spark, framed):
    piece = namedtuple("Piece", "numbers")

    def produce(item):
        return [piece(np.arange(200_000) + np.sum(item) + block) for block in range(5)]

    def assemble(_, pieces):
        return sum(numbers for (numbers,) in pieces)[-9:]

    engine = SparkEngine(spark, LocalEngine(), 5)
    shuffle = Shuffle(produce, assemble, 5, piece(np.arange(0)) if framed else None)
    items = expected = [1, 2]
    for _ in range(2):  # from a list, then from cached blocks
        expected = LocalEngine().exchange(shuffle, expected, 0)
        blocks = engine.exchange(shuffle, items, 0)
        if not framed or hasattr(type(spark.range(0)), "repartitionById"):
            assert blocks.rdd.keys().glom().collect() == [[block] for block in range(5)]
        assert np.array_equal(engine.map(lambda block: block, blocks), expected)
        release_blocks(items)
        items = blocks
    items.release()


def test_a_kernel_reaches_a_task_as_the_importable_one_with_its_cache(spark):
    def is_imported(_, sent):
        return sent is sys.modules[sent.__module__].renumber

    assert SparkEngine(spark, LocalEngine(), 1).map(partial(is_imported, sent=renumber), [0]) == [
        True
    ]
