"""The halo exchange by messages: regions send each other their borders through a shuffle.

No task is sent more than its regions need, however large the graph is.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from lbh_spark.errors import RunError
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.arguments import (
    Arguments,
    OwnPart,
    PerRegion,
    Retained,
    Scattered,
    WithHalo,
    own_part,
    replace_wrapped,
    with_halo,
)
from lbh_spark.graph.regions.borders import (
    Patch,
    apply_patch,
    decode_halo,
    encode_border,
    find_border,
    make_patch,
)
from lbh_spark.graph.regions.exchange import Work
from lbh_spark.graph.regions.node_values import slice_nodes
from lbh_spark.graph.regions.region import Region
from lbh_spark.runtime.engine import Blocks, Inbox, Messages, MessagingEngine, Parts


@dataclass(frozen=True)
class Sent(PerRegion):
    """A handle on one of the values that a round sent."""

    messages: Messages | int  # in a task, the number of its inbox
    place: int  # of the value in each message
    has_halo: bool = False
    patch: Patch | None = None  # to apply on arrival


class MessageExchange:
    def __init__(self, engine: MessagingEngine, blocks: Blocks, bounds: np.ndarray) -> None:
        self._engine, self._blocks, self._bounds = engine, blocks, bounds
        self._last: tuple[Cover, Sent] | None = None  # the cover that was sent last

    def parts(self, work: Work, arguments: Arguments) -> Parts:
        needed: list[Messages] = []
        from_driver: list[Any] = []

        def address(wrapped: Any) -> Sent:
            if isinstance(wrapped, OwnPart | Scattered):
                from_driver.append(self._split(wrapped))
                return Sent(-1, len(from_driver) - 1)
            if wrapped.messages not in needed:
                needed.append(wrapped.messages)
            return replace(wrapped, messages=needed.index(wrapped.messages))

        arguments = replace_wrapped(self._send_halos(arguments), address)
        if from_driver:
            needed.append(self._engine.scatter(self._blocks, list(zip(*from_driver, strict=True))))
        items = self._engine.deliver(self._blocks, needed)
        return Parts(self._engine, items, partial(_call_with_messages, work, arguments))

    def step(self, work: Work, arguments: Arguments) -> list[Any]:
        _, items, work = self.parts(work, arguments)
        work = partial(_call_and_send, work, self._bounds)
        results, messages = self._engine.map_and_send(work, items)
        if len(results) != len(self._bounds) - 1:
            raise RunError("Spark lost the results of some tasks on their way to the driver")
        return [
            replace(column[0], messages=messages) if isinstance(column[0], Sent) else column
            for column in zip(*results, strict=True)
        ]

    def send(self, values: np.ndarray) -> Any:
        return self._send_halos({"values": with_halo(values)})["values"]

    def remember(self, cover: Cover, handle: Any) -> None:
        self._last = cover, handle

    def _split(self, wrapped: OwnPart | Scattered) -> Any:
        if isinstance(wrapped, Scattered):
            return wrapped.items
        return [slice_nodes(wrapped.values, slice(*run)) for run in pairwise(self._bounds.tolist())]

    def _send_halos(self, arguments: Arguments) -> Arguments:
        """Send the driver's values to the halos, in an extra step by way of their own regions."""
        waiting: list[Any] = []

        def patch_or_queue(wrapped: Any) -> Any:
            if isinstance(wrapped := self._try_patch(wrapped), WithHalo):
                waiting.append(wrapped.values)
            return wrapped

        arguments = replace_wrapped(arguments, patch_or_queue)
        if not waiting:
            return arguments
        sent = self.step(_forward, {"values": list(map(own_part, waiting))})
        for values, handle in zip(waiting, sent, strict=True):
            if isinstance(values, Cover):
                self.remember(values, handle)
        return replace_wrapped(
            arguments, lambda it: sent.pop(0) if isinstance(it, WithHalo) else it
        )

    def _try_patch(self, wrapped: Any) -> Any:
        """Send a cover as a patch to the last, if fewer nodes have changed than a region has."""
        if self._last and isinstance(wrapped, WithHalo) and isinstance(wrapped.values, Cover):
            most = int(self._bounds[-1]) // (len(self._bounds) - 1)
            if patch := make_patch(self._last[0], wrapped.values, most):
                return replace(self._last[1], patch=patch)
        return wrapped


def _forward(region: Region, values: list[Any]) -> list[Any]:
    return list(map(with_halo, values))


def _call_with_messages(work: Work, arguments: Arguments, item: tuple[Region, list[Inbox]]) -> Any:
    region, inboxes = item

    def receive(sent: Sent) -> Any:
        inbox = inboxes[sent.messages]
        value = inbox[region.number][sent.place]
        if sent.has_halo:
            others = sorted(inbox.keys() - {region.number})
            value = decode_halo(value, [inbox[source][sent.place] for source in others])
        return apply_patch(value, region, sent.patch) if sent.patch else value

    return work(region, **replace_wrapped(arguments, receive))


def _call_and_send(
    work: Work, bounds: np.ndarray, item: tuple[Region, list[Inbox]]
) -> tuple[list[Any], dict[int, tuple[Any, ...]]]:
    """Return the results for the driver, and messages for the region itself and its neighbours."""
    region, results, own, theirs = item[0], [], list[Any](), []
    border = find_border(region, bounds)
    for result in work(item):
        if isinstance(result, WithHalo | Retained):
            has_halo = isinstance(result, WithHalo)
            own.append(result.values if isinstance(result, WithHalo) else result.value)
            theirs.append(
                encode_border(own[-1], border) if has_halo else [None] * len(border.regions)
            )
            result = Sent(-1, len(own) - 1, has_halo)
        results.append(result)
    messages = dict(zip(border.regions, zip(*theirs, strict=True), strict=True))
    return results, messages | {region.number: tuple(own)}
