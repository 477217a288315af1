"""The input's files: how they are found, opened and decompressed."""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, BinaryIO

import pyarrow as pa

from lbh_spark.errors import InputError
from lbh_spark.io.storage import Entry, LocalStorage, Storage, explain_os_error, is_remote, locate
from lbh_spark.io.storage.heads import CachedHeadFile

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_SIGNATURES = {
    ".gz": rb"\x1f\x8b",
    ".bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    ".xz": rb"\xfd7zXZ\x00",
    ".zst": rb"\x28\xb5\x2f\xfd",
}
_OPENERS: dict[str, Callable[[Any], Any]] = {
    ".gz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
    ".zst": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
# Edge lists compress 20-fold at best. A far higher ratio is an attempt to fill disk or memory.
_MAX_RATIO, _ALWAYS_ALLOWED = 100, 128 << 20
STANDARD_INPUT = "-"
_BZIP2_END = 0x177245385090
UPLOADING = "._COPYING_"


@dataclass(frozen=True)
class File:
    storage: Storage
    path: str
    size: int
    copy: str | None = None  # where its bytes are, if they came from an archive or a pipe
    head: str | None = None  # where a copy of its start is

    @property
    def is_local(self) -> bool:
        return isinstance(self.storage, LocalStorage)

    @cached_property
    def compression(self) -> str:
        """`.gz`, `.bz2`, `.xz`, `.zst` or "", judged by content, since names can be wrong."""
        with self.open_raw() as stream:
            start = stream.read(10)
        return next((kind for kind, magic in _SIGNATURES.items() if re.match(magic, start)), "")

    @contextmanager
    def open_raw(self) -> Iterator[BinaryIO]:
        """Open the bytes as stored, and turn a failure to read them into an explained error."""
        try:
            with self._open_stream() as stream:
                yield stream
        except EOFError:
            raise InputError(f"{self.path}: the archive is truncated") from None
        except (zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.path} cannot be read: {error}") from None
        except OSError as error:
            raise explain_os_error(f"{self.path} cannot be read", error) from None

    def _open_stream(self) -> BinaryIO:
        if self.head:
            return io.BufferedReader(
                CachedHeadFile(self.head, self.size, partial(self.storage.open, self.path))
            )
        return open(self.copy, "rb") if self.copy else self.storage.open(self.path)

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """Open the decompressed bytes."""
        compression = self.compression
        with self.open_raw() as stream:
            if not compression:
                yield stream
                return
            with _OPENERS[compression](stream) as decompressed:
                yield io.BufferedReader(_LimitedStream(decompressed, self))

    def check_expanded_size(self, size: int) -> None:
        if size > (limit := max(_MAX_RATIO * self.size, _ALWAYS_ALLOWED)):
            raise InputError(
                f"{self.path} unpacks to more than the limit of {limit >> 20:,} MiB, which is "
                f"{_MAX_RATIO} times its size or {_ALWAYS_ALLOWED >> 20} MiB; "
                "if you trust it, unpack it yourself"
            )

    def read_start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def ends_like_bzip2(self) -> bool:
        """Whether it ends in bzip2's end marker, a 32-bit checksum and up to 7 bits of padding."""
        with self.open_raw() as stream:
            stream.seek(max(self.size - 11, 0))
            tail = int.from_bytes(stream.read(11))
        return any((tail >> (32 + padding)) % 2**48 == _BZIP2_END for padding in range(8))


class _LimitedStream(io.RawIOBase):
    """A file's decompressed bytes. Reading past its size limit raises an InputError."""

    def __init__(self, stream: BinaryIO, file: File) -> None:
        self._stream, self._file, self._count = stream, file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        content = self._stream.read(min(len(buffer), 1 << 22))
        self._count += len(content)
        self._file.check_expanded_size(self._count)
        memoryview(buffer)[: len(content)] = content
        return len(content)


def find_files(
    location: str, spark: "SparkSession | None", seen: list[Entry] | None = None
) -> list[File]:
    """Find the file at `location`, the files under that folder, or those matching that pattern.

    Every entry met on the way, hidden or not, is added to `seen`.
    """
    seen = [] if seen is None else seen
    if location == STANDARD_INPUT:
        seen.append(Entry(location, False, 0))
        return [File(LocalStorage(), location, 0)]
    storage, path = locate(location, spark)
    try:
        entry = storage.entry(path)
        entries = [entry] if entry else storage.glob(path)
        if not entries:
            moved = is_remote(path) and not is_remote(location)
            hint = f" at {path}; file:///PATH names the driver's disk" if moved else ""
            raise InputError(f"{location}: no such file or folder{hint}")
        seen += entries
        if not entry and not _is_hidden(os.path.basename(path)):
            entries = _drop_hidden(entries)
        files = [File(storage, found.path, found.size) for found in _walk(storage, entries, seen)]
    except OSError as error:
        raise explain_os_error(f"{location} cannot be read", error) from None
    if not files:
        raise InputError(f"{location} holds no files, leaving out _*, .* and *{UPLOADING}")
    return files


def _drop_hidden(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if not _is_hidden(entry.name)]


def _is_hidden(name: str) -> bool:
    """Whether Spark skips it. `_day=1` is a partition, and `._COPYING_` an unfinished upload."""
    return name.startswith(".") or name.endswith(UPLOADING) or (name[:1] == "_" and "=" not in name)


def _walk(storage: Storage, entries: list[Entry], seen: list[Entry]) -> Iterator[Entry]:
    for entry in entries:
        if entry.is_folder:
            seen += (children := storage.children(entry.path))
            yield from _walk(storage, _drop_hidden(children), seen)
        else:
            yield entry
