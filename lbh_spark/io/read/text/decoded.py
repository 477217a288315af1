"""A file as decoded text."""

import re
from collections.abc import Iterator

from lbh_spark.errors import InputError
from lbh_spark.io.read.files import File
from lbh_spark.io.read.text.encoding import (
    LONGEST_LINE,
    describe_guess,
    find_declared_encoding,
    guess_encoding,
    make_decoder,
)

CHUNK = 1 << 16
_LINE_END = re.compile(r"\r\n|\r|\n")


class Text:
    """A file's text. Bytes that cannot be decoded become NUL, which no name may hold."""

    def __init__(self, file: File, encoding: str | None) -> None:
        self.file, self.notes = file, list[str]()
        declared = find_declared_encoding(file.read_start(4096), encoding)
        self.encoding = declared or guess_encoding(file)
        if not declared and self.encoding != "utf-8":
            self.notes.append(describe_guess(file, self.encoding))

    def chunks(self) -> Iterator[str]:
        decoder, first = make_decoder(self.encoding), True
        with self.file.open() as stream:
            while chunk := stream.read(CHUNK):
                text = decoder.decode(chunk)
                yield text.removeprefix("\ufeff") if first else text
                first = False
        yield decoder.decode(b"", final=True)

    def lines(self) -> Iterator[tuple[int, str]]:
        number, rest = 0, ""
        for chunk in self.chunks():
            # A final CR waits, in case it is half of a CRLF.
            text = rest + chunk
            *lines, rest = _LINE_END.split(text.removesuffix("\r"))
            rest += "\r" * text.endswith("\r")
            if max(len(rest), len(lines[0]) if lines else 0) > LONGEST_LINE:
                raise self.too_long_error(number + 1, "line")
            yield from enumerate(lines, number + 1)
            number += len(lines)
        if rest:
            yield number + 1, rest.removesuffix("\r")

    def too_long_error(self, line: int, what: str) -> InputError:
        return self.error(line, f"the {what} is longer than the limit of 1 MiB")

    def error(self, line: int, problem: str, place: str = "line") -> InputError:
        return InputError(f"{self.file.path}, {place} {line}: {problem}")
