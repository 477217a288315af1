"""The engine with no JVM: the same kernels, on threads of this process."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from lbh_spark.core.forests import PairsOf, components_of, forest_of
from lbh_spark.core.tasks import Kept, Output, Shuffle

Other = TypeVar("Other")
# Array entries to a block. Blocks that fit the processor's cache are faster to assemble; many
# blocks cost more to hand around.
_BLOCK_SIZE = 1 << 20
_MOST_BLOCKS = 256
# Below this many entries, waking a thread costs more than it saves.
_WORTH_A_THREAD = 1 << 15


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def meanwhile(first: Callable[[], Output], second: Callable[[], Other]) -> tuple[Output, Other]:
    """The driver does the second while the first waits for tasks, which would leave it idle."""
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

    def map(
        self, work: Callable[[Any, Any], Output], items: Any, shared: Any = None
    ) -> list[Output]:
        if self._pool is None or len(items) < 2:
            return [work(item, shared) for item in items]
        waiting = deque(enumerate(items))
        results: dict[int, Output] = {}

        def take_turns() -> None:
            try:
                while True:
                    try:
                        index, item = waiting.popleft()
                    except IndexError:
                        return
                    results[index] = work(item, shared)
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

    def exchange(self, shuffle: Shuffle, items: Any, shared: Any, size: int) -> Kept:
        produced = self.map(shuffle.produce, items, shared)

        def assemble(block: int, _: None) -> Any:
            return shuffle.assemble(block, [pieces[block] for pieces in produced])

        return Kept(self.map(assemble, range(shuffle.blocks)))

    def components(
        self, count: int, pairs_of: PairsOf, blocks: Any, shared: Any = None
    ) -> np.ndarray:
        return components_of(count, self.map(partial(forest_of, count, pairs_of), blocks, shared))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
