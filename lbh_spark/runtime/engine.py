"""What the array code asks of an engine: somewhere to run functions, and nothing more.

A function takes one item. Bind its other arguments by name with `functools.partial`: a Spark engine
broadcasts them, so they may be large.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np

Output = TypeVar("Output")
Messages = Any  # an engine's handle on what blocks have sent each other
Inbox = dict[int, Any]  # the messages for one block, by the block that sent each


class Blocks(Protocol):
    """A sequence of values kept where the engine's tasks run."""

    def release(self) -> None: ...


class LocalBlocks(list[Any]):
    """Blocks in this process."""

    def release(self) -> None:
        self.clear()


def release_blocks(items: Sequence[Any] | Blocks) -> None:
    """Free the items if they are blocks. A plain sequence belongs to the caller."""
    if hasattr(items, "release"):
        items.release()


class Shuffle(NamedTuple):
    """Each item produces one piece for each of the `blocks`, and block b is
    `assemble(b, its pieces in the order of the items)`."""

    produce: Callable[[Any], Sequence[Any]]
    assemble: Callable[[int, list[Any]], Any]
    blocks: int
    columns: Any = None  # an empty piece of flat arrays, if pieces are to travel as a DataFrame


class Engine(Protocol):
    @property
    def driver(self) -> "Engine":
        """The engine for work that stays in this process."""

    def block_count(self, size: int) -> int:
        """Return into how many blocks to cut work that touches about `size` array entries."""

    def map(self, work: Callable[[Any], Output], items: Sequence[Any] | Blocks) -> list[Output]:
        """Return `work(item)` for each item, in the order of the items."""

    def exchange(self, shuffle: Shuffle, items: Sequence[Any] | Blocks, size: int) -> Blocks:
        """Run a shuffle that moves about `size` array entries."""

    def union(self, parts: Sequence[Any]) -> Blocks:
        """Join several `Blocks` into one sequence. The caller releases that as well as them."""

    def components(self, count: int, forest_of: Callable[[Any], Any], blocks: Blocks) -> np.ndarray:
        """Return the connected component of each of `count` vertices, numbered by lowest member.

        `forest_of(block)` gives a spanning forest of a block's edges, as int32 (edges, 2). It may
        be called more than once for a block.
        """


@runtime_checkable
class MessagingEngine(Engine, Protocol):
    """An engine that carries messages between the blocks that `exchange` gave."""

    def scatter(self, blocks: Blocks, pieces: Sequence[Any]) -> Messages:
        """Send piece b from the driver to block b, as a message from that block to itself."""

    def deliver(self, blocks: Blocks, messages: Sequence[Messages]) -> Blocks:
        """Pair each block with a list that holds its `Inbox` of each of the `messages`."""

    def map_and_send(
        self, work: Callable[[Any], tuple[Output, dict[int, Any]]], items: Any
    ) -> tuple[list[Output], Messages]:
        """Map `work`, which returns a result and its messages by the block that each is for."""


class Parts(NamedTuple):
    """Values that are too large to hold together: `work(item)` for each item, evaluated lazily."""

    engine: Engine
    items: Sequence[Any] | Blocks
    work: Callable[[Any], Any]

    def then(self, work: Callable[[Any], Any]) -> "Parts":
        return self._replace(work=partial(_compose, self.work, work))

    def exchange(self, assemble: Callable[[int, list[Any]], Any], blocks: int, size: int) -> Blocks:
        """Shuffle the parts, each of which is a list with a piece for each of the new `blocks`."""
        return self.engine.exchange(Shuffle(self.work, assemble, blocks), self.items, size)

    def collect(self) -> list[Any]:
        return self.engine.map(self.work, self.items)


def _compose(first: Callable[[Any], Any], second: Callable[[Any], Any], item: Any) -> Any:
    return second(first(item))


def identity(item: Output) -> Output:
    """Return the item. Mapping it over blocks collects them."""
    return item
