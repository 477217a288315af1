"""Parsing on Spark's executors, in one job with no shuffle. Tasks return arrays, not rows."""

import os
import pickle
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import pyarrow as pa

from lbh_spark.io.read.files import File
from lbh_spark.io.read.rows.batches import (
    BATCH_ROWS,
    Refusal,
    get_reading_context,
    is_keeping_rows,
    merge_into_batches,
    merge_stream,
    split_refusals,
    summarise_batches,
)
from lbh_spark.io.read.rows.edges import Edges, narrow_ends
from lbh_spark.io.storage import file_uri
from lbh_spark.io.storage.heads import fetch_concurrently
from lbh_spark.runtime.arrow import to_binary_array
from lbh_spark.runtime.spark.executors import sees_files
from lbh_spark.runtime.spark.frames import is_connect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_SOUND_BZIP2 = (3, 3, 5)
_HADOOP_CODECS = (".gz", ".gzip", ".bz2", ".deflate", ".lz4", ".lzo", ".snappy", ".zst", ".zstd")
# Spark takes these for patterns or a URI's scheme, or silently skips the file.
_MISREAD_PATH = re.compile(r"[*?\[\]{}\\:]|/[_.][^/]*$|\._COPYING_$")
_UNREADABLE = re.compile(
    "FAILED_READ_FILE|while reading file|EOFException|ZipException|ChecksumException|Parquet|"
    "java.io.IOException"
)
_MISSING = re.compile("FILE_NOT_EXIST|FileNotFoundException")

# A session's settings must not turn an unreadable file into missing edges.
STRICT = {"ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}

Parser = Callable[[Iterator[pa.RecordBatch]], Iterator[Edges | Refusal]]


def find_spark_paths(files: Sequence[File], spark: "SparkSession | None") -> dict[File, str]:
    """Return Spark's path for each file that its executors would neither miss nor misread."""
    if spark is None:
        return {}
    paths = dict(
        zip(files, fetch_concurrently(partial(_find_spark_path, spark), files), strict=True)
    )
    local = {
        file: file.storage.absolute(file.path) for file in paths if paths[file] and file.is_local
    }
    unseen = local if local and not sees_files(spark, list(local.values())) else {}
    return {file: path for file, path in paths.items() if path and file not in unseen}


def _find_spark_path(spark: "SparkSession", file: File) -> str | None:
    if file.copy or file.compression not in ("", ".gz", ".bz2"):
        return None
    path = file.storage.absolute(file.path)
    path = file_uri(path) if file.is_local else path
    extension = os.path.splitext(path)[1]
    if (extension if extension.lower() in _HADOOP_CODECS else "") != file.compression:
        return None
    if is_misread_by_spark(path):
        return None
    # Hadoop can take a cut-off bzip2 file for a shorter one.
    if file.compression == ".bz2" and not (file.ends_like_bzip2() and _can_split_bzip2(spark)):
        return None
    return path


def _can_split_bzip2(spark: Any) -> bool:
    """Whether Hadoop has the fixes for lines repeated at a split (HADOOP-18321, HADOOP-18400)."""
    if is_connect(spark):  # Spark 4 ships a later Hadoop
        return True
    version = spark._jvm.org.apache.hadoop.util.VersionInfo.getVersion()
    return tuple(map(int, re.findall("[0-9]+", version)[:3])) >= _SOUND_BZIP2


def is_misread_by_spark(path: str) -> bool:
    return _MISREAD_PATH.search(re.sub(r"^[^/]*:(//[^/]*)?", "", path)) is not None


def parse_on_executors(frame: "DataFrame", parse: Parser) -> tuple[Edges, list[Refusal]]:
    with warnings.catch_warnings():
        # mapInArrow checks the version of pandas, which plays no part here.
        warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
        rows = frame.mapInArrow(partial(_parse_partition, parse, BATCH_ROWS), "batch binary")
    if is_keeping_rows():
        return summarise_batches(get_reading_context()[0].cache_column(rows))
    return split_refusals([pickle.loads(row[0]) for row in rows.collect()])


def read_or_explain(
    files: list[File],
    on_spark: Callable[[], tuple[Edges, list[Refusal]]],
    on_driver: Callable[[File], Edges],
) -> Edges:
    """Read on Spark. Executors know no line numbers, so the driver rereads what they cannot."""
    try:
        edges, refusals = on_spark()
    except Exception as error:
        # A shared disk that one of the executors turns out to lack.
        if _MISSING.search(str(error)) and all(file.is_local for file in files):
            return merge_stream(map(on_driver, files))
        for file in _find_suspect_files(files, str(error)):
            on_driver(file)  # raises the InputError, if a file is to blame
        raise
    if not refusals:
        return edges
    suspects = {refusal.file_size for refusal in refusals}
    return merge_stream(map(on_driver, sorted(files, key=lambda file: file.size not in suspects)))


def _find_suspect_files(files: list[File], failure: str) -> list[File]:
    """Return the files that a read failure names, or else all. Other failures blame no file."""
    if not _UNREADABLE.search(failure):
        return []
    words = set(re.findall(r"[^/\s]+?(?=[.,]?(?:\s|$))", unquote(failure)))
    return [file for file in files if os.path.basename(file.path) in words] or files


def _parse_partition(
    parse: Parser, batch_rows: int, records: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    refusals: list[Refusal] = []

    def parse_until_refusal() -> Iterator[Edges]:
        for result in parse(records):
            if isinstance(result, Refusal):
                refusals.append(result)
                return
            yield result

    for batch in merge_into_batches(parse_until_refusal(), batch_rows):
        yield _pickle_batch(refusals[0] if refusals else narrow_ends(batch))
    for _ in records:  # Spark logs an error if a worker stops listening
        pass


def _pickle_batch(result: Edges | Refusal) -> pa.RecordBatch:
    return pa.record_batch([to_binary_array(pickle.dumps(result))], ["batch"])
