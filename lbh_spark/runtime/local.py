"""The engine with no JVM: the same kernels, on threads of this process."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import chain
from typing import Any, Self, TypeVar

import numpy as np

from lbh_spark.runtime.engine import LocalBlocks, Output, Shuffle
from lbh_spark.runtime.kernels.forests import merge_forests

Other = TypeVar("Other")
# Array entries to a block. Blocks that fit the processor's cache are faster to assemble; many
# blocks cost more to schedule.
_BLOCK_SIZE = 1 << 20
_MOST_BLOCKS = 256
# Below this many entries, waking a thread costs more than it saves.
_WORTH_A_THREAD = 1 << 15


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_concurrently(
    first: Callable[[], Output], second: Callable[[], Other]
) -> tuple[Output, Other]:
    """Run both functions at once, so that the driver works while the first waits for tasks."""
    with ThreadPoolExecutor(1) as helper:
        later = helper.submit(second)
        return first(), later.result()


class LocalEngine:
    def __init__(self, threads: int = 1, partitions: int | None = None) -> None:
        self._threads = threads
        self._partitions = partitions
        self._pool = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    @property
    def driver(self) -> Self:
        return self

    def block_count(self, size: int) -> int:
        if self._partitions:
            return self._partitions
        if size < _WORTH_A_THREAD * self._threads:
            return max(1, size // _WORTH_A_THREAD)
        rounds = -(-min(size // _BLOCK_SIZE + 1, _MOST_BLOCKS) // self._threads)
        return rounds * self._threads

    def map(self, work: Callable[[Any], Output], items: Any) -> list[Output]:
        if self._pool is None or len(items) < 2:
            return [work(item) for item in items]
        waiting = deque(enumerate(items))
        results: dict[int, Output] = {}

        def take_turns() -> None:
            try:
                while True:
                    try:
                        index, item = waiting.popleft()
                    except IndexError:
                        return
                    results[index] = work(item)
            finally:
                waiting.clear()  # after a failure, the other threads stop too

        # The caller works too: waking it for each result would slow the layout's short steps.
        helpers = [self._pool.submit(take_turns) for _ in range(min(self._threads, len(items)) - 1)]
        try:
            take_turns()
        finally:
            started = wait([helper for helper in helpers if not helper.cancel()]).done
        for helper in started:
            helper.result()
        return [results[index] for index in range(len(items))]

    def exchange(self, shuffle: Shuffle, items: Any, size: int) -> LocalBlocks:
        produced = self.map(shuffle.produce, items)

        def assemble(block: int) -> Any:
            return shuffle.assemble(block, [pieces[block] for pieces in produced])

        return LocalBlocks(self.map(assemble, range(shuffle.blocks)))

    def union(self, parts: Sequence[Any]) -> LocalBlocks:
        return LocalBlocks(chain(*parts))

    def components(self, count: int, forest_of: Callable[[Any], Any], blocks: Any) -> np.ndarray:
        return merge_forests(count, self.map(forest_of, blocks))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
