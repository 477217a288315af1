"""The Spark engine: the same kernels, as tasks over DataFrames and cached blocks."""

import gc
import math
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import RDD, SparkContext
from pyspark.sql import DataFrame, SparkSession

from lbh_spark.runtime.engine import Output, Parts, Shuffle, identity
from lbh_spark.runtime.kernels.forests import merge_forests
from lbh_spark.runtime.memory import return_free_memory
from lbh_spark.runtime.progress import log
from lbh_spark.runtime.spark import columns, graphframes, messages, shuffling
from lbh_spark.runtime.spark.base import SOURCE_BIT, SessionEngine
from lbh_spark.runtime.spark.broadcast import MappedBroadcast, pickled_size
from lbh_spark.runtime.spark.cached import Cached, WithInboxes
from lbh_spark.runtime.spark.caller_session import collect_by_partition
from lbh_spark.runtime.spark.capacity import count_slots, result_limit
from lbh_spark.runtime.spark.frames import narrow_batches, narrow_schema
from lbh_spark.runtime.spark.locality import PartitionJoiner
from lbh_spark.runtime.spark.worker import prepare_for_next_task

# Pairs that the driver collects at once to find components: 400 MB, and a few seconds' work.
_MOST_PAIRS = 50_000_000
# Two int32, doubled to stay well clear of spark.driver.maxResultSize.
_BYTES_A_PAIR = 16
# The driver's JVM holds messages until Python has collected Py4J's handles, which lie in cycles.
_UNCOLLECTED = 1 << 27


class SparkEngine(SessionEngine):
    _sent = 0  # bytes of messages since the last collection

    @property
    def _context(self) -> SparkContext:
        return self.session.sparkContext

    @property
    def _slots(self) -> int:
        return count_slots(self._context)

    @cached_property
    def _joiner(self) -> PartitionJoiner:
        return PartitionJoiner(self._context)

    @cached_property
    def _task_bytes(self) -> int:
        """Bytes that fit a task's message with room to spare."""
        return int(self._context.getConf().get("spark.rpc.message.maxSize", "128")) << 17

    def map(self, work: Callable[[Any], Output], items: Any) -> list[Output]:
        if not isinstance(items, Cached | WithInboxes) and len(items) == 0:
            return []
        results, broadcast = self._map_lazily(work, items)
        try:
            return [result for _, result in sorted(results.collect(), key=itemgetter(0))]
        finally:
            broadcast.destroy()

    def iterate(self, parts: Parts) -> Iterator[tuple[int, Any]]:
        """Yield the parts with their numbers, a task's worth at a time."""
        results, broadcast = self._map_lazily(parts.work, parts.items)
        try:
            yield from collect_by_partition(results)
        finally:
            broadcast.destroy()

    def write_parquet(self, tables: Parts, schema: pa.Schema, folder: str) -> None:
        """Write through Hadoop's file systems, which only the JVM reaches."""
        results, broadcast = self._map_lazily(tables.work, tables.items, in_order=True)
        try:
            batches = results.values().flatMap(narrow_batches)
            frame = columns.batches_to_frame(self.session, batches, narrow_schema(schema))
            frame.write.options(compression="snappy", maxRecordsPerFile=0).parquet(folder)
        finally:
            broadcast.destroy()

    def exchange(self, shuffle: Shuffle, items: Any, size: int) -> Cached:
        produced, broadcast = self._map_lazily(shuffle.produce, items)
        release, count = broadcast.destroy, self._partition_count(shuffle, size)
        try:
            move = (
                _shuffle_pickles
                if shuffle.columns is None
                else partial(_shuffle_frame, self.session)
            )
            source = items.blocks if isinstance(items, WithInboxes) else items
            sources = [source] if isinstance(source, Cached) else []
            cached = Cached(move(produced, shuffle, count), broadcast, sources)
            release = cached.release
            cached.persist()
            # Counted in the JVM, which spares sending every block back through Python.
            cached.rdd._jrdd.count()
        except BaseException:
            release()
            raise
        return cached

    def scatter(self, blocks: Any, pieces: Sequence[Any]) -> messages.Messages:
        sizes = list(map(pickled_size, pieces))
        self._sent += sum(sizes)
        if self._sent > _UNCOLLECTED:
            self._sent = 0
            gc.collect()
            return_free_memory()
        pieces_a_task = math.ceil(len(pieces) / blocks.rdd.getNumPartitions())
        if max(sizes) * pieces_a_task <= self._task_bytes:
            return messages.scatter(pieces, blocks.rdd)
        return messages.scatter(pieces, blocks.rdd, sum(sizes) // self._task_bytes + 1)

    def deliver(self, blocks: Any, sent: Sequence[messages.Messages]) -> WithInboxes:
        return WithInboxes(messages.deliver(blocks.rdd, sent, self._joiner), blocks)

    def map_and_send(
        self, work: Callable[[Any], Any], items: WithInboxes
    ) -> tuple[list[Any], messages.Messages]:
        made, broadcast = self._map_lazily(work, items)
        items.blocks.adopt(broadcast)
        return messages.send(made, items.blocks.rdd)

    def cache_column(self, pickles: DataFrame) -> Cached:
        """Keep the pickled values in a frame's one column as blocks."""
        cached = Cached(pickles.rdd.mapPartitionsWithIndex(_unpickle_rows))
        cached.persist()
        return cached

    def cache_results(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Cached:
        """Keep what `work` gives for each item as blocks."""
        cached = Cached(*self._map_lazily(work, items, in_order=True))
        cached.persist()
        return cached

    def upload(self, item: Any) -> Cached:
        """Send one block from the driver. Only its own task fetches it, and again if it is lost."""
        return Cached(*self._map_lazily(identity, [item]))

    def union(self, cached: Sequence[Cached]) -> Cached:
        """Join blocks into one sequence, in no useful order."""
        apart = [
            own.rdd.map(partial(_shift_index, at << SOURCE_BIT)) for at, own in enumerate(cached)
        ]
        return Cached(self._context.union(apart) if apart[1:] else apart[0], None, cached)

    @property
    def result_limit(self) -> float:
        return result_limit(self.session)

    def _map_lazily(
        self, work: Callable[[Any], Any], items: Any, in_order: bool = False
    ) -> tuple[RDD, MappedBroadcast]:
        """Return an RDD of (index, result). Items too large for a task's message are broadcast."""
        if isinstance(items, Cached | WithInboxes):
            broadcast = MappedBroadcast(self._context, work)
            return items.rdd.mapPartitions(partial(_work_on, broadcast)), broadcast
        tasks = max(len(items) if in_order else self._task_count(items), 1)
        sizes = list(map(pickled_size, items)) if tasks > 1 else [math.inf]
        if max(sizes) <= self._task_bytes:
            tasks = min(max(tasks, int(sum(sizes)) // self._task_bytes + 1), len(items))
            # Round robin, since neighbouring items tend to cost the same.
            numbered, broadcast = list(enumerate(items)), MappedBroadcast(self._context, work)
            own = self._context.parallelize([numbered[at::tasks] for at in range(tasks)], tasks)
            return own.flatMap(partial(_work_on, broadcast)), broadcast
        broadcast = MappedBroadcast(self._context, (list(items), work))
        numbers = self._context.range(tasks, numSlices=tasks)
        return numbers.flatMap(partial(_work_on_broadcast_items, broadcast, tasks)), broadcast

    def components(self, count: int, forest_of: Callable[[Any], Any], blocks: Any) -> np.ndarray:
        if not isinstance(blocks, Cached):
            return self._driver.components(count, forest_of, blocks)
        limit = min(_MOST_PAIRS, self.result_limit / _BYTES_A_PAIR)
        # One job is enough if every forest is within its share of the limit.
        share = limit / blocks.rdd.getNumPartitions()
        sizes, small = zip(
            *self.map(partial(_forest_if_small, forest_of, share), blocks), strict=True
        )
        if max(sizes) <= share:
            return merge_forests(count, small)
        if sum(sizes) <= limit:
            return merge_forests(count, self.map(forest_of, blocks))
        numbered, broadcast = self._map_lazily(forest_of, blocks)
        try:
            forests = numbered.values()
            remedy = graphframes.explain_missing_jar(self.session)
            if remedy is None:
                return graphframes.connected_components(self.session, count, forests)
            log.warning(
                f"The driver joins {sum(sizes):,} pairs a block at a time. "
                f"To have GraphFrames do it on the executors, {remedy}."
            )
            return merge_forests(count, collect_by_partition(forests))
        finally:
            broadcast.destroy()


def _shuffle_frame(session: SparkSession, produced: RDD, shuffle: Shuffle, count: int) -> RDD:
    schema = columns.schema_of(shuffle.columns)
    rows = produced.flatMap(lambda pair: columns.pieces_to_rows(pair[0], pair[1], schema))
    frame = shuffling.partition_by_block(columns.batches_to_frame(session, rows, schema), count)
    assemble = partial(shuffling.assemble_blocks, shuffle.assemble, shuffle.columns)
    return columns.frame_to_batches(frame).mapPartitions(assemble)


def _shuffle_pickles(produced: RDD, shuffle: Shuffle, count: int) -> RDD:
    """Shuffle an RDD, which takes one Python worker on each side where a DataFrame takes two."""
    pieces = produced.flatMap(lambda pair: ((b, (pair[0], it)) for b, it in enumerate(pair[1])))
    assemble = partial(_assemble_blocks, shuffle.assemble)
    # In runs, so that the files which tasks write keep the order of the blocks.
    moved = pieces.partitionBy(count, partial(_partition_of, shuffle.blocks, count))
    return moved.mapPartitions(assemble, preservesPartitioning=True)


def _partition_of(blocks: int, partitions: int, block: int) -> int:
    return block * partitions // blocks


def _assemble_blocks(
    assemble: Callable[[int, list[Any]], Any], pieces: Iterable[tuple[int, tuple[int, Any]]]
) -> Iterator[tuple[int, Any]]:
    blocks: dict[int, dict[int, Any]] = {}
    for block, (source, piece) in pieces:
        blocks.setdefault(block, {})[source] = piece
    for block in sorted(blocks):
        yield block, assemble(block, [piece for _, piece in sorted(blocks.pop(block).items())])
    prepare_for_next_task()


def _unpickle_rows(partition: int, rows: Iterable[tuple[bytes]]) -> Iterator[tuple[int, Any]]:
    return ((partition << 24 | at, pickle.loads(row[0])) for at, row in enumerate(rows))


def _shift_index(by: int, pair: tuple[int, Any]) -> tuple[int, Any]:
    return pair[0] + by, pair[1]


def _forest_if_small(
    forest_of: Callable[[Any], np.ndarray], most: float, block: Any
) -> tuple[int, np.ndarray | None]:
    pairs = forest_of(block)
    return len(pairs), pairs if len(pairs) <= most else None


def _work_on(
    broadcast: MappedBroadcast, items: Iterable[tuple[int, Any]]
) -> Iterator[tuple[int, Any]]:
    work = broadcast.load()
    for index, item in items:
        yield index, work(item)
    prepare_for_next_task()


def _work_on_broadcast_items(
    broadcast: MappedBroadcast, tasks: int, task: int
) -> Iterator[tuple[int, Any]]:
    items, work = broadcast.load()
    for index in range(task, len(items), tasks):
        yield index, work(items[index])
    prepare_for_next_task()
