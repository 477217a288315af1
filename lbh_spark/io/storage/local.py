"""The driver's own disks."""

import ctypes
import errno
import glob
import os
import secrets
import shutil
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from lbh_spark.io.storage.base import Entry

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)


class LocalStorage:
    def entry(self, path: str) -> Entry | None:
        # A single system call, since the file may be gone before a second.
        try:
            status = os.stat(path)
        except (OSError, ValueError):
            return None
        return Entry(path, stat.S_ISDIR(status.st_mode), status.st_size)

    def children(self, folder: str) -> list[Entry]:
        return self._entries([os.path.join(folder, name) for name in os.listdir(folder)])

    def glob(self, pattern: str) -> list[Entry]:
        return self._entries(glob.glob(pattern))

    def open(self, path: str) -> BinaryIO:
        return open(path, "rb")

    def absolute(self, path: str) -> str:
        return os.path.realpath(path)

    def upload(self, local: Path, path: str) -> None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(local, path)

    def write(self, path: str, content: bytes) -> None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        if not content:
            Path(path).write_bytes(content)
            return
        staged = Path(f"{path}.{secrets.token_hex(4)}.partial")
        try:
            staged.write_bytes(content)
            staged.replace(path)
        finally:
            staged.unlink(missing_ok=True)

    def rename(self, path: str, new_path: str) -> None:
        os.rename(path, new_path)

    def delete(self, path: str) -> None:
        while os.path.isdir(path) and not os.path.islink(path):
            with suppress(FileNotFoundError):  # another run is clearing the same folder
                shutil.rmtree(path)
        Path(path).unlink(missing_ok=True)

    def prune(self, folder: str) -> None:
        with suppress(OSError):
            os.rmdir(folder)

    def _entries(self, paths: list[str]) -> list[Entry]:
        # A broken link is listed too, so that opening it fails rather than its edges going missing.
        return [
            entry or Entry(path, False, 0)
            for path in sorted(paths)
            if (entry := self.entry(path)) or not _is_gone(path)
        ]


def _is_gone(path: str) -> bool:
    try:
        os.lstat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return False


def exchange(one: str, other: str) -> bool:
    """Swap two names atomically. Return False if the system or the file system cannot."""
    if sys.platform != "linux":
        return False
    renameat2 = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)
    if renameat2 is None:
        return False
    if renameat2(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE) == 0:
        return True
    if (number := ctypes.get_errno()) in _UNSUPPORTED:
        return False
    raise OSError(number, os.strerror(number), other)


def flush(path: str | Path) -> None:
    """Force a file, or a folder's list of names, to disk. A full disk may show only now."""
    if os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
    finally:
        os.close(descriptor)
