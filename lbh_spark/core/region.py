"""A region: some nodes with all their links, and the *halo* of other nodes that those reach."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from lbh_spark.core.arrays import offsets_of, owners
from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import NO_WEIGHTS, Graph
from lbh_spark.core.tasks import Blocks, Engine, Output, released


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

    def seen(self, values: np.ndarray) -> np.ndarray:
        """One value for each of the graph's nodes, in the region's numbering."""
        return np.concatenate((values[self.own], values[self.halo]))

    def seen_cover(self, cover: Cover) -> Cover:
        return cover.of_nodes(self.nodes)[0]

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
    count: int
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
        return cls(engine, engine, [region], 1, order, links.astype(np.int32), evidence.degrees)

    def measured(self) -> Self:
        """With the degrees that its regions have."""
        return replace(self, degrees=self.joined(_degrees))

    @property
    def node_count(self) -> int:
        return len(self.order)

    @cached_property
    def link_count(self) -> int:
        return int(self.links.sum(dtype=np.int64)) // 2

    @cached_property
    def volume(self) -> float:
        return float(self.degrees.sum())

    @cached_property
    def places(self) -> np.ndarray:
        """The inverse of `order`."""
        return inverse(self.order)

    def map(self, work: Callable[[Region, Any], Output], shared: Any = None) -> list[Output]:
        if self.view:
            work = partial(_viewed, work, self.view)
        return self.engine.map(work, self.blocks, shared)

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


def stacked(covers: Sequence[Cover]) -> Cover:
    """The covers of consecutive regions' own nodes, as one."""
    held = np.concatenate([np.diff(cover.offsets) for cover in covers])
    return Cover(offsets_of(held), np.concatenate([cover.communities for cover in covers]))


def side_by_side(covers: Sequence[Cover]) -> Cover:
    """The same, where each cover numbers its own communities from 0."""
    if not covers:
        return Cover.of_labels(np.empty(0, np.int32))
    cover, counts = stacked(covers), np.array([own.community_count for own in covers])
    firsts = offsets_of(counts)[:-1].repeat([len(own.communities) for own in covers])
    return Cover(cover.offsets, cover.communities + firsts.astype(np.int32))
