"""Messages between blocks. They lie in Spark's shuffle files, and never pass through the driver."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from pyspark import RDD, Accumulator, AccumulatorParam, SparkContext

from lbh_spark.core.tasks import Inbox

_numbers = count()


class Letter(NamedTuple):
    mail: int
    source: int
    piece: Any


class Shuffled:
    """An RDD of (block, letter), in the partitions that the blocks lie in."""

    def __init__(self, number: int, letters: RDD, blocks: RDD) -> None:
        homes: Any = blocks.partitioner
        self.number = number
        self.rdd = letters.partitionBy(homes.numPartitions, homes.partitionFunc)


class _Results(AccumulatorParam[Any]):
    """By block, so a task that runs twice counts once. None once they have been read."""

    def zero(self, value: Any) -> Any:
        return {}

    def addInPlace(self, value1: Any, value2: Any) -> Any:
        return None if value1 is None else value1 | value2


def sent(context: SparkContext, pieces: Sequence[Any], tasks: int, blocks: RDD) -> Shuffled:
    """Piece b goes to block b, as if from itself."""
    number = next(_numbers)
    letters = [(block, Letter(number, block, piece)) for block, piece in enumerate(pieces)]
    return Shuffled(number, context.parallelize(letters, tasks), blocks)


def posted(made: RDD, blocks: RDD) -> tuple[list[Any], Shuffled]:
    """Of (block, (result, pieces by block)). A stage that writes a shuffle returns nothing, so
    the results come by accumulator."""
    number, results = next(_numbers), made.context.accumulator({}, _Results())
    letters = made.flatMap(partial(_letters, number, results))
    mail = Shuffled(number, letters, blocks)
    mail.rdd._jrdd.isEmpty()  # the least that runs the stage, and it starts no Python worker
    found, results.value = results.value, None
    return [found[block] for block in sorted(found)], mail


def _letters(
    number: int, results: Accumulator[Any], made: tuple[int, tuple[Any, dict[int, Any]]]
) -> Iterator[tuple[int, Letter]]:
    source, (result, pieces) = made
    results.add({source: result})
    return ((block, Letter(number, source, piece)) for block, piece in pieces.items())


def beside(blocks: RDD, mails: Sequence[Shuffled]) -> RDD:
    """(block, (its value, its inboxes)). All have one partitioner, so a union moves nothing.

    It is the JVM's union: PySpark's would first pickle everything again, in a worker of its own.
    """
    united = blocks._jrdd
    for mail in mails:
        united = mail.rdd._jrdd.union(united)
    rows: RDD = RDD(united, blocks.context, blocks._jrdd_deserializer)
    return rows.mapPartitions(partial(_with_inboxes, [mail.number for mail in mails]))


def _with_inboxes(
    numbers: list[int], rows: Iterable[tuple[int, Any]]
) -> Iterator[tuple[int, tuple[Any, list[Inbox]]]]:
    inboxes: dict[tuple[int, int], Inbox] = defaultdict(dict)
    for block, row in rows:
        if isinstance(row, Letter):
            inboxes[block, row.mail][row.source] = row.piece
        else:
            yield block, (row, [inboxes.pop((block, number)) for number in numbers])
