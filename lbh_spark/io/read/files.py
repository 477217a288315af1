"""Finding the input's files and opening them."""

import bz2
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, BinaryIO, cast

from lbh_spark.errors import InputError
from lbh_spark.io.storage import Entry, Storage, explained, is_remote, locate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_BZIP2_START = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_BZIP2_END = 0x177245385090
UPLOADING = "._COPYING_"


@dataclass(frozen=True)
class File:
    storage: Storage
    path: str
    size: int

    @cached_property
    def compression(self) -> str:
        """`.gz`, `.bz2` or nothing, going by the content, since names can be wrong."""
        with self.raw() as stream:
            start = stream.read(10)
        if start.startswith(b"\x1f\x8b"):
            return ".gz"
        return ".bz2" if _BZIP2_START.match(start) else ""

    @contextmanager
    def raw(self) -> Iterator[BinaryIO]:
        """The bytes as stored. A failure to read them is explained."""
        try:
            with self.storage.open(self.path) as stream:
                yield stream
        except EOFError:
            raise InputError(f"{self.path}: the archive is truncated") from None
        except zlib.error as error:
            raise InputError(f"{self.path} cannot be read: {error}") from None
        except OSError as error:
            raise explained(f"{self.path} cannot be read", error) from None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The bytes, decompressed."""
        compression = self.compression
        with self.raw() as stream:
            if not compression:
                yield stream
                return
            with gzip.open(stream) if compression == ".gz" else bz2.open(stream) as unpacked:
                yield cast(BinaryIO, unpacked)

    def start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def ends_like_bzip2(self) -> bool:
        """The end marker is followed by a 32-bit checksum and up to 7 bits of padding."""
        with self.raw() as stream:
            stream.seek(max(self.size - 11, 0))
            tail = int.from_bytes(stream.read(11))
        return any((tail >> (32 + padding)) % 2**48 == _BZIP2_END for padding in range(8))


def find_files(
    location: str, spark: "SparkSession | None", seen: list[Entry] | None = None
) -> list[File]:
    """The file at `location`, the files under that folder, or those matching that pattern.

    All that is met on the way, hidden or not, is added to `seen`.
    """
    seen = [] if seen is None else seen
    storage, path = locate(location, spark)
    try:
        entry = storage.entry(path)
        if entry and not entry.is_folder and _is_pipe(entry):
            raise InputError(f"{location} is not a regular file; save it to one first")
        entries = [entry] if entry else storage.glob(path)
        if not entries:
            moved = is_remote(path) and not is_remote(location)
            hint = f" at {path}; file:///PATH names the driver's disk" if moved else ""
            raise InputError(f"{location}: no such file or folder{hint}")
        seen += entries
        if not entry and not _is_hidden(os.path.basename(path)):
            entries = _visible(entries)
        files = [File(storage, found.path, found.size) for found in _walk(storage, entries, seen)]
    except OSError as error:
        raise explained(f"{location} cannot be read", error) from None
    if not files:
        raise InputError(f"{location} holds no files, leaving out _*, .* and *{UPLOADING}")
    return files


def _is_pipe(entry: Entry) -> bool:
    """A pipe gives its bytes once, and a file's start is read more than once."""
    return entry.size == 0 and os.path.exists(entry.path) and not os.path.isfile(entry.path)


def _visible(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if not _is_hidden(entry.name)]


def _is_hidden(name: str) -> bool:
    """Spark's rule. `_day=1` is a partition, and `._COPYING_` ends an unfinished upload."""
    return name.startswith(".") or name.endswith(UPLOADING) or (name[:1] == "_" and "=" not in name)


def _walk(storage: Storage, entries: list[Entry], seen: list[Entry]) -> Iterator[Entry]:
    for entry in entries:
        if entry.is_folder:
            seen += (children := storage.children(entry.path))
            yield from _walk(storage, _visible(children), seen)
        else:
            yield entry
