"""A graph as the user gave it: the links, the node names, and what reading it dropped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from lbh_spark.core.graph import Graph
from lbh_spark.core.tasks import Engine
from lbh_spark.core.threads import LocalEngine
from lbh_spark.regions.strips import Strips


@dataclass(frozen=True)
class Network:
    links: Graph | Strips  # on the driver, or on the executors
    names: pa.Array  # int64 or large_string, ascending; node i is called names[i]
    dropped: dict[str, int]  # rows left out, by reason
    notes: tuple[str, ...] = ()  # what a user should know about how the input was understood
    edgeless: frozenset[str] = frozenset()  # holds every name of the input that is no node

    @cached_property
    def graph(self) -> Graph:
        """On the driver, however large it is."""
        if isinstance(self.links, Graph):
            return self.links
        return self.links.among(np.ones(len(self.names), bool))[0]

    def strips(self, driver: Engine) -> Strips:
        return Strips.of(self.links, driver) if isinstance(self.links, Graph) else self.links

    @cached_property
    def signatures(self) -> np.ndarray:
        return self.strips(LocalEngine()).signatures()

    @property
    def link_count(self) -> int:
        return self.links.link_count

    @property
    def degrees(self) -> np.ndarray:
        return self.links.degrees

    @property
    def weighted(self) -> bool:
        return self.links.weighted
