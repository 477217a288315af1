"""Reading a graph: each kind of source becomes `Edges`, and `simplify` makes them a Network."""

import os
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lbh_spark.config import Config
from lbh_spark.config.reading import ReadOptions
from lbh_spark.engines.frames import is_connect, is_graphframe
from lbh_spark.errors import InputError
from lbh_spark.inputs.formats import read_files
from lbh_spark.inputs.memory import read_array, read_pairs
from lbh_spark.inputs.objects import listed, read_object
from lbh_spark.inputs.tables import read_frame, read_graphframe
from lbh_spark.regions.network import Network
from lbh_spark.rows.edges import Edges
from lbh_spark.rows.parcels import Keeper, fetched, handed_over, keeping_rows
from lbh_spark.rows.scattered import simplify_scattered
from lbh_spark.rows.simplify import simplify
from lbh_spark.rows.weights import Pooling

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

__all__ = ["as_asked", "read_network", "read_on_executors"]

# Fewer rows than this are simplified on the driver, which spares two shuffles.
FEW_ROWS = 1 << 21


def read_network(source: Any, options: ReadOptions, spark: "SparkSession | None") -> Network:
    """The simple undirected graph in files, a table, a graph object or an array.

    With `spark=None`, files are read in process and pyspark is not imported.
    """
    return simplify(*_edges_in(source, options, spark))


def read_on_executors(source: Any, options: Config, engine: Keeper, held: ExitStack) -> Network:
    """The same, but what Spark reads stays with it until `held` closes, unless it is little."""
    # A Connect client may be a small machine, far from its server.
    few = min(FEW_ROWS, options.region_size) if is_connect(engine.session) else FEW_ROWS
    with keeping_rows(engine, held):
        edges, origin = _edges_in(source, options, engine.session)
        if edges.scattered and len(edges) + sum(it.facts.rows for it in edges.scattered) >= few:
            return simplify_scattered(handed_over(edges), origin, engine, held)
    return simplify(fetched(edges), origin)


def _edges_in(source: Any, options: ReadOptions, spark: "SparkSession | None") -> tuple[Edges, str]:
    """The rows, and what to call them in a message."""
    edges, origin = rows_in(listed(source), options, spark)
    return as_asked(edges, options), origin


def as_asked(edges: Edges, options: ReadOptions) -> Edges:
    return replace(
        edges, two_sided=edges.two_sided or options.bipartite, pooling=Pooling.of(options)
    )


def rows_in(source: Any, options: ReadOptions, spark: "SparkSession | None") -> tuple[Edges, str]:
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
