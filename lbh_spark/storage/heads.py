"""The starts of many files, fetched side by side and once each.

Telling a file's format takes several looks at its start, and on an object store each is a request.
"""

import io
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

Output = TypeVar("Output")
HEAD_SIZE = 1 << 17
_REQUESTS = 16


def side_by_side(fetch: Callable[[Any], Output], items: Sequence[Any]) -> list[Output]:
    """For work that mostly waits. The first failure, in the order of the items, is raised."""
    if len(items) < 2:
        return list(map(fetch, items))
    pool = ThreadPoolExecutor(_REQUESTS)
    try:
        return list(pool.map(fetch, items))
    finally:
        pool.shutdown(cancel_futures=True)


class Headed(io.RawIOBase):
    """A file whose start lies in a local copy. It is opened only if more than that is read."""

    def __init__(self, head: str, size: int, open_whole: Callable[[], BinaryIO]) -> None:
        self._whole: BinaryIO | None = None
        self._head, self._size, self._open = Path(head).read_bytes(), size, open_whole
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("cannot seek before the start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        part = self._head[self._position : self._position + len(buffer)]
        if not part and len(self._head) == HEAD_SIZE:
            self._whole = self._whole or self._open()
            self._whole.seek(self._position)
            part = self._whole.read(len(buffer))
        memoryview(buffer)[: len(part)] = part
        self._position += len(part)
        return len(part)

    def close(self) -> None:
        super().close()
        if self._whole:
            self._whole.close()
