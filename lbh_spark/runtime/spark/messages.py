"""Messages to blocks. Those from other blocks lie in shuffle files, and never visit the driver."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, count
from typing import Any, NamedTuple

from pyspark import RDD, Accumulator, AccumulatorParam

from lbh_spark.runtime.engine import Inbox
from lbh_spark.runtime.spark.locality import PartitionJoiner

_numbers = count()


class Message(NamedTuple):
    number: int  # of its `Messages`
    source: int
    piece: Any


class Messages(NamedTuple):
    """An RDD of (block, message), or of lists of those, partitioned as the blocks are."""

    number: int
    rdd: RDD


class _Results(AccumulatorParam[Any]):
    """Results by block, so a task that runs twice counts once. None once they have been read."""

    def zero(self, value: Any) -> Any:
        return {}

    def addInPlace(self, value1: Any, value2: Any) -> Any:
        return None if value1 is None else value1 | value2


def scatter(pieces: Sequence[Any], blocks: RDD, shuffle_tasks: int = 0) -> Messages:
    """Send piece b to block b, as a message from that block to itself.

    The pieces travel with the tasks that need them, or else in a shuffle that so many tasks write.
    """
    number, context = next(_numbers), blocks.context
    messages = [(block, Message(number, block, piece)) for block, piece in enumerate(pieces)]
    if shuffle_tasks:
        return Messages(number, _shuffle(context.parallelize(messages, shuffle_tasks), blocks))
    partitioner: Any = blocks.partitioner
    lists: list[list[Any]] = [[] for _ in range(partitioner.numPartitions)]
    for block, message in messages:
        lists[partitioner(block)].append((block, message))
    return Messages(number, context.parallelize(lists, len(lists)))


def send(made: RDD, blocks: RDD) -> tuple[list[Any], Messages]:
    """Run an RDD of (block, (result, pieces by block)), and return the results and messages.

    A stage that writes a shuffle returns nothing, so the results come by accumulator.
    """
    number, results = next(_numbers), made.context.accumulator({}, _Results())
    messages = made.flatMap(partial(_emit_messages, number, results))
    shuffled = _shuffle(messages, blocks)
    _write_shuffle(shuffled)
    found, results.value = results.value, None
    return [found[block] for block in sorted(found)], Messages(number, shuffled)


def _shuffle(messages: RDD, blocks: RDD) -> RDD:
    partitioner: Any = blocks.partitioner
    return messages.partitionBy(partitioner.numPartitions, partitioner.partitionFunc)


def _write_shuffle(shuffled: RDD) -> None:
    """Run the stage that writes this RDD's shuffle. An action would run one more, to read it."""
    pairs = shuffled._jrdd.rdd().dependencies().head().rdd()
    shuffled.context._jsc.sc().submitMapStage(pairs.dependencies().head()).get()


def _emit_messages(
    number: int, results: Accumulator[Any], made: tuple[int, tuple[Any, dict[int, Any]]]
) -> Iterator[tuple[int, Message]]:
    source, (result, pieces) = made
    results.add({source: result})
    return ((block, Message(number, source, piece)) for block, piece in pieces.items())


def deliver(blocks: RDD, sent: Sequence[Messages], joiner: PartitionJoiner) -> RDD:
    """Return (block, (value, inboxes))."""
    rows = joiner.prepend([messages.rdd for messages in sent], blocks)
    return rows.mapPartitions(partial(_pair_with_inboxes, [messages.number for messages in sent]))


def _pair_with_inboxes(
    numbers: list[int], rows: Iterable[Any]
) -> Iterator[tuple[int, tuple[Any, list[Inbox]]]]:
    inboxes: dict[tuple[int, int], Inbox] = defaultdict(dict)
    for block, row in chain.from_iterable(own if isinstance(own, list) else [own] for own in rows):
        if isinstance(row, Message):
            inboxes[block, row.number][row.source] = row.piece
        else:
            yield block, (row, [inboxes.pop((block, number)) for number in numbers])
