"""Reading a graph: each kind of source becomes `Edges`, and `simplify` makes them a Network."""

import os
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lbh_spark.config import Config
from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.graph.network import Network
from lbh_spark.io.read.formats import read_files
from lbh_spark.io.read.memory import read_array, read_pairs
from lbh_spark.io.read.objects import materialise_source, read_object
from lbh_spark.io.read.rows.batches import (
    ReadingEngine,
    fetch_rows,
    keep_rows_on_executors,
    scatter_rows,
)
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.rows.scattered import simplify_scattered
from lbh_spark.io.read.rows.simplify import simplify
from lbh_spark.io.read.rows.weights import Pooling
from lbh_spark.io.read.tables import read_frame, read_graphframe
from lbh_spark.runtime.spark.frames import is_connect, is_graphframe

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Fewer rows than this are simplified on the driver, which spares two shuffles.
FEW_ROWS = 1 << 21


def read_network(source: Any, options: ReadOptions, spark: "SparkSession | None") -> Network:
    """Read the simple undirected graph in files, a table, a graph object or an array.

    With `spark=None`, files are read in process and pyspark is not imported.
    """
    edges, origin = read_rows(materialise_source(source), options, spark)
    return simplify(apply_read_options(edges, options), origin)


def read_on_executors(
    source: Any, options: Config, engine: ReadingEngine, cleanup: ExitStack
) -> Network:
    """Read a graph and, unless it is small, leave it on the executors until `cleanup` closes."""
    # A Connect client may be a small machine, far from its server.
    few = min(FEW_ROWS, options.region_size) if is_connect(engine.session) else FEW_ROWS
    with keep_rows_on_executors(engine, cleanup):
        edges, origin = read_rows(materialise_source(source), options, engine.session)
        edges = apply_read_options(edges, options)
        if edges.scattered and edges.total_rows >= few:
            return simplify_scattered(scatter_rows(edges), origin, engine, cleanup)
    return simplify(fetch_rows(edges), origin)


def apply_read_options(edges: Edges, options: ReadOptions) -> Edges:
    return replace(
        edges, two_sided=edges.two_sided or options.bipartite, pooling=Pooling.of(options)
    )


def read_rows(source: Any, options: ReadOptions, spark: "SparkSession | None") -> tuple[Edges, str]:
    """Read the rows of any source, and return them with what messages call that source."""
    if isinstance(source, str | os.PathLike):
        location = os.fsdecode(source)
        return read_files(location, options, spark), location
    if isinstance(source, np.ndarray):
        return read_array(source, options), "the edge array"
    if isinstance(source, list | tuple):
        return read_pairs(source, options), "the edge array"
    if found := read_object(source, options):
        return found
    if is_graphframe(source):
        return read_graphframe(source, options), "the GraphFrame"
    if hasattr(source, "mapInArrow"):
        return read_frame(source, options), "the DataFrame"
    raise InputError(
        f"cannot read a graph from a {type(source).__name__}: give a path, a Spark DataFrame, "
        "a pandas, Polars or Arrow table, a NetworkX, igraph or GraphFrames graph, a matrix, "
        "an array of shape (edges, 2) or a list of pairs"
    )
