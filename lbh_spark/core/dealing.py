"""What a round gives each region: of values as long as the graph, only its own share.

A round's `shared` value, or any item of that tuple, may be wrapped in one of the classes here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from lbh_spark.core.by_node import ByNode, of_nodes, of_run, stacked
from lbh_spark.core.cover import Cover
from lbh_spark.core.tasks import Blocks, Engine, Parts

if TYPE_CHECKING:
    from lbh_spark.core.region import Region

Work = Callable[["Region", Any], Any]


@dataclass(frozen=True)
class Seen:
    """The task gets the entries of its own nodes, then those of its halo, in a copy of its own."""

    values: ByNode


@dataclass(frozen=True)
class Own:
    """The task gets the entries of its own nodes."""

    values: ByNode


@dataclass(frozen=True)
class Each:
    """Region r gets item r."""

    items: Sequence[Any]


@dataclass(frozen=True)
class Saved:
    """In what a task returns: any value, for the same region in a later round."""

    value: Any


class Dealer:
    """Every task is shown the whole, and takes its share. Threads need no more than that."""

    def __init__(self, engine: Engine, blocks: Sequence["Region"] | Blocks) -> None:
        self._engine, self._blocks = engine, blocks

    def parts(self, work: Work, shared: Any) -> Parts:
        return Parts(self._engine, self._blocks, partial(_with_share, work), shared)

    def step(self, work: Work, shared: Any) -> list[Any]:
        """See `Regions.step`."""
        return list(map(_together, zip(*self.parts(work, shared).collected(), strict=True)))

    def remember(self, cover: Cover, seen: Any) -> None:
        """A step has left this cover as `seen`, so one much like it need not be sent whole."""


def converted(shared: Any, convert: Callable[[Any], Any]) -> Any:
    return tuple(map(convert, shared)) if type(shared) is tuple else convert(shared)


def _with_share(work: Work, region: "Region", shared: Any) -> Any:
    def share(item: Any) -> Any:
        if isinstance(item, Seen):
            return of_nodes(item.values, region.nodes)
        if isinstance(item, Own):
            return of_run(item.values, region.own)
        return item.items[region.number] if isinstance(item, Each) else item

    return work(region, converted(shared, share))


def _together(column: Sequence[Any]) -> Any:
    if isinstance(column[0], Seen):
        return Seen(stacked([item.values for item in column]))
    return Each([item.value for item in column]) if isinstance(column[0], Saved) else column
