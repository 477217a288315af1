"""Reading an edge list in this process, where lines have numbers."""

from collections.abc import Iterator

from lbh_spark.errors import InputError
from lbh_spark.io.read.delimited.dialect import Dialect
from lbh_spark.io.read.delimited.lines import Lines
from lbh_spark.io.read.delimited.parse import BadLine, parse_edges
from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.batches import merge_stream
from lbh_spark.io.read.rows.edges import Edges, narrow_ends
from lbh_spark.io.read.text.encoding import describe_guess

BLOCK_SIZE = 1 << 20  # larger blocks share more names; smaller ones stay in the processor's cache


def read_on_driver(dialect: Dialect, file: File) -> Edges:
    lines = Lines(file, dialect.encoding, BLOCK_SIZE)
    edges = merge_stream(_parse_blocks(dialect, lines))
    if dialect.encoding is None and lines.encoding and lines.encoding != "utf-8":
        return edges.with_notes(describe_guess(file, lines.encoding))
    return edges


def _parse_blocks(dialect: Dialect, lines: Lines) -> Iterator[Edges]:
    for block, tokens, lines_before in lines.tokenize(dialect.syntax):
        try:
            yield narrow_ends(parse_edges(tokens, dialect._replace(encoding=lines.encoding)))
        except BadLine as bad:
            line = lines_before + tokens.lines[bad.row] + 1
            text = block[tokens.starts[bad.row] : tokens.starts[bad.row + 1]].decode()
            raise line_error(lines.file.path, line, text, str(bad)) from None


def line_error(path: str, line: int, text: str, reason: str) -> InputError:
    return InputError(f"{path}, line {line}: {quote_excerpt(text)}: {reason}")


def quote_excerpt(text: str) -> str:
    text = text.strip("\r\n\ufeff").replace("\0", "\ufffd")
    return repr(text if len(text) <= 60 else text[:57] + "...")
