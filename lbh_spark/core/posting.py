"""Dealing by mail: regions send each other their borders, and the driver sends each its own share.

No task is sent more than its regions see, however large the graph is.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from lbh_spark.core.borders import Patch, border_of, opened, patch_between, patched, sealed
from lbh_spark.core.by_node import of_run
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Dealer, Each, Own, Saved, Seen, Work, converted
from lbh_spark.core.tasks import Blocks, Inbox, Mail, Mailer, Parts
from lbh_spark.errors import RunError

if TYPE_CHECKING:
    from lbh_spark.core.region import Region


@dataclass(frozen=True)
class Posted:
    """One of the values in a mail. In a task, `mail` is the number of its inbox."""

    mail: Mail | int
    place: int
    seen: bool = False
    patch: Patch | None = None


class Postman(Dealer):
    def __init__(self, engine: Mailer, blocks: Blocks, bounds: np.ndarray) -> None:
        self._mailer, self._regions, self._bounds = engine, blocks, bounds
        self._last: tuple[Cover, Posted] | None = None

    def parts(self, work: Work, shared: Any) -> Parts:
        mails: list[Any] = []
        letters: list[Any] = []

        def addressed(item: Any) -> Any:
            if isinstance(item, Own | Each):
                letters.append(item.items if isinstance(item, Each) else self._runs(item))
                return Posted(-1, len(letters) - 1)
            if isinstance(item, Posted):
                mails.extend([item.mail] * (item.mail not in mails))
                return replace(item, mail=mails.index(item.mail))
            return item

        shared = converted(self._all_posted(shared), addressed)
        if letters:
            mails.append(self._mailer.send(self._regions, list(zip(*letters, strict=True))))
        items = self._mailer.beside(self._regions, mails)
        return Parts(self._mailer, items, partial(_with_mail, work), shared)

    def step(self, work: Work, shared: Any) -> list[Any]:
        _, items, work, shared = self.parts(work, shared)
        results, mail = self._mailer.post(partial(_posting, work, self._bounds), items, shared)
        if len(results) != len(self._bounds) - 1:
            raise RunError("Spark lost the results of some tasks on their way to the driver")
        return [
            replace(column[0], mail=mail) if isinstance(column[0], Posted) else column
            for column in zip(*results, strict=True)
        ]

    def remember(self, cover: Cover, seen: Any) -> None:
        self._last = cover, seen

    def _runs(self, own: Own) -> list[Any]:
        return [of_run(own.values, slice(*run)) for run in pairwise(self._bounds.tolist())]

    def _all_posted(self, shared: Any) -> Any:
        """The driver's values reach a halo by way of the regions that own them: one more step."""
        shared = converted(shared, self._as_change)
        items = shared if type(shared) is tuple else (shared,)
        waiting = [item for item in items if isinstance(item, Seen)]
        if not waiting:
            return shared
        posted = self.step(_shown, tuple(Own(item.values) for item in waiting))
        for item, seen in zip(waiting, posted, strict=True):
            if isinstance(item.values, Cover):
                self.remember(item.values, seen)
        return converted(shared, lambda item: posted.pop(0) if isinstance(item, Seen) else item)

    def _as_change(self, item: Any) -> Any:
        """A cover as the one last posted, if fewer nodes have changed than a region has."""
        if self._last and isinstance(item, Seen) and isinstance(item.values, Cover):
            most = int(self._bounds[-1]) // (len(self._bounds) - 1)
            if patch := patch_between(self._last[0], item.values, most):
                return replace(self._last[1], patch=patch)
        return item


def _shown(_: "Region", shared: tuple[Any, ...]) -> tuple[Seen, ...]:
    return tuple(map(Seen, shared))


def _with_mail(work: Work, item: tuple["Region", list[Inbox]], shared: Any) -> Any:
    region, inboxes = item

    def received(posted: Any) -> Any:
        if not isinstance(posted, Posted):
            return posted
        inbox = inboxes[posted.mail]
        value = inbox[region.number][posted.place]
        if posted.seen:
            others = sorted(inbox.keys() - {region.number})
            value = opened(value, [inbox[source][posted.place] for source in others])
        return patched(value, region, posted.patch) if posted.patch else value

    return work(region, converted(shared, received))


def _posting(
    work: Work, bounds: np.ndarray, item: Any, shared: Any
) -> tuple[list[Any], dict[int, tuple[Any, ...]]]:
    """What goes to the driver, and a piece for the region itself and for each that borders it."""
    region, results, own, theirs = item[0], [], list[Any](), []
    border = border_of(region, bounds)
    for result in work(item, shared):
        if isinstance(result, Seen | Saved):
            seen = isinstance(result, Seen)
            own.append(result.values if isinstance(result, Seen) else result.value)
            theirs.append(sealed(own[-1], border) if seen else [None] * len(border.regions))
            result = Posted(-1, len(own) - 1, seen)
        results.append(result)
    pieces = dict(zip(border.regions, zip(*theirs, strict=True), strict=True))
    return results, pieces | {region.number: tuple(own)}
