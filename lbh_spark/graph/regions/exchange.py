"""The halo exchange by way of the driver: arrays are shared whole, and each task slices them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.arguments import (
    Arguments,
    OwnPart,
    Retained,
    WithHalo,
    replace_wrapped,
    scatter,
    with_halo,
)
from lbh_spark.graph.regions.node_values import concatenate_nodes, slice_nodes, take_nodes
from lbh_spark.graph.regions.region import Region
from lbh_spark.runtime.engine import Blocks, Engine, Parts

Work = Callable[..., Any]


class HaloExchange(Protocol):
    """Gets each region its share of a round's arguments. `Regions` describes the methods."""

    def parts(self, work: Work, arguments: Arguments) -> Parts: ...

    def step(self, work: Work, arguments: Arguments) -> list[Any]: ...

    def send(self, values: np.ndarray) -> Any: ...

    def remember(self, cover: Cover, handle: Any) -> None: ...


class BroadcastExchange:
    def __init__(self, engine: Engine, blocks: Sequence[Region] | Blocks) -> None:
        self._engine, self._blocks = engine, blocks

    def parts(self, work: Work, arguments: Arguments) -> Parts:
        return Parts(self._engine, self._blocks, partial(_call_with_share, work, arguments))

    def step(self, work: Work, arguments: Arguments) -> list[Any]:
        return list(map(_gather, zip(*self.parts(work, arguments).collect(), strict=True)))

    def send(self, values: np.ndarray) -> Any:
        return with_halo(values)

    def remember(self, cover: Cover, handle: Any) -> None:
        """Do nothing, since every cover is shared whole."""


def _call_with_share(work: Work, arguments: Arguments, region: Region) -> Any:
    def share(wrapped: Any) -> Any:
        if isinstance(wrapped, WithHalo):
            return take_nodes(wrapped.values, region.nodes)
        if isinstance(wrapped, OwnPart):
            return slice_nodes(wrapped.values, region.own)
        return wrapped.items[region.number]

    return work(region, **replace_wrapped(arguments, share))


def _gather(results: Sequence[Any]) -> Any:
    if isinstance(results[0], WithHalo):
        return with_halo(concatenate_nodes([result.values for result in results]))
    if isinstance(results[0], Retained):
        return scatter([result.value for result in results])
    return results
