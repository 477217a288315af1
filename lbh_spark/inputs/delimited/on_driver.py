"""Reading an edge list in this process, where lines have numbers."""

from collections.abc import Iterator
from itertools import chain

from lbh_spark.errors import InputError
from lbh_spark.inputs.delimited.dialect import Dialect
from lbh_spark.inputs.delimited.encoding import guess_note
from lbh_spark.inputs.delimited.lines import Lines
from lbh_spark.inputs.delimited.parse import BadLine, parse
from lbh_spark.inputs.delimited.tokens import tokenize
from lbh_spark.inputs.files import File
from lbh_spark.rows.edges import Edges, narrowed
from lbh_spark.rows.parcels import streamed

BLOCK_SIZE = 1 << 20  # larger blocks share more names; smaller ones stay in the processor's cache


def read_on_driver(dialect: Dialect, file: File) -> Edges:
    lines = Lines(file, dialect.encoding, BLOCK_SIZE)
    edges = streamed(_blocks(dialect, lines))
    if dialect.encoding is None and lines.encoding and lines.encoding != "utf-8":
        return edges.noting(guess_note(file, lines.encoding))
    return edges


def _blocks(dialect: Dialect, lines: Lines) -> Iterator[Edges]:
    unfinished, lines_before = b"", 0
    for more in chain(lines, [b""]):
        block = unfinished + more
        tokens = tokenize(block, dialect.syntax, lines_before, last=not more)
        try:
            yield narrowed(parse(tokens, dialect._replace(encoding=lines.encoding)))
        except BadLine as bad:
            line = lines_before + tokens.lines[bad.row] + 1
            text = block[tokens.starts[bad.row] : tokens.starts[bad.row + 1]].decode()
            raise line_error(lines.file.path, line, text, str(bad)) from None
        unfinished = block[tokens.starts[-1] :]
        lines_before += tokens.line_count


def line_error(path: str, line: int, text: str, reason: str) -> InputError:
    return InputError(f"{path}, line {line}: {excerpt(text)}: {reason}")


def excerpt(text: str) -> str:
    text = text.strip("\r\n\ufeff").replace("\0", "\ufffd")
    return repr(text if len(text) <= 60 else text[:57] + "...")
