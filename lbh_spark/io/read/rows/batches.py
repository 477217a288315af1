"""Rows that stay on Spark's executors, in batches. The driver holds only their metadata."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from lbh_spark.errors import RunError
from lbh_spark.io.read.rows.edges import Edges, RowCounts, ScatteredRows, merge, narrow_ends
from lbh_spark.io.read.rows.hashes import digest_rows
from lbh_spark.runtime.engine import Blocks, Engine

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

BATCH_ROWS = 2_000_000  # larger batches share more names; smaller ones need less executor memory


class ReadingEngine(Engine, Protocol):
    """An engine whose executors can keep what they read."""

    session: "SparkSession"

    def cache_column(self, pickles: "DataFrame") -> Blocks: ...

    def cache_results(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Blocks: ...

    def upload(self, item: Any) -> Blocks: ...

    def union(self, blocks: Sequence[Any]) -> Blocks: ...

    @property
    def result_limit(self) -> float: ...


_reading: ContextVar[tuple[ReadingEngine, ExitStack] | None] = ContextVar("reading", default=None)


class Refusal(NamedTuple):
    """Input that an executor leaves to the driver. Raising would make Spark retry the task."""

    message: str = ""
    file_size: int | None = None  # tells the driver which files to look at first


@contextmanager
def keep_rows_on_executors(engine: ReadingEngine, cleanup: ExitStack) -> Iterator[None]:
    """Keep the rows read in this context on the executors, until `cleanup` closes."""
    token = _reading.set((engine, cleanup))
    try:
        yield
    finally:
        _reading.reset(token)


def is_keeping_rows() -> bool:
    return _reading.get() is not None


def get_reading_context() -> tuple[ReadingEngine, ExitStack]:
    found = _reading.get()
    assert found is not None
    return found


def merge_stream(parts: Iterable[Edges]) -> Edges:
    """Merge parts that the driver reads. If executors keep rows, send each full batch to them."""
    if not is_keeping_rows():
        return merge(list(parts))
    batches = merge_into_batches(parts, BATCH_ROWS)
    return merge([scatter_rows(batch) if len(batch) >= BATCH_ROWS else batch for batch in batches])


def scatter_rows(edges: Edges) -> Edges:
    """Send all the driver's rows to the executors."""
    engine, cleanup = get_reading_context()
    parts = list(edges.scattered)
    for start in range(0, len(edges), 2 * BATCH_ROWS):
        batch = narrow_ends(edges.select_rows(slice(start, start + 2 * BATCH_ROWS)))
        blocks = engine.upload(batch)
        cleanup.callback(blocks.release)
        parts.append(ScatteredRows(engine, blocks, batch.counts, frozenset([digest_rows(batch)])))
    return replace(edges.without_rows(), scattered=tuple(parts))


def merge_into_batches(parts: Iterable[Edges], least: int) -> Iterator[Edges]:
    """Merge consecutive parts into batches of `least` rows or more. The last has the rest."""
    pending, rows = [], 0
    for part in parts:
        pending.append(part)
        if (rows := rows + len(part)) >= least:
            yield merge(pending)
            pending, rows = [], 0
    yield merge(pending)


def summarise_batches(batches: Blocks) -> tuple[Edges, list[Refusal]]:
    """Collect the metadata and the refusals of batches whose rows stay on the executors."""
    engine, cleanup = get_reading_context()
    cleanup.callback(batches.release)
    summaries = engine.map(_summarise_batch, batches)
    edges, refusals = split_refusals([metadata for metadata, *_ in summaries])
    if refusals or not summaries:
        return edges, refusals
    counts = RowCounts(*map(sum, zip(*(counts for _, counts, _ in summaries), strict=True)))
    typed_text = any(isinstance(part, Edges) and part.typed_text for part, *_ in summaries)
    scattered = ScatteredRows(
        engine, batches, counts, frozenset(digest for *_, digest in summaries)
    )
    return replace(edges, scattered=(scattered,), typed_text=typed_text), []


def fetch_rows(edges: Edges) -> Edges:
    """Bring all the rows to the driver."""
    parts = [replace(edges, scattered=())]
    for engine, batches, _, digests in edges.scattered:
        parts += engine.map(partial(_fetch_batch, digests=digests), batches)
        batches.release()
    return replace(merge(parts), pooling=edges.pooling)


def map_batches(edges: Edges, function: Callable[[Edges], Any]) -> list[Any]:
    """Apply `function` to the driver's rows, and to each batch on the executors."""
    remote = (part.engine.map(function, part.batches) for part in edges.scattered)
    return [function(edges), *chain.from_iterable(remote)]


def split_refusals(results: list[Edges | Refusal]) -> tuple[Edges, list[Refusal]]:
    refusals = [result for result in results if isinstance(result, Refusal)]
    return merge([result for result in results if isinstance(result, Edges)]), refusals


def check_unchanged(batch: Edges | Refusal, digests: frozenset[int]) -> Edges:
    """Raise if the batch has changed, as it may when Spark reads a lost block's source again."""
    if isinstance(batch, Refusal) or digest_rows(batch) not in digests:
        raise RunError(
            "the input gave other rows when Spark read it again; write it to files first"
        )
    return batch


def _fetch_batch(batch: Edges, digests: frozenset[int]) -> Edges:
    """Return only the batch's rows, since its counts were collected with its metadata."""
    return check_unchanged(batch, digests).select_rows(slice(None))


def _summarise_batch(batch: Edges | Refusal) -> tuple[Edges | Refusal, RowCounts | None, int]:
    if isinstance(batch, Refusal):
        return batch, None, 0
    return batch.without_rows(), batch.counts, digest_rows(batch)
