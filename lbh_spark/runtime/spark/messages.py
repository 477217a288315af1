"""Messages between blocks. They lie in Spark's shuffle files, and never pass through the driver."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from pyspark import RDD, Accumulator, AccumulatorParam, SparkContext

from lbh_spark.runtime.engine import Inbox

_numbers = count()


class Message(NamedTuple):
    shuffle: int  # the number of its `Shuffled`
    source: int
    piece: Any


class Shuffled:
    """An RDD of (block, message), in the partitions that the blocks lie in."""

    def __init__(self, number: int, messages: RDD, blocks: RDD) -> None:
        partitioner: Any = blocks.partitioner
        self.number = number
        self.rdd = messages.partitionBy(partitioner.numPartitions, partitioner.partitionFunc)


class _Results(AccumulatorParam[Any]):
    """Results by block, so a task that runs twice counts once. None once they have been read."""

    def zero(self, value: Any) -> Any:
        return {}

    def addInPlace(self, value1: Any, value2: Any) -> Any:
        return None if value1 is None else value1 | value2


def scatter(context: SparkContext, pieces: Sequence[Any], tasks: int, blocks: RDD) -> Shuffled:
    """Send piece b to block b, as a message from that block to itself."""
    number = next(_numbers)
    messages = [(block, Message(number, block, piece)) for block, piece in enumerate(pieces)]
    return Shuffled(number, context.parallelize(messages, tasks), blocks)


def send(made: RDD, blocks: RDD) -> tuple[list[Any], Shuffled]:
    """Run an RDD of (block, (result, pieces by block)), and return the results and messages.

    A stage that writes a shuffle returns nothing, so the results come by accumulator.
    """
    number, results = next(_numbers), made.context.accumulator({}, _Results())
    messages = made.flatMap(partial(_emit_messages, number, results))
    shuffled = Shuffled(number, messages, blocks)
    shuffled.rdd._jrdd.isEmpty()  # the least that runs the stage, and it starts no Python worker
    found, results.value = results.value, None
    return [found[block] for block in sorted(found)], shuffled


def _emit_messages(
    number: int, results: Accumulator[Any], made: tuple[int, tuple[Any, dict[int, Any]]]
) -> Iterator[tuple[int, Message]]:
    source, (result, pieces) = made
    results.add({source: result})
    return ((block, Message(number, source, piece)) for block, piece in pieces.items())


def deliver(blocks: RDD, sent: Sequence[Shuffled]) -> RDD:
    """Return (block, (value, inboxes)). All have one partitioner, so a union moves nothing.

    It is the JVM's union: PySpark's would first pickle everything again, in a worker of its own.
    """
    united = blocks._jrdd
    for shuffled in sent:
        united = shuffled.rdd._jrdd.union(united)
    rows: RDD = RDD(united, blocks.context, blocks._jrdd_deserializer)
    return rows.mapPartitions(partial(_pair_with_inboxes, [shuffled.number for shuffled in sent]))


def _pair_with_inboxes(
    numbers: list[int], rows: Iterable[tuple[int, Any]]
) -> Iterator[tuple[int, tuple[Any, list[Inbox]]]]:
    inboxes: dict[tuple[int, int], Inbox] = defaultdict(dict)
    for block, row in rows:
        if isinstance(row, Message):
            inboxes[block, row.shuffle][row.source] = row.piece
        else:
            yield block, (row, [inboxes.pop((block, number)) for number in numbers])
