"""A region: some nodes with all their links, and the *halo* of other nodes that those reach."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self, cast

import numpy as np

from lbh_spark.core.arrays import offsets_of, owners
from lbh_spark.core.by_node import stacked
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Dealer, Each, Work
from lbh_spark.core.graph import NO_WEIGHTS, Graph
from lbh_spark.core.posting import Postman
from lbh_spark.core.tables import tables_of
from lbh_spark.core.tasks import Blocks, Engine, Mailer, Output, Parts, released

# Each of so few regions sees most of the graph, and a broadcast is quicker than mail.
_FEW = 8


class Evidence(NamedTuple):
    """Links as the model reads them. Each counts by its strength, which is at most 1.

    A neighbour numbered past the last list is in the halo, and has no list here.
    """

    offsets: np.ndarray  # int64 (nodes + 1,)
    neighbours: np.ndarray  # int32, ascending for each node
    counts: np.ndarray  # float32, as many, or empty when all are 1
    degrees: np.ndarray  # float64 (nodes,), weighted

    @classmethod
    def of(cls, graph: Graph) -> "Evidence":
        counts = graph.weight[graph.links] if graph.weighted else NO_WEIGHTS
        return cls.counting(graph.offsets, graph.neighbours, counts)

    @classmethod
    def counting(
        cls, offsets: np.ndarray, neighbours: np.ndarray, counts: np.ndarray
    ) -> "Evidence":
        if len(counts) == 0:
            return cls(offsets, neighbours, NO_WEIGHTS, np.diff(offsets).astype(float))
        return cls(offsets, neighbours, counts, np.add.reduceat(counts, offsets[:-1], dtype=float))


class Region(NamedTuple):
    """It numbers its own nodes from 0, and then those of its halo."""

    first: int  # its own nodes are the graph's from this one on
    evidence: Evidence
    halo: np.ndarray  # int32, ascending: the graph's numbers
    number: int = 0

    @property
    def size(self) -> int:
        return len(self.evidence.degrees)

    @property
    def own(self) -> slice:
        return slice(self.first, self.first + self.size)

    @property
    def nodes(self) -> np.ndarray:
        """The graph's number for each node that it sees."""
        return np.append(np.arange(self.first, self.own.stop, dtype=np.int32), self.halo)

    def graph(self, *, with_halo: bool = False) -> Graph:
        """The links between its own nodes, or all that it has."""
        offsets, neighbours, counts, _ = self.evidence
        nodes, count = owners(offsets), self.size + len(self.halo) * with_halo
        kept = (nodes < neighbours) & (neighbours < count)
        weight = counts[kept] if len(counts) else NO_WEIGHTS
        return Graph.from_links(count, nodes[kept], neighbours[kept], weight)


@dataclass(frozen=True)
class Regions:
    """Nodes are numbered region by region."""

    engine: Engine
    inner: Engine  # for work inside one region's task
    blocks: Sequence[Region] | Blocks
    bounds: np.ndarray  # int64 (regions + 1,): where the nodes of each start
    order: np.ndarray  # int32 (nodes,): each node's number in the order of the names
    links: np.ndarray  # int32 (nodes,): how many each has
    degrees: np.ndarray  # float64 (nodes,), weighted
    view: Callable[[Region], Region] | None = None  # what `map` gives in place of each region

    @classmethod
    def whole(cls, graph: Graph, engine: Engine) -> Self:
        """One region, in this process."""
        return cls.of(Evidence.of(graph), engine)

    @classmethod
    def of(cls, evidence: Evidence, engine: Engine) -> Self:
        region, links = Region(0, evidence, np.empty(0, np.int32)), np.diff(evidence.offsets)
        order = np.arange(len(links), dtype=np.int32)
        bounds = np.array([0, len(links)])
        return cls(
            engine, engine, [region], bounds, order, links.astype(np.int32), evidence.degrees
        )

    def measured(self) -> Self:
        """With the degrees that its regions have."""
        return replace(self, degrees=self.joined(_degrees))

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
        return inverse(self.order)

    def parts(self, work: Work, shared: Any = None) -> Parts:
        """`work(region, shared)` for each region. What in `shared` is marked as `Seen`, `Own` or
        `Each`, or came from a `step`, reaches it as the region's share."""
        return self._dealer.parts(self._viewing(work), shared)

    def map(self, work: Callable[[Region, Any], Output], shared: Any = None) -> list[Output]:
        return self.parts(work, shared).collected()

    def step(self, work: Work, shared: Any = None) -> list[Any]:
        """`work` gives a tuple, and this gives an item for each of its items: all the regions'.

        But what `work` marks as `Seen` (values of its own nodes) or as `Saved` need not reach the
        driver. For those this gives a handle, to be put in the `shared` of later rounds.
        """
        return self._dealer.step(self._viewing(work), shared)

    def remember(self, cover: Cover, seen: Any) -> None:
        self._dealer.remember(cover, seen)

    def tables(self, cover: Cover, rows: np.ndarray) -> Each:
        """For each region, a `Table` of the communities of its own nodes."""
        return Each(tables_of(cover, rows, self.bounds))

    def once(self, compute: Callable[["Regions"], Output]) -> Output:
        """What follows from the regions alone is worked out when it is first asked for."""
        if compute not in self._known:
            self._known[compute] = compute(self)
        return self._known[compute]

    @cached_property
    def _known(self) -> dict[Any, Any]:
        return {}

    @cached_property
    def _dealer(self) -> Dealer:
        if self.count > _FEW and isinstance(self.engine, Mailer):
            return Postman(self.engine, cast(Blocks, self.blocks), self.bounds)
        return Dealer(self.engine, self.blocks)

    def _viewing(self, work: Work) -> Work:
        return partial(_viewed, work, self.view) if self.view else work

    def release(self) -> None:
        released(self.blocks)

    def joined(self, work: Callable[[Region, Any], np.ndarray], shared: Any = None) -> np.ndarray:
        """What `work` gives for each region's own nodes or memberships, as one array."""
        return np.concatenate(self.map(work, shared))


def _degrees(region: Region, _: None) -> np.ndarray:
    return region.evidence.degrees


def _viewed(
    work: Callable[[Region, Any], Output],
    view: Callable[[Region], Region],
    region: Region,
    shared: Any,
) -> Output:
    return work(view(region), shared)


def inverse(order: np.ndarray) -> np.ndarray:
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=order.dtype)
    return places


def side_by_side(covers: Sequence[Cover]) -> Cover:
    """The covers of consecutive runs of nodes as one. Each numbers its communities from 0."""
    if not covers:
        return Cover.of_labels(np.empty(0, np.int32))
    cover, counts = stacked(covers), np.array([own.community_count for own in covers])
    firsts = offsets_of(counts)[:-1].repeat([len(own.communities) for own in covers])
    return Cover(cover.offsets, cover.communities + firsts.astype(np.int32))
