"""What the array code asks of an engine: somewhere to run functions, nothing more."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

from lbh_spark.core.forests import PairsOf

Output = TypeVar("Output")


class Blocks(Protocol):
    """A sequence of values kept where the engine's tasks run."""

    def release(self) -> None: ...


class Kept(list[Any]):
    """Blocks in this process."""

    def release(self) -> None:
        self.clear()


def released(items: Sequence[Any] | Blocks) -> None:
    """Free blocks. A plain sequence is its maker's to keep."""
    if hasattr(items, "release"):
        items.release()


class Shuffle(NamedTuple):
    """Each item produces one piece for each of the `blocks`, and block b is
    `assemble(b, its pieces in the order of the items)`."""

    produce: Callable[[Any, Any], Sequence[Any]]
    assemble: Callable[[int, list[Any]], Any]
    blocks: int
    columns: Any = None  # an empty piece of flat arrays, if pieces are to travel as a DataFrame


class Engine(Protocol):
    """Runs `work(item, shared)` for many items. Results come back in the order of the items."""

    @property
    def driver(self) -> "Engine":
        """The engine for work that stays in this process."""

    def block_count(self, size: int) -> int:
        """Into how many blocks to cut work that touches about `size` array entries."""

    def map(
        self, work: Callable[[Any, Any], Output], items: Sequence[Any] | Blocks, shared: Any = None
    ) -> list[Output]: ...

    def exchange(
        self, shuffle: Shuffle, items: Sequence[Any] | Blocks, shared: Any, size: int
    ) -> Blocks:
        """`size` is about how many array entries move."""

    def components(
        self, count: int, pairs_of: PairsOf, blocks: Blocks, shared: Any = None
    ) -> np.ndarray:
        """The connected component of each of `count` vertices, as int32 numbered by lowest member.

        `pairs_of(block, shared)` gives two int32 arrays, the ends of a block's pairs. It may be
        called more than once for a block.
        """


Mail = Any  # an engine's handle on what blocks have sent each other
Inbox = dict[int, Any]  # one block's pieces of a mail, by the block that sent each


@runtime_checkable
class Mailer(Engine, Protocol):
    """An engine that carries messages between the blocks that `exchange` gave."""

    def send(self, blocks: Blocks, pieces: Sequence[Any]) -> Mail:
        """From the driver: piece b for block b, as if from itself."""

    def beside(self, blocks: Blocks, mails: Sequence[Mail]) -> Blocks:
        """Items that are pairs: a block, and its `Inbox` of each mail."""

    def post(
        self, work: Callable[[Any, Any], tuple[Output, dict[int, Any]]], items: Any, shared: Any
    ) -> tuple[list[Output], Mail]:
        """`map`, where `work` also gives pieces for blocks, and among them for its own."""


class Parts(NamedTuple):
    """Values that are too large to hold together: `work(item, shared)` for each item."""

    engine: Engine
    items: Sequence[Any] | Blocks
    work: Callable[[Any, Any], Any]
    shared: Any = None

    def then(self, work: Callable[[Any, Any], Any], shared: Any) -> "Parts":
        return self._replace(work=partial(_both, self.work, work), shared=(self.shared, shared))

    def exchanged(
        self, assemble: Callable[[int, list[Any]], Any], blocks: int, size: int
    ) -> Blocks:
        """Each part has a piece for each of the new `blocks`."""
        shuffle = Shuffle(self.work, assemble, blocks)
        return self.engine.exchange(shuffle, self.items, self.shared, size)

    def collected(self) -> list[Any]:
        return self.engine.map(self.work, self.items, self.shared)


def _both(
    first: Callable[[Any, Any], Any], second: Callable[[Any, Any], Any], item: Any, shared: Any
) -> Any:
    return second(first(item, shared[0]), shared[1])
