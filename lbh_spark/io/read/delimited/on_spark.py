"""Reading edge lists as a Spark DataFrame of lines."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from lbh_spark.io.read.delimited.dialect import Dialect
from lbh_spark.io.read.delimited.parse import BadLine, parse_edges
from lbh_spark.io.read.delimited.tokens import BAD_QUOTE, tokenize
from lbh_spark.io.read.distributed import STRICT, parse_on_executors
from lbh_spark.io.read.rows.batches import Refusal
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.text.encoding import is_utf8, to_utf8
from lbh_spark.runtime.arrow import strings_to_buffers, to_numpy

_LINE = "cast(value as binary) as line"  # as a string, bytes that are not UTF-8 would be lost
# Tells apart the first splits of files, where titles and headers are; 0 in other splits.
_OPENING = "if(_metadata.file_block_start = 0, xxhash64(_metadata.file_path) | 1, 0L) as opening"
_FILE_SIZE = "_metadata.file_size as file_size"


def read_on_spark(spark: Any, dialect: Dialect, paths: list[str]) -> tuple[Edges, list[Refusal]]:
    # Asking for a line's file costs as much as reading the line, so ask only if it is needed.
    provenance = (_OPENING, _FILE_SIZE) if dialect.syntax.skip_lines or paths[1:] else ()
    frame = spark.read.options(**STRICT).text(paths).selectExpr(_LINE, *provenance)
    return parse_on_executors(frame, partial(_parse_batches, dialect))


def _parse_batches(
    dialect: Dialect, batches: Iterator[pa.RecordBatch]
) -> Iterator[Edges | Refusal]:
    skip_lines = dialect.syntax.skip_lines
    current, lines_before = 0, skip_lines
    for opening, file_size, lines in _split_by_file(batches):
        if opening != current:
            if lines_before < skip_lines:
                break
            current, lines_before = opening, 0 if opening else skip_lines
        text, offsets = strings_to_buffers(lines.cast(pa.large_binary()))
        parsed = parse_block(
            np.insert(text, offsets[1:], ord("\n")).tobytes(), dialect, lines_before
        )
        yield parsed[0] if parsed else Refusal(file_size=file_size)
        lines_before += len(lines)
    if lines_before < skip_lines:  # the rest of the lines to skip went to another split
        yield Refusal()


def _split_by_file(batches: Iterator[pa.RecordBatch]) -> Iterator[tuple[int, int, pa.Array]]:
    """Yield (opening, file size, lines) for each file in each batch, which can hold several."""
    for batch in batches:
        if batch.num_columns == 1:
            yield 0, 0, batch.column(0)
            continue
        openings, sizes = (to_numpy(column, np.int64) for column in batch.columns[1:])
        changes = np.flatnonzero((openings[1:] != openings[:-1]) | (sizes[1:] != sizes[:-1])) + 1
        for start, end in pairwise([0, *changes.tolist(), len(batch)]):
            if start < end:
                yield int(openings[start]), int(sizes[start]), batch.column(0)[start:end]


def parse_block(block: bytes, dialect: Dialect, lines_before: int) -> tuple[Edges, int] | None:
    """Return the block's edges and line count, or None if it needs the whole file to be read."""
    if dialect.encoding is None and not is_utf8(block):
        return None
    tokens = tokenize(to_utf8(block, dialect.encoding), dialect.syntax, lines_before)
    if tokens.spans_lines or (tokens.kinds == BAD_QUOTE).any():
        return None
    try:
        return parse_edges(tokens, dialect), tokens.line_count
    except BadLine:
        return None
