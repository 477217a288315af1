"""The first bytes of many files, fetched concurrently and once each.

Telling a file's format takes several looks at its start, and on an object store each is a request.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from lbh_spark.io.storage.base import SeekableStream

Output = TypeVar("Output")
HEAD_SIZE = 1 << 17
_REQUESTS = 16


def fetch_concurrently(fetch: Callable[[Any], Output], items: Sequence[Any]) -> list[Output]:
    """Map `fetch` over the items on threads. The failure of the earliest item is raised."""
    if len(items) < 2:
        return list(map(fetch, items))
    pool = ThreadPoolExecutor(_REQUESTS)
    try:
        return list(pool.map(fetch, items))
    finally:
        pool.shutdown(cancel_futures=True)


class CachedHeadFile(SeekableStream):
    """A file whose first bytes are cached locally. It is opened only to read beyond them."""

    def __init__(self, head: str, size: int, open_whole: Callable[[], BinaryIO]) -> None:
        super().__init__(size)
        self._whole: BinaryIO | None = None
        self._head, self._open = Path(head).read_bytes(), open_whole

    def _read_at(self, offset: int, limit: int) -> bytes:
        if offset < len(self._head) or len(self._head) < HEAD_SIZE:
            return self._head[offset : offset + limit]
        self._whole = self._whole or self._open()
        self._whole.seek(offset)
        return self._whole.read(limit)

    def close(self) -> None:
        super().close()
        if self._whole:
            self._whole.close()
