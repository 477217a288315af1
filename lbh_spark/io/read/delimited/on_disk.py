"""Reading a large edge list from a disk that the executors share, a span of bytes in each task.

It is several times as fast as a DataFrame of lines, and spares a run the start of Spark SQL.
"""

from functools import partial
from itertools import pairwise
from typing import BinaryIO

from lbh_spark.io.read.delimited.dialect import Dialect
from lbh_spark.io.read.delimited.lines import cut_at_line_ends
from lbh_spark.io.read.delimited.on_driver import BLOCK_SIZE
from lbh_spark.io.read.delimited.on_spark import parse_block
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.batches import Refusal, get_reading_context, summarise_batches
from lbh_spark.io.read.rows.edges import Edges, merge, narrow_ends

# Bytes in a span: about two million edges at most, and at least a tenth of a second's work.
_MAX_SPAN, MIN_SPAN = 32 << 20, 4 << 20


def read_spans(dialect: Dialect, files: list[File]) -> tuple[Edges, list[Refusal]]:
    engine, total, spans = get_reading_context()[0], sum(file.size for file in files), []
    size = min(max(total // engine.block_count(total // 8), MIN_SPAN), _MAX_SPAN)
    for file in files:
        count = -(-file.size // size)
        bounds = (file.size * part // count for part in range(count + 1))
        spans += [(file.storage.absolute(file.path), *span) for span in pairwise(bounds)]
    return summarise_batches(engine.cache_results(partial(_read_span, dialect=dialect), spans))


def _read_span(span: tuple[str, int, int], dialect: Dialect) -> Edges | Refusal:
    """Parse the lines that start in a span of bytes."""
    (path, start, end), parts = span, []
    lines = dialect.syntax.skip_lines if start else 0
    try:
        with open(path, "rb") as file:
            end, start = _seek_line_start(file, end), _seek_line_start(file, start)
            chunks = iter(lambda: file.read(min(BLOCK_SIZE, end - file.tell())), b"")
            for block in cut_at_line_ends(chunks):
                if (parsed := parse_block(block, dialect, lines)) is None:
                    return Refusal()
                parts.append(narrow_ends(parsed[0]))
                lines += parsed[1]
    except (OSError, EOFError):
        return Refusal()
    return merge(parts) if lines >= dialect.syntax.skip_lines else Refusal()


def _seek_line_start(file: BinaryIO, place: int) -> int:
    """Move to the first line start at or after `place`, and return its position."""
    file.seek(max(place - 1, 0))
    if place and len(file.readline(BLOCK_SIZE)) == BLOCK_SIZE:
        raise EOFError  # its lines may end in CR alone
    return file.tell()
