"""Parsing on Spark's executors: one job and no shuffle, and arrays come back, not rows."""

import math
import os
import pickle
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol
from urllib.parse import unquote

import pyarrow as pa

from lbh_spark.core.buffers import binary_of
from lbh_spark.core.tasks import Blocks, Engine
from lbh_spark.engines.executors import sees_files
from lbh_spark.engines.frames import is_connect
from lbh_spark.errors import RunError
from lbh_spark.inputs.edges import Edges, Facts, Scattered, merge, narrowed
from lbh_spark.inputs.files import File
from lbh_spark.inputs.marks import digest_of
from lbh_spark.storage import file_uri
from lbh_spark.storage.heads import side_by_side

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_ROWS_IN_A_PARCEL = 2_000_000  # more shares more names; fewer takes less of an executor's memory
_SOUND_BZIP2 = (3, 3, 5)
_HADOOP_CODECS = (".gz", ".gzip", ".bz2", ".deflate", ".lz4", ".lzo", ".snappy", ".zst", ".zstd")
# Spark takes these for patterns or a URI's scheme, or passes over the file without a word.
_MISTAKEN_PATH = re.compile(r"[*?\[\]{}\\:]|/[_.][^/]*$|\._COPYING_$")
_UNREADABLE = re.compile(
    "FAILED_READ_FILE|while reading file|EOFException|ZipException|ChecksumException|Parquet|"
    "java.io.IOException"
)
_MISSING = re.compile("FILE_NOT_EXIST|FileNotFoundException")

# A session's settings must not turn an unreadable file into missing edges.
STRICT = {"ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}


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


Parser = Callable[[Iterator[pa.RecordBatch]], Iterator[Edges | Refusal]]


def spark_paths(files: Sequence[File], spark: "SparkSession | None") -> dict[File, str]:
    """What Spark calls those of the files that its executors would neither miss nor misread."""
    if spark is None:
        return {}
    paths = dict(zip(files, side_by_side(partial(_spark_path, spark), files), strict=True))
    local = {
        file: file.storage.absolute(file.path) for file in paths if paths[file] and file.is_local
    }
    unseen = local if local and not sees_files(spark, list(local.values())) else {}
    return {file: path for file, path in paths.items() if path and file not in unseen}


def _spark_path(spark: "SparkSession", file: File) -> str | None:
    if file.copy or file.compression not in ("", ".gz", ".bz2"):
        return None
    path = file.storage.absolute(file.path)
    path = file_uri(path) if file.is_local else path
    extension = os.path.splitext(path)[1]
    if (extension if extension.lower() in _HADOOP_CODECS else "") != file.compression:
        return None
    if is_mistaken(path):
        return None
    # Hadoop can take a cut-off bzip2 file for a shorter one.
    if file.compression == ".bz2" and not (file.ends_like_bzip2() and _splits_bzip2(spark)):
        return None
    return path


def _splits_bzip2(spark: Any) -> bool:
    """Before 3.3.5 Hadoop can repeat lines at a split (HADOOP-18321, HADOOP-18400)."""
    if is_connect(spark):  # Spark 4 has a later one
        return True
    version = spark._jvm.org.apache.hadoop.util.VersionInfo.getVersion()
    return tuple(map(int, re.findall("[0-9]+", version)[:3])) >= _SOUND_BZIP2


def is_mistaken(path: str) -> bool:
    return _MISTAKEN_PATH.search(re.sub(r"^[^/]*:(//[^/]*)?", "", path)) is not None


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
    for run in _runs(parts, _ROWS_IN_A_PARCEL if keeps_rows() else math.inf):
        done.append(handed_over(run) if keeps_rows() and len(run) >= _ROWS_IN_A_PARCEL else run)
    return merge(done)


def handed_over(edges: Edges) -> Edges:
    """With none of its rows left on the driver."""
    engine, held = keeper()
    parts = list(edges.scattered)
    for start in range(0, len(edges), 2 * _ROWS_IN_A_PARCEL):
        parcel = narrowed(edges.rows(slice(start, start + 2 * _ROWS_IN_A_PARCEL)))
        parts.append(
            Scattered(engine, engine.sent(parcel), parcel.facts, frozenset([digest_of(parcel)]))
        )
        held.callback(parts[-1].parcels.release)
    return replace(edges.outline(), scattered=tuple(parts))


def _runs(parts: Iterable[Edges], least: float) -> Iterator[Edges]:
    """Merged until they have so many rows. The last has what is left."""
    run, rows = [], 0
    for part in parts:
        run.append(part)
        if (rows := rows + len(part)) >= least:
            yield merge(run)
            run, rows = [], 0
    yield merge(run)


def collect(frame: "DataFrame", parse: Parser) -> tuple[Edges, list[Refusal]]:
    with warnings.catch_warnings():
        # mapInArrow checks the version of pandas, which plays no part here.
        warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
        rows = frame.mapInArrow(partial(_parcels, parse, _ROWS_IN_A_PARCEL), "parcel binary")
    if keeps_rows():
        return outlined(keeper()[0].kept(rows))
    return _sorted_out([pickle.loads(row[0]) for row in rows.collect()])


def outlined(parcels: Blocks) -> tuple[Edges, list[Refusal]]:
    """All that the driver is to know of rows that stay on the executors."""
    engine, held = keeper()
    held.callback(parcels.release)
    outlines = engine.map(_outline, parcels)
    edges, refusals = _sorted_out([outline for outline, *_ in outlines])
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
    return merge(parts)


def surveyed(edges: Edges, look: Callable[[Edges], Any]) -> list[Any]:
    """What `look` says of the driver's rows, and of each parcel on the executors."""
    theirs = (engine.map(_looked_at, parcels, look) for engine, parcels, *_ in edges.scattered)
    return [look(edges), *chain.from_iterable(theirs)]


def _sorted_out(results: list[Edges | Refusal]) -> tuple[Edges, list[Refusal]]:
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


def read_or_explain(
    files: list[File],
    on_spark: Callable[[], tuple[Edges, list[Refusal]]],
    on_driver: Callable[[File], Edges],
) -> Edges:
    """Executors know no line numbers, so whatever they cannot read is read again on the driver."""
    try:
        edges, refusals = on_spark()
    except Exception as error:
        # A shared disk that one of the executors turns out to lack.
        if _MISSING.search(str(error)) and all(file.is_local for file in files):
            return streamed(map(on_driver, files))
        for file in _suspects(files, str(error)):
            on_driver(file)  # raises the InputError, if a file is to blame
        raise
    if not refusals:
        return edges
    suspects = {refusal.file_size for refusal in refusals}
    return streamed(map(on_driver, sorted(files, key=lambda file: file.size not in suspects)))


def _suspects(files: list[File], failure: str) -> list[File]:
    """Those that the failure names. If it names none, all of them or none, by its kind."""
    if not _UNREADABLE.search(failure):
        return []
    words = set(re.findall(r"[^/\s]+?(?=[.,]?(?:\s|$))", unquote(failure)))
    return [file for file in files if os.path.basename(file.path) in words] or files


def _parcels(
    parse: Parser, most: int, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    refusals: list[Refusal] = []

    def accepted() -> Iterator[Edges]:
        for result in parse(batches):
            if isinstance(result, Refusal):
                refusals.append(result)
                return
            yield result

    for run in _runs(accepted(), most):
        yield _parcel(refusals[0] if refusals else narrowed(run))
    for _ in batches:  # Spark logs an error if a worker stops listening
        pass


def _parcel(result: Edges | Refusal) -> pa.RecordBatch:
    return pa.record_batch([binary_of(pickle.dumps(result))], ["parcel"])
