"""The Python entry point."""

import os
from typing import TYPE_CHECKING, Any

from lbh_spark.config import Config
from lbh_spark.io.results.result import Result
from lbh_spark.pipeline.job import Objects, run_job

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
    `config`. Give `output` to write the result to a folder too. `known` and `nodes` may
    also be tables, Series or dicts by node; `previous` may be a `Result`.

    A SparkSession that is given or already running is used and left running, with nothing
    cached. Bad input raises `InputError`.

    >>> triangles = [(0, 1), (0, 2), (1, 2), (3, 4), (3, 5), (4, 5)]
    >>> detect(triangles).communities
    [[0, 1, 2], [3, 4, 5]]
    """
    objects = {
        name: parameters[name]
        for name in Objects._fields
        if not isinstance(parameters.get(name), str | os.PathLike | None)
        and (name != "previous" or isinstance(parameters[name], Result))
    }
    # Parameters are plain values, so an object stands there by the name of its type.
    parameters |= {name: type(given).__name__ for name, given in objects.items()}
    return run_job(graph, Config.load(config, parameters), spark, Objects(**objects))
