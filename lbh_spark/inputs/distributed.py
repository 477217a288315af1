"""Parsing on Spark's executors: one job and no shuffle, and arrays come back, not rows."""

import os
import pickle
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import pyarrow as pa

from lbh_spark.core.buffers import binary_of
from lbh_spark.engines.executors import sees_files
from lbh_spark.engines.frames import is_connect
from lbh_spark.inputs.files import File
from lbh_spark.rows.edges import Edges, narrowed
from lbh_spark.rows.parcels import (
    ROWS_IN_A_PARCEL,
    Refusal,
    in_runs,
    keeper,
    keeps_rows,
    outlined,
    sorted_out,
    streamed,
)
from lbh_spark.storage import file_uri
from lbh_spark.storage.heads import side_by_side

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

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


def collect(frame: "DataFrame", parse: Parser) -> tuple[Edges, list[Refusal]]:
    with warnings.catch_warnings():
        # mapInArrow checks the version of pandas, which plays no part here.
        warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
        rows = frame.mapInArrow(partial(_parcels, parse, ROWS_IN_A_PARCEL), "parcel binary")
    if keeps_rows():
        return outlined(keeper()[0].kept(rows))
    return sorted_out([pickle.loads(row[0]) for row in rows.collect()])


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

    for run in in_runs(accepted(), most):
        yield _parcel(refusals[0] if refusals else narrowed(run))
    for _ in batches:  # Spark logs an error if a worker stops listening
        pass


def _parcel(result: Edges | Refusal) -> pa.RecordBatch:
    return pa.record_batch([binary_of(pickle.dumps(result))], ["parcel"])
