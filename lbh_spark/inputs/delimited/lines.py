"""A file as blocks of whole lines."""

from collections.abc import Iterator

from lbh_spark.inputs.delimited.encoding import (
    decoder_of,
    guess_encoding,
    is_utf8,
    splits_at_line_ends,
    to_utf8,
)
from lbh_spark.inputs.delimited.tokens import LONGEST_LINE
from lbh_spark.inputs.files import File


class Lines:
    """Iterates over UTF-8 blocks. An open `encoding` is settled by the first that is not ASCII."""

    def __init__(self, file: File, encoding: str | None, block_size: int) -> None:
        self.file, self.encoding, self.block_size = file, encoding, block_size

    def __iter__(self) -> Iterator[bytes]:
        if not splits_at_line_ends(self.encoding):
            yield from whole_lines(self._transcoded())
            return
        for block in whole_lines(self._chunks()):
            if self.encoding is None and not block.isascii():
                self.encoding = "utf-8" if is_utf8(block) else guess_encoding(self.file)
            yield to_utf8(block, self.encoding)

    def _chunks(self) -> Iterator[bytes]:
        with self.file.open() as stream:
            while chunk := stream.read(self.block_size):
                yield chunk

    def _transcoded(self) -> Iterator[bytes]:
        decoder = decoder_of(self.encoding or "utf-8")
        for chunk in self._chunks():
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()


def whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """An over-long line is passed on unfinished, to be refused before it fills memory."""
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
