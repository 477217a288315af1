"""Rounds over many regions, whose values go from task to task."""

import gc
import weakref

import numpy as np
import pytest

from lbh_spark import detect, evaluate
from lbh_spark.graph.regions.arguments import own_part, retain, scatter, with_halo
from lbh_spark.graph.regions.cutting import cut_regions
from lbh_spark.graph.shards import Shards
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.spark.broadcast import pickled_size
from lbh_spark.runtime.spark.cached import WithInboxes
from lbh_spark.runtime.spark.classic import SparkEngine
from tests.folders import findings
from tests.runtime.spark.leftovers import from_env, held, left_at_once, shuffle_tracker
from tests.support import graph_of, heavy, lfr, planted

EDGES = planted(groups=16, outside=0.02)[0]


def summing():
    """A step, defined here so that it is pickled whole."""

    def work(region, seen, kept, step):
        sums = np.add.reduceat(seen[region.adjacency.neighbours], region.adjacency.offsets[:-1])
        return with_halo(sums + kept + step), retain(sums), sums

    return work


def test_lost_messages_are_written_again(spark, private_temp):
    spark.range(1).repartition(2).count()  # unpacks the libraries that a shuffle needs
    graph, before, found = graph_of(EDGES), held(spark), []
    values = np.arange(graph.node_count, dtype=np.int32)
    for engine in (LocalEngine(), SparkEngine(spark, LocalEngine(), 3)):
        regions = cut_regions(
            Shards.of(graph, LocalEngine()), values, 12, None, engine, LocalEngine()
        )
        state = with_halo(values), own_part(values)
        for step in range(3):
            if step == 2 and isinstance(engine, SparkEngine):
                manager = from_env(spark, "blockManager", "storage.BlockManager")
                manager.master().removeRdd(regions.blocks.rdd.id(), True)
                lost = [name for name in held(spark) - before if name.startswith("shuffle ")]
                assert len(lost) == 4  # the regions, the first values, and two steps
                for name in lost:
                    shuffle_tracker(spark).unregisterAllMapAndMergeOutput(int(name.split()[1]))
            *state, sums = regions.step(
                summing(), seen=state[0], kept=state[1], step=scatter(range(12))
            )
        found.append(np.concatenate(sums).tolist())
        regions.release()
    assert found[0] == found[1]
    assert not left_at_once(spark, before)


def test_rounds_share_an_array_that_was_sent_once(spark, private_temp):
    graph, engine = graph_of(EDGES), SparkEngine(spark, LocalEngine(), 3)
    order = np.arange(graph.node_count, dtype=np.int32)
    regions = cut_regions(Shards.of(graph, LocalEngine()), order, 12, None, engine, LocalEngine())
    sent, before = regions.send(order), held(spark)
    for _ in range(2):
        assert all(regions.map(lambda region, seen: (seen == region.nodes).all(), seen=sent))
    assert not any(name.startswith("shuffle ") for name in held(spark) - before)
    regions.release()


def test_the_jvm_lets_go_of_messages_that_no_round_needs(spark, monkeypatch):
    monkeypatch.setattr("lbh_spark.runtime.spark.classic._UNCOLLECTED", 0)
    graph, engine = graph_of(EDGES), SparkEngine(spark, LocalEngine(), 2)
    order = np.arange(graph.node_count, dtype=np.int32)
    regions = cut_regions(Shards.of(graph, LocalEngine()), order, 12, None, engine, LocalEngine())
    gc.disable()  # as good as it is under the command line's threshold
    try:
        first = engine.scatter(regions.blocks, range(12))
        engine.deliver(regions.blocks, [first]).rdd.count()
        handle = weakref.ref(first.rdd._jrdd)
        del first
        engine.scatter(regions.blocks, range(12))
        assert handle() is None
    finally:
        gc.enable()
        regions.release()


@pytest.fixture
def few_rounds_multilevel(monkeypatch):
    monkeypatch.setattr("lbh_spark.inference.effort._USUAL", 1)
    monkeypatch.setattr("lbh_spark.inference.partitions.contraction._MOST_VERTICES", 0)
    monkeypatch.setattr("lbh_spark.inference.partitions.multilevel._LARGER", 1)


def on_both(spark, folder, edges, **options):
    options |= {"region_size": len(edges) // 12, "max_steps": 2}
    detect(edges, engine="local", output=folder / "local", **options)
    detect(edges, spark=spark, output=folder / "spark", partitions=2, **options)
    return findings(folder / "spark"), findings(folder / "local")


def test_no_round_shares_as_much_as_a_byte_a_node(
    spark, tmp_path, monkeypatch, few_rounds_multilevel
):
    sizes, mapped = [], SparkEngine._map_lazily

    def noted(self, work, items, in_order=False):
        if sizes or isinstance(items, WithInboxes):  # from the first round over regions
            sizes.append(pickled_size(work))
        return mapped(self, work, items, in_order)

    monkeypatch.setattr(SparkEngine, "_map_lazily", noted)
    # The last quotient graphs have few regions, whatever the size, and would be sent whole arrays.
    monkeypatch.setattr("lbh_spark.graph.regions.regions._FEW", 1)
    ours, local = on_both(spark, tmp_path, lfr(nodes=20_000)[0])
    assert ours == local
    assert len(sizes) > 20 and max(sizes) < 20_000


def test_the_cover_search_goes_by_messages_too(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("lbh_spark.inference.effort._USUAL", 1)
    edges, truth = heavy()
    ours, local = on_both(spark, tmp_path, edges)
    assert ours == local
    assert evaluate(tmp_path / "spark", truth=truth)["onmi"] > 0.9


def test_components_and_options_go_by_messages_too(spark, tmp_path, few_rounds_multilevel):
    edges, options = np.vstack([EDGES, [[2000, 2001]]]), {"overlap": 2, "min_size": 30}
    ours, local = on_both(spark, tmp_path, edges, known={0: "a", 100: "b"}, **options)
    assert ours == local


def test_tasks_hold_runs_of_regions_so_their_files_keep_the_order(spark):
    graph, engine = graph_of(EDGES), SparkEngine(spark, LocalEngine(), 5)
    order = np.arange(graph.node_count, dtype=np.int32)
    regions = cut_regions(Shards.of(graph, LocalEngine()), order, 12, None, engine, LocalEngine())
    numbers = regions.parts(lambda region, _: region.number, _=scatter(range(12))).items.rdd.keys()
    assert numbers.collect() == list(range(12)) and numbers.getNumPartitions() == 5
    regions.release()
