"""GraphFrames: finding its jar, and its connected components."""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from lbh_spark.runtime.arrow import to_arrow, to_numpy
from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.runtime.spark.caller_session import collect_by_partition, set_adaptive_execution

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import SparkSession

# The release that is tested with each major version of Spark.
_RELEASES = {"3": "0.11.0", "4": "0.12.3"}
_PAIRS_IN_A_ROW = 50_000


def maven_coordinates(spark_version: str, scala_version: str) -> list[str]:
    """Return the Maven coordinates of the GraphFrames jar, and of the jar that it depends on."""
    major, scala = spark_version.partition(".")[0], ".".join(scala_version.split(".")[:2])
    release = _RELEASES.get(major, _RELEASES["4"])
    return [
        f"io.graphframes:{name}-spark{major}_{scala}:{release}"
        for name in ("graphframes", "graphframes-graphx")
    ]


def explain_missing_jar(spark: "SparkSession") -> str | None:
    """Return advice on getting the GraphFrames jar, or None if the session has it."""
    jvm: Any = spark._jvm
    loader = jvm.Thread.currentThread().getContextClassLoader()
    if loader.getResource("org/graphframes/GraphFramePythonAPI.class") is not None:
        return None
    jar, sibling = maven_coordinates(spark.version, jvm.scala.util.Properties.versionNumberString())
    return (
        f"start Spark with --packages {jar}, or set spark.jars.packages to that before the "
        f"process's first session; with no network, give --jars that jar and {sibling} "
        "from Maven Central"
    )


def connected_components(spark: "SparkSession", count: int, forests: "RDD") -> np.ndarray:
    """Label components as `arrays.connected_components` does, from an RDD of int32 (pairs, 2)."""
    from graphframes import GraphFrame

    rows = spark.createDataFrame(forests.flatMap(_encode_forest), "pairs binary")
    labels = np.arange(count, dtype=np.int32)
    with set_adaptive_execution(spark, True), _unpersist_on_exit(spark):
        graph = GraphFrame(spark.range(count), rows.mapInArrow(_decode_edges, "src long, dst long"))
        # -1 leaves skewed joins to adaptive execution. Local checkpoints need no shared folder.
        found = graph.connectedComponents(
            broadcastThreshold=-1, checkpointInterval=1, use_local_checkpoints=True
        )
        try:
            members = found.where("id != component").select("id", "component")
            for (content,) in collect_by_partition(
                members.mapInArrow(_encode_pairs, "pairs binary").rdd
            ):
                vertices, components = _decode_pairs(content).T
                labels[vertices] = components
        finally:
            found.unpersist(blocking=True)
    return renumber(labels)


@contextmanager
def _unpersist_on_exit(spark: "SparkSession") -> Iterator[None]:
    """Free the checkpoints that GraphFrames leaves cached, recognised by their call site."""
    context: Any = spark.sparkContext
    site = f"lbh components {uuid.uuid4().hex[:8]}"
    before = context.getLocalProperty("callSite.short")
    context.setLocalProperty("callSite.short", site)
    try:
        yield
    finally:
        context.setLocalProperty("callSite.short", before)
        for rdd in context._jsc.getPersistentRDDs().values():
            if rdd.toString().endswith(site):
                rdd.unpersist(True)
        # We hold no handle on its shuffles. Spark deletes their files after garbage collection.
        context._jvm.System.gc()


def _decode_pairs(content: bytes) -> np.ndarray:
    return np.frombuffer(content, np.int32).reshape(-1, 2)


def _encode_forest(forest: np.ndarray) -> Iterator[tuple[bytes]]:
    for start in range(0, len(forest), _PAIRS_IN_A_ROW):
        yield (forest[start : start + _PAIRS_IN_A_ROW].tobytes(),)


def _decode_edges(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for content in batch.column(0):
            ends = _decode_pairs(content.as_py()).T.astype(np.int64)
            yield pa.record_batch(list(map(to_arrow, ends)), names=["src", "dst"])


def _encode_pairs(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        pairs = np.stack([to_numpy(column, np.int32) for column in batch.columns], 1)
        yield pa.record_batch([[pairs.tobytes()]], names=["pairs"])
