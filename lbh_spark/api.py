"""The Python entry point."""

import os
from typing import TYPE_CHECKING, Any

from lbh_spark.config import Config
from lbh_spark.io.results.result import Result
from lbh_spark.pipeline.job import run_job

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def detect(
    graph: Any,
    *,
    spark: "SparkSession | None" = None,
    config: str | os.PathLike[str] | None = None,
    **parameters: Any,
) -> Result:
    """Find the overlapping communities of a graph.

    `graph` is a path; a Spark, pandas or Arrow table; a NetworkX, igraph or GraphFrames graph; a
    sparse adjacency matrix; or an array of edges. What is already in this process needs no JVM.
    `parameters` are the flags of `lbh detect` with `_` for `-`, and win over the TOML file
    `config`. Give `output` to write the result to a folder too. `known` may also be a
    table, or a dict from a node to its label or a list of them; `previous` may be a `Result`.

    A SparkSession that is given or already running is used and left running, with nothing
    cached. Bad input raises `InputError`.

    >>> triangles = [(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)]
    >>> detect(triangles).communities
    [[0, 1, 2], [3, 4, 5]]
    """
    known, previous = parameters.get("known"), parameters.get("previous")
    labels = None if isinstance(known, str | os.PathLike) else known
    earlier = previous if isinstance(previous, Result) else None
    # Parameters are plain values, so an object stands there by the name of its type.
    for name, given in (("known", labels), ("previous", earlier)):
        if given is not None:
            parameters[name] = type(given).__name__
    return run_job(graph, Config.load(config, parameters), spark, labels, earlier)
