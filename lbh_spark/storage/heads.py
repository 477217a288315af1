"""The starts of many files, fetched side by side and once each.

Telling a file's format takes several looks at its start, and on an object store each is a request.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from lbh_spark.storage.base import Seekable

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


class Headed(Seekable):
    """A file whose start lies in a local copy. It is opened only if more than that is read."""

    def __init__(self, head: str, size: int, open_whole: Callable[[], BinaryIO]) -> None:
        super().__init__(size)
        self._whole: BinaryIO | None = None
        self._head, self._open = Path(head).read_bytes(), open_whole

    def _bytes_at(self, place: int, most: int) -> bytes:
        if place < len(self._head) or len(self._head) < HEAD_SIZE:
            return self._head[place : place + most]
        self._whole = self._whole or self._open()
        self._whole.seek(place)
        return self._whole.read(most)

    def close(self) -> None:
        super().close()
        if self._whole:
            self._whole.close()
