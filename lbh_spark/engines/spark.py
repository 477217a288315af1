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

from lbh_spark.core.forests import PairsOf, components_of, forest_of
from lbh_spark.core.memory import return_free_memory
from lbh_spark.core.progress import log
from lbh_spark.core.tasks import Output, Parts, Shuffle
from lbh_spark.engines import columns, graphframes, mail, shuffling
from lbh_spark.engines.borrowing import in_turn
from lbh_spark.engines.cached import Beside, Cached
from lbh_spark.engines.capacity import result_limit
from lbh_spark.engines.frames import narrow_batches, narrow_schema
from lbh_spark.engines.on_session import SOURCE_BIT, OnSession
from lbh_spark.engines.sharing import Shared, bytes_in
from lbh_spark.engines.worker import tidy_up

# Pairs that the driver collects at once to find components: 400 MB, and a few seconds' work.
_MOST_PAIRS = 50_000_000
# Two int32, doubled to stay well clear of spark.driver.maxResultSize.
_BYTES_A_PAIR = 16
# Bytes of letters that take about as long to sort as a task takes to start.
_WORTH_A_TASK = 1 << 21
# The driver's JVM holds letters until Python has collected Py4J's handles, which lie in cycles.
_UNCOLLECTED = 1 << 27


class SparkEngine(OnSession):
    _sent = 0  # bytes of letters since the last collection

    @property
    def _context(self) -> SparkContext:
        return self.session.sparkContext

    @property
    def _slots(self) -> int:
        return self._context.defaultParallelism

    @cached_property
    def _bag(self) -> int:
        """Bytes that fit a task's message with room to spare."""
        return int(self._context.getConf().get("spark.rpc.message.maxSize", "128")) << 17

    def map(
        self, work: Callable[[Any, Any], Output], items: Any, shared: Any = None
    ) -> list[Output]:
        if not isinstance(items, Cached | Beside) and len(items) == 0:
            return []
        results, broadcast = self._mapped(work, items, shared)
        try:
            return [result for _, result in sorted(results.collect(), key=itemgetter(0))]
        finally:
            broadcast.destroy()

    def in_turn(self, parts: Parts) -> Iterator[tuple[int, Any]]:
        """The parts with their numbers, a task's worth at a time."""
        results, broadcast = self._mapped(parts.work, parts.items, parts.shared)
        try:
            yield from in_turn(results)
        finally:
            broadcast.destroy()

    def write_parquet(self, tables: Parts, schema: pa.Schema, folder: str) -> None:
        """Through Hadoop's file systems, which only the JVM reaches."""
        results, broadcast = self._mapped(tables.work, tables.items, tables.shared, in_order=True)
        try:
            batches = results.values().flatMap(narrow_batches)
            frame = columns.frame_of(self.session, batches, narrow_schema(schema))
            frame.write.options(compression="snappy", maxRecordsPerFile=0).parquet(folder)
        finally:
            broadcast.destroy()

    def exchange(self, shuffle: Shuffle, items: Any, shared: Any, size: int) -> Cached:
        produced, broadcast = self._mapped(shuffle.produce, items, shared)
        release, count = broadcast.destroy, self._targets(shuffle, size)
        try:
            move = _by_pickles if shuffle.columns is None else partial(_by_frame, self.session)
            source = items.blocks if isinstance(items, Beside) else items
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

    def send(self, blocks: Any, pieces: Sequence[Any]) -> mail.Shuffled:
        size = bytes_in(pieces)
        self._sent += size
        if self._sent > _UNCOLLECTED:
            self._sent = 0
            gc.collect()
            return_free_memory()
        tasks = max(size // self._bag, min(size // _WORTH_A_TASK, self._slots - 1)) + 1
        return mail.sent(self._context, pieces, tasks, blocks.rdd)

    def beside(self, blocks: Any, mails: Sequence[mail.Shuffled]) -> Beside:
        return Beside(mail.beside(blocks.rdd, mails), blocks)

    def post(
        self, work: Callable[[Any, Any], Any], items: Beside, shared: Any
    ) -> tuple[list[Any], mail.Shuffled]:
        made, broadcast = self._mapped(work, items, shared)
        items.blocks.adopt(broadcast)
        return mail.posted(made, items.blocks.rdd)

    def kept(self, pickles: DataFrame) -> Cached:
        """The values in a frame's one column, as blocks."""
        cached = Cached(pickles.rdd.mapPartitionsWithIndex(_unpickled))
        cached.persist()
        return cached

    def made(self, work: Callable[[Any, Any], Any], items: Sequence[Any], shared: Any) -> Cached:
        """What `work` gives for each item, as blocks."""
        cached = Cached(*self._mapped(work, items, shared, in_order=True))
        cached.persist()
        return cached

    def sent(self, item: Any) -> Cached:
        """One block from the driver. Only its own task fetches it, and a lost one is sent again."""
        return Cached(*self._mapped(_item, [item], None))

    def united(self, cached: Sequence[Cached]) -> Cached:
        """Blocks as one sequence, in no useful order."""
        apart = [own.rdd.map(partial(_shifted, at << SOURCE_BIT)) for at, own in enumerate(cached)]
        return Cached(self._context.union(apart) if apart[1:] else apart[0], None, cached)

    @property
    def result_limit(self) -> float:
        return result_limit(self.session)

    def _mapped(
        self, work: Callable[[Any, Any], Any], items: Any, shared: Any, in_order: bool = False
    ) -> tuple[RDD, Shared]:
        """An RDD of (index, result). An item that is too large for a task goes by broadcast."""
        if isinstance(items, Cached | Beside):
            broadcast = Shared(self._context, shared)
            return items.rdd.mapPartitions(partial(_work_on, work, broadcast)), broadcast
        tasks = max(len(items) if in_order else self._hands(items), 1)
        sizes = list(map(bytes_in, items)) if tasks > 1 else [math.inf]
        if max(sizes) <= self._bag:
            tasks = min(max(tasks, int(sum(sizes)) // self._bag + 1), len(items))
            # Items are dealt in turn: neighbouring ones tend to cost the same.
            numbered, broadcast = list(enumerate(items)), Shared(self._context, shared)
            own = self._context.parallelize([numbered[at::tasks] for at in range(tasks)], tasks)
            return own.flatMap(partial(_work_on, work, broadcast)), broadcast
        broadcast = Shared(self._context, (list(items), shared))
        hands = self._context.range(tasks, numSlices=tasks)
        return hands.flatMap(partial(_work_on_hand, work, broadcast, tasks)), broadcast

    def components(
        self, count: int, pairs_of: PairsOf, blocks: Any, shared: Any = None
    ) -> np.ndarray:
        if not isinstance(blocks, Cached):
            return self._driver.components(count, pairs_of, blocks, shared)
        forest = partial(forest_of, count, pairs_of)
        limit = min(_MOST_PAIRS, self.result_limit / _BYTES_A_PAIR)
        # One job is enough if every forest is within its share of the limit.
        share = limit / blocks.rdd.getNumPartitions()
        sizes, small = zip(*self.map(partial(_sized, forest, share), blocks, shared), strict=True)
        if max(sizes) <= share:
            return components_of(count, small)
        if sum(sizes) <= limit:
            return components_of(count, self.map(forest, blocks, shared))
        broadcast = Shared(self._context, shared)
        try:
            forests = blocks.rdd.mapPartitions(partial(_work_on, forest, broadcast)).values()
            remedy = graphframes.missing_jar(self.session)
            if remedy is None:
                return graphframes.connected_components(self.session, count, forests)
            log.warning(
                f"The driver joins {sum(sizes):,} pairs a block at a time. "
                f"To have GraphFrames do it on the executors, {remedy}."
            )
            return components_of(count, in_turn(forests))
        finally:
            broadcast.destroy()


def _by_frame(session: SparkSession, produced: RDD, shuffle: Shuffle, count: int) -> RDD:
    schema = columns.schema_of(shuffle.columns)
    rows = produced.flatMap(lambda pair: columns.rows_of(pair[0], pair[1], schema))
    frame = shuffling.partitioned(columns.frame_of(session, rows, schema), count)
    assemble = partial(shuffling.assembled, shuffle.assemble, shuffle.columns)
    return columns.batches_of(frame).mapPartitions(assemble)


def _by_pickles(produced: RDD, shuffle: Shuffle, count: int) -> RDD:
    """It takes one Python worker on each side, where a DataFrame takes two."""
    pieces = produced.flatMap(lambda pair: ((b, (pair[0], it)) for b, it in enumerate(pair[1])))
    assemble = partial(_assembled, shuffle.assemble)
    # In runs, so that the files which tasks write keep the order of the blocks.
    dealt = pieces.partitionBy(count, partial(_home, shuffle.blocks, count))
    return dealt.mapPartitions(assemble, preservesPartitioning=True)


def _home(blocks: int, partitions: int, block: int) -> int:
    return block * partitions // blocks


def _assembled(
    assemble: Callable[[int, list[Any]], Any], pieces: Iterable[tuple[int, tuple[int, Any]]]
) -> Iterator[tuple[int, Any]]:
    blocks: dict[int, dict[int, Any]] = {}
    for block, (source, piece) in pieces:
        blocks.setdefault(block, {})[source] = piece
    for block in sorted(blocks):
        yield block, assemble(block, [piece for _, piece in sorted(blocks.pop(block).items())])
    tidy_up()


def _unpickled(partition: int, rows: Iterable[tuple[bytes]]) -> Iterator[tuple[int, Any]]:
    return ((partition << 24 | at, pickle.loads(row[0])) for at, row in enumerate(rows))


def _item(item: Any, _: None) -> Any:
    return item


def _shifted(by: int, pair: tuple[int, Any]) -> tuple[int, Any]:
    return pair[0] + by, pair[1]


def _sized(
    forest: Callable[[Any, Any], np.ndarray], most: float, block: Any, shared: Any
) -> tuple[int, np.ndarray | None]:
    pairs = forest(block, shared)
    return len(pairs), pairs if len(pairs) <= most else None


def _work_on(
    work: Callable[[Any, Any], Any], shared: Shared, items: Iterable[tuple[int, Any]]
) -> Iterator[tuple[int, Any]]:
    value = shared.load()
    for index, item in items:
        yield index, work(item, value)
    tidy_up()


def _work_on_hand(
    work: Callable[[Any, Any], Any], shared: Shared, tasks: int, task: int
) -> Iterator[tuple[int, Any]]:
    items, value = shared.load()
    for index in range(task, len(items), tasks):
        yield index, work(items[index], value)
    tidy_up()
