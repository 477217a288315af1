"""A graph in regions. A *round* runs one function on each of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Concatenate, ParamSpec, Self, cast

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.regions.arguments import scatter
from lbh_spark.graph.regions.exchange import BroadcastExchange, HaloExchange
from lbh_spark.graph.regions.messages import MessageExchange
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.tables import Table, split_rows
from lbh_spark.runtime.engine import Blocks, Engine, MessagingEngine, Output, Parts, release_blocks
from lbh_spark.runtime.kernels.arrays import invert_order
from lbh_spark.runtime.progress import announce

# Each of so few regions sees most of the graph, and a broadcast is quicker than messages.
_FEW = 8

P = ParamSpec("P")
Task = Callable[Concatenate[Region, P], Output]


@dataclass(frozen=True)
class Regions:
    """Nodes are numbered region by region. A round's arguments are always given by name."""

    engine: Engine
    inner: Engine  # for work inside one region's task
    blocks: Sequence[Region] | Blocks
    bounds: np.ndarray  # int64 (regions + 1,): where the nodes of each start
    order: np.ndarray  # int32 (nodes,): each node's number in the order of the names
    links: np.ndarray  # int32 (nodes,): how many each has
    degrees: np.ndarray  # float64 (nodes,), weighted
    view: Callable[[Region], Region] | None = None  # applied to each region before a task sees it

    @classmethod
    def whole(cls, graph: Graph | Adjacency, engine: Engine) -> Self:
        """Make one region of a graph in this process."""
        adjacency = Adjacency.of(graph) if isinstance(graph, Graph) else graph
        region = Region(0, adjacency, np.empty(0, np.int32))
        bounds, order = np.array([0, region.size]), np.arange(region.size, dtype=np.int32)
        links = np.diff(adjacency.offsets).astype(np.int32)
        return cls(engine, engine, [region], bounds, order, links, adjacency.degrees)

    @property
    def count(self) -> int:
        return len(self.bounds) - 1

    @property
    def node_count(self) -> int:
        return len(self.order)

    @cached_property
    def link_count(self) -> int:
        return int(self.links.sum(dtype=np.int64)) // 2

    @cached_property
    def volume(self) -> float:
        return float(self.degrees.sum())

    @property
    def weighted(self) -> bool:
        return bool((self.degrees != self.links).any())

    @cached_property
    def places(self) -> np.ndarray:
        """The inverse of `order`."""
        return invert_order(self.order)

    def map(self, work: Task[P, Output], /, *none: P.args, **named: P.kwargs) -> list[Output]:
        """Return `work(region, **named)` for each region. See `arguments.py` for long values."""
        return self.parts(work, *none, **named).collect()

    def concatenate(self, work: Task[P, Any], /, *none: P.args, **named: P.kwargs) -> np.ndarray:
        """Map `work`, and join the arrays that it returns."""
        return np.concatenate(self.map(work, *none, **named))

    def parts(self, work: Task[P, Any], /, *none: P.args, **named: P.kwargs) -> Parts:
        """Map `work` lazily, for results that are too large to collect."""
        return self._exchange.parts(self._prepare(work, none), named)

    def step(self, work: Task[P, Any], /, *none: P.args, **named: P.kwargs) -> list[Any]:
        """Map `work`, which returns a tuple. For each item of it, return all regions' values.

        An item wrapped by `with_halo` or `retain` need not reach the driver. For such an item this
        returns a handle, to be passed as an argument of later rounds.
        """
        return self._exchange.step(self._prepare(work, none), named)

    def send(self, values: np.ndarray) -> Any:
        """Return a handle like `with_halo(values)`, with which several rounds share one sending."""
        return self._exchange.send(values)

    def remember(self, cover: Cover, handle: Any) -> None:
        """Note the handle that a step gave for a cover, so that a similar one can go as a patch."""
        self._exchange.remember(cover, handle)

    def scatter_rows(self, cover: Cover, rows: np.ndarray) -> Table:
        """Give each region's task the `rows` of the communities that its own nodes are in."""
        return scatter(split_rows(cover, rows, self.bounds))

    def with_degrees(self) -> Self:
        """Return a copy whose `degrees` are those that the tasks see."""
        return replace(self, degrees=self.concatenate(_degrees))

    def with_view(self, view: Callable[[Region], Region]) -> Self:
        """Return a copy whose tasks see each region through `view` too."""
        both = partial(_call_on_view, view, self.view) if self.view else view
        return replace(self, view=both).with_degrees()

    def once(self, compute: Callable[["Regions"], Output]) -> Output:
        """Return `compute(self)`, which is computed at the first call and then kept."""
        if compute not in self._computed:
            self._computed[compute] = compute(self)
        return self._computed[compute]

    def announce(self, part: str, detail: str = "", repeats: int = 0) -> None:
        """Report the run's progress, unless this is one region, which may be a small component."""
        if self.count > 1:
            announce(part, detail, repeats)

    def release(self) -> None:
        release_blocks(self.blocks)

    @cached_property
    def _computed(self) -> dict[Any, Any]:
        return {}

    @cached_property
    def _exchange(self) -> HaloExchange:
        if self.count > _FEW and isinstance(self.engine, MessagingEngine):
            return MessageExchange(self.engine, cast(Blocks, self.blocks), self.bounds)
        return BroadcastExchange(self.engine, self.blocks)

    def _prepare(self, work: Callable[..., Any], positional: Any) -> Callable[..., Any]:
        assert not positional, "a round's arguments must be named"
        return partial(_call_on_view, work, self.view) if self.view else work


def _degrees(region: Region) -> np.ndarray:
    return region.adjacency.degrees


def _call_on_view(
    work: Any, view: Callable[[Region], Region], region: Region, /, **named: Any
) -> Any:
    return work(view(region), **named)
