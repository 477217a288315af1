"""A graph as the user gave it: the links, the node names, and what reading it dropped."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.graph.graph import Graph
from lbh_spark.graph.ids import names_to_ids
from lbh_spark.graph.shards import Shards
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.local import LocalEngine


class Isolated(NamedTuple):
    """Nodes that the input lists and no link reaches."""

    names: pa.Array
    total: int  # more than the names, if a header declares too many to list


@dataclass(frozen=True)
class Network:
    links: Graph | Shards  # on the driver, or on the executors
    names: pa.Array  # int64 or large_string, ascending; node i is called names[i]
    dropped: dict[str, int]  # rows left out, by reason
    notes: tuple[str, ...] = ()  # what a user should know about how the input was understood
    isolated: Isolated | None = None
    kinds: tuple[tuple[int, pa.DataType], ...] = ()  # each end, 0 or 1, with its column's type
    two_sided: bool = False
    headings: tuple[str, ...] = ()  # of the two ends' columns
    attributes: pa.Table | None = None  # of a graph file's nodes: names, and columns of text

    @cached_property
    def ids(self) -> pa.Array:
        """The names, in the type that the input had."""
        return self.to_ids(self.names)

    def to_ids(self, names: pa.Array) -> pa.Array:
        return names if self.two_sided else names_to_ids(names, self.kinds_of(0, 1))

    def kinds_of(self, *ends: int) -> list[pa.DataType]:
        return [kind for end, kind in self.kinds if end in ends]

    @cached_property
    def graph(self) -> Graph:
        """The graph on the driver, however large it is."""
        if isinstance(self.links, Graph):
            return self.links
        return self.links.subgraph(np.ones(len(self.names), bool))[0]

    def shards(self, driver: Engine) -> Shards:
        return Shards.of(self.links, driver) if isinstance(self.links, Graph) else self.links

    @cached_property
    def digest(self) -> bytes:
        """A hash of the links and their weights."""
        return self.shards(LocalEngine()).digest()

    @property
    def link_count(self) -> int:
        return self.links.link_count

    @property
    def degrees(self) -> np.ndarray:
        return self.links.degrees

    @property
    def weighted(self) -> bool:
        return self.links.weighted
