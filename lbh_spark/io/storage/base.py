"""The interface of every storage. Its methods fail with OSError."""

import errno
import io
import os
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

from lbh_spark.errors import InputError, RunError

_TRANSIENT = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.ESTALE, errno.EMFILE)


class Entry(NamedTuple):
    path: str
    is_folder: bool
    size: int

    @property
    def name(self) -> str:
        return os.path.basename(self.path)


class Storage(Protocol):
    def entry(self, path: str) -> Entry | None:
        """Return the file or folder at exactly this path, if any."""

    def children(self, folder: str) -> list[Entry]:
        """List a folder, sorted by path. Entries that vanish meanwhile are left out."""

    def glob(self, pattern: str) -> list[Entry]:
        """List what a pattern matches, sorted by path."""

    def open(self, path: str) -> BinaryIO:
        """Open a file as a seekable stream of bytes."""

    def absolute(self, path: str) -> str:
        """Return the canonical path, which is the same for every way of naming one place."""

    def upload(self, local: Path, path: str) -> None:
        """Copy a file from the driver's disk to `path`, making its parents."""

    def write(self, path: str, content: bytes) -> None:
        """Make or replace a file, and its parents. No reader sees a part of it."""

    def rename(self, path: str, new_path: str) -> None:
        """Move to a free name. An object store moves a folder one file at a time."""

    def delete(self, path: str) -> None:
        """Remove a file or a whole folder, if it is there."""

    def prune(self, folder: str) -> None:
        """Remove a folder if it is there and empty."""


class SeekableStream(io.RawIOBase):
    """A stream over bytes that can be read from any position. A subclass defines `_read_at`."""

    def __init__(self, size: int) -> None:
        self._size, self._position = size, 0

    def _read_at(self, offset: int, limit: int) -> bytes | memoryview:
        raise NotImplementedError

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "cannot seek before the start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        part = self._read_at(self._position, len(buffer))
        memoryview(buffer)[: len(part)] = part
        self._position += len(part)
        return len(part)


def explain_os_error(failure: str, error: OSError) -> InputError | RunError:
    """Return a RunError if the same command may work later, and otherwise an InputError."""
    kind = RunError if error.errno in _TRANSIENT else InputError
    return kind(f"{failure}: {error.strerror or error}")
