"""A file as blocks of whole lines."""

from collections.abc import Iterator
from itertools import chain

from lbh_spark.io.read.delimited.dialect import Syntax
from lbh_spark.io.read.delimited.tokens import Tokens, tokenize
from lbh_spark.io.read.files import File
from lbh_spark.io.read.text.encoding import (
    LONGEST_LINE,
    guess_encoding,
    is_utf8,
    make_decoder,
    splits_at_line_ends,
    to_utf8,
)


class Lines:
    """Iterates over UTF-8 blocks. An unknown `encoding` is guessed at the first non-ASCII block."""

    def __init__(self, file: File, encoding: str | None, block_size: int) -> None:
        self.file, self.encoding, self.block_size = file, encoding, block_size

    def __iter__(self) -> Iterator[bytes]:
        if not splits_at_line_ends(self.encoding):
            yield from cut_at_line_ends(self._transcode())
            return
        for block in cut_at_line_ends(self._read_chunks()):
            if self.encoding is None and not block.isascii():
                self.encoding = "utf-8" if is_utf8(block) else guess_encoding(self.file)
            yield to_utf8(block, self.encoding)

    def tokenize(self, syntax: Syntax) -> Iterator[tuple[bytes, Tokens, int]]:
        """Yield each block, its tokens, and the number of lines before it."""
        unfinished, lines_before = b"", 0
        for more in chain(self, [b""]):
            block = unfinished + more
            tokens = tokenize(block, syntax, lines_before, last=not more)
            yield block, tokens, lines_before
            unfinished = block[tokens.starts[-1] :]
            lines_before += tokens.line_count

    def _read_chunks(self) -> Iterator[bytes]:
        with self.file.open() as stream:
            while chunk := stream.read(self.block_size):
                yield chunk

    def _transcode(self) -> Iterator[bytes]:
        decoder = make_decoder(self.encoding or "utf-8")
        for chunk in self._read_chunks():
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()


def cut_at_line_ends(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield whole lines. An over-long one goes unfinished, to be refused before it fills memory."""
    rest = b""
    for chunk in chunks:
        rest += chunk
        # A final CR waits, in case it is half of a CRLF.
        cut = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, len(rest) - 1)) + 1
        if len(rest) - cut > 4 * LONGEST_LINE:
            cut = len(rest)
        if cut:
            yield rest[:cut]
            rest = rest[cut:]
    if rest:
        yield rest
