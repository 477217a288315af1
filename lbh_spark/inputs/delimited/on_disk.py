"""Reading a large edge list from a disk that the executors share, a span of bytes in each task.

It is several times as fast as a DataFrame of lines, and spares a run the start of Spark SQL.
"""

from itertools import pairwise
from typing import BinaryIO

from lbh_spark.inputs.delimited.dialect import Dialect
from lbh_spark.inputs.delimited.lines import whole_lines
from lbh_spark.inputs.delimited.on_driver import BLOCK_SIZE
from lbh_spark.inputs.delimited.on_spark import parse_block
from lbh_spark.inputs.files import File
from lbh_spark.rows.edges import Edges, merge, narrowed
from lbh_spark.rows.parcels import Refusal, keeper, outlined

# Bytes to a span: about two million edges at most, and at least a tenth of a second's work.
_MOST, LEAST = 32 << 20, 4 << 20


def read_spans(dialect: Dialect, files: list[File]) -> tuple[Edges, list[Refusal]]:
    engine, total, spans = keeper()[0], sum(file.size for file in files), []
    size = min(max(total // engine.block_count(total // 8), LEAST), _MOST)
    for file in files:
        count = -(-file.size // size)
        bounds = (file.size * part // count for part in range(count + 1))
        spans += [(file.storage.absolute(file.path), *span) for span in pairwise(bounds)]
    return outlined(engine.made(_parcel, spans, dialect))


def _parcel(span: tuple[str, int, int], dialect: Dialect) -> Edges | Refusal:
    """The lines that start in the span."""
    (path, start, end), parts = span, []
    lines = dialect.syntax.skip_lines if start else 0
    try:
        with open(path, "rb") as file:
            end, start = _line_start(file, end), _line_start(file, start)
            chunks = iter(lambda: file.read(min(BLOCK_SIZE, end - file.tell())), b"")
            for block in whole_lines(chunks):
                if (parsed := parse_block(block, dialect, lines)) is None:
                    return Refusal()
                parts.append(narrowed(parsed[0]))
                lines += parsed[1]
    except (OSError, EOFError):
        return Refusal()
    return merge(parts) if lines >= dialect.syntax.skip_lines else Refusal()


def _line_start(file: BinaryIO, place: int) -> int:
    """Moves to the first at or after `place`."""
    file.seek(max(place - 1, 0))
    if place and len(file.readline(BLOCK_SIZE)) == BLOCK_SIZE:
        raise EOFError  # its lines may end in CR alone
    return file.tell()
