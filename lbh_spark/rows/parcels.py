"""Rows that stay on Spark's executors, in *parcels*. The driver knows only their outline."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from lbh_spark.core.tasks import Blocks, Engine
from lbh_spark.errors import RunError
from lbh_spark.rows.edges import Edges, Facts, Scattered, merge, narrowed
from lbh_spark.rows.marks import digest_of

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

ROWS_IN_A_PARCEL = 2_000_000  # more shares more names; fewer takes less of an executor's memory


class Keeper(Engine, Protocol):
    """An engine whose executors can keep what they read."""

    session: "SparkSession"

    def kept(self, pickles: "DataFrame") -> Blocks: ...

    def made(
        self, work: Callable[[Any, Any], Any], items: Sequence[Any], shared: Any
    ) -> Blocks: ...

    def sent(self, item: Any) -> Blocks: ...

    def united(self, blocks: Sequence[Any]) -> Blocks: ...

    @property
    def result_limit(self) -> float: ...


_keeper: ContextVar[tuple[Keeper, ExitStack] | None] = ContextVar("keeper", default=None)


class Refusal(NamedTuple):
    """Input that an executor leaves to the driver. Raising would make Spark retry the task."""

    message: str = ""
    file_size: int | None = None  # tells the driver which files to look at first


@contextmanager
def keeping_rows(engine: Keeper, held: ExitStack) -> Iterator[None]:
    """Meanwhile, rows stay on the executors until `held` closes."""
    token = _keeper.set((engine, held))
    try:
        yield
    finally:
        _keeper.reset(token)


def keeps_rows() -> bool:
    return _keeper.get() is not None


def keeper() -> tuple[Keeper, ExitStack]:
    found = _keeper.get()
    assert found is not None
    return found


def streamed(parts: Iterable[Edges]) -> Edges:
    """`merge`, of parts that the driver reads. Where executors keep rows, it holds only a few."""
    done: list[Edges] = []
    for run in in_runs(parts, ROWS_IN_A_PARCEL if keeps_rows() else math.inf):
        done.append(handed_over(run) if keeps_rows() and len(run) >= ROWS_IN_A_PARCEL else run)
    return merge(done)


def handed_over(edges: Edges) -> Edges:
    """With none of its rows left on the driver."""
    engine, held = keeper()
    parts = list(edges.scattered)
    for start in range(0, len(edges), 2 * ROWS_IN_A_PARCEL):
        parcel = narrowed(edges.rows(slice(start, start + 2 * ROWS_IN_A_PARCEL)))
        parts.append(
            Scattered(engine, engine.sent(parcel), parcel.facts, frozenset([digest_of(parcel)]))
        )
        held.callback(parts[-1].parcels.release)
    return replace(edges.outline(), scattered=tuple(parts))


def in_runs(parts: Iterable[Edges], least: float) -> Iterator[Edges]:
    """Merged until they have so many rows. The last has what is left."""
    run, rows = [], 0
    for part in parts:
        run.append(part)
        if (rows := rows + len(part)) >= least:
            yield merge(run)
            run, rows = [], 0
    yield merge(run)


def outlined(parcels: Blocks) -> tuple[Edges, list[Refusal]]:
    """All that the driver is to know of rows that stay on the executors."""
    engine, held = keeper()
    held.callback(parcels.release)
    outlines = engine.map(_outline, parcels)
    edges, refusals = sorted_out([outline for outline, *_ in outlines])
    if refusals or not outlines:
        return edges, refusals
    facts = Facts(*map(sum, zip(*(facts for _, facts, _ in outlines), strict=True)))
    typed_text = any(isinstance(part, Edges) and part.typed_text for part, *_ in outlines)
    scattered = Scattered(engine, parcels, facts, frozenset(digest for *_, digest in outlines))
    return replace(edges, scattered=(scattered,), typed_text=typed_text), []


def fetched(edges: Edges) -> Edges:
    """With all its rows on the driver."""
    parts = [replace(edges, scattered=())]
    for engine, parcels, _, digests in edges.scattered:
        parts += engine.map(_rows_alone, parcels, digests)
        parcels.release()
    return replace(merge(parts), pooling=edges.pooling)


def surveyed(edges: Edges, look: Callable[[Edges], Any]) -> list[Any]:
    """What `look` says of the driver's rows, and of each parcel on the executors."""
    theirs = (engine.map(_looked_at, parcels, look) for engine, parcels, *_ in edges.scattered)
    return [look(edges), *chain.from_iterable(theirs)]


def sorted_out(results: list[Edges | Refusal]) -> tuple[Edges, list[Refusal]]:
    refusals = [result for result in results if isinstance(result, Refusal)]
    return merge([result for result in results if isinstance(result, Edges)]), refusals


def check_unchanged(parcel: Edges | Refusal, digests: frozenset[int]) -> Edges:
    """Spark reads the source again for a block that it has lost, and may then get other rows."""
    if isinstance(parcel, Refusal) or digest_of(parcel) not in digests:
        raise RunError(
            "the input gave other rows when Spark read it again; write it to files first"
        )
    return parcel


def _rows_alone(parcel: Edges, digests: frozenset[int]) -> Edges:
    """Its counts have been taken with its outline."""
    return check_unchanged(parcel, digests).rows(slice(None))


def _looked_at(parcel: Edges, look: Callable[[Edges], Any]) -> Any:
    return look(parcel)


def _outline(parcel: Edges | Refusal, _: None) -> tuple[Edges | Refusal, Facts | None, int]:
    if isinstance(parcel, Refusal):
        return parcel, None, 0
    return parcel.outline(), parcel.facts, digest_of(parcel)
