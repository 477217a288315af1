"""Making sure that a cluster's executors run the same code as the driver."""

import json
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from lbh_spark.engines.frames import is_connect
from lbh_spark.errors import RunError

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

REMEDY = (
    "install it there, or build an environment with scripts/package and ship it with --archives "
    "(docs/cluster.md)"
)
_TASKS_IMPORT = ("lbh_spark", "numba", "numpy", "pandas", "pyarrow", "scipy", "sklearn")
_FILES_ASKED = 64
_neighbours: WeakKeyDictionary[Any, bool] = WeakKeyDictionary()


def is_cluster(context: "SparkContext") -> bool:
    return not _is_local(context.master or "")


def _is_local(master: str) -> bool:
    return master.partition("[")[0] == "local"


def sees_our_disk(spark: "SparkSession") -> bool:
    """Whether every task reads and writes the same files as this process."""
    if not is_connect(spark):
        return not is_cluster(spark.sparkContext)
    if spark not in _neighbours:
        alone, where = _is_local(spark.conf.get("spark.master", None) or ""), _whereabouts()
        _neighbours[spark] = alone and set(_asked(spark, where)) == {where()}
    return _neighbours[spark]


def sees_files(spark: "SparkSession", paths: list[str]) -> bool:
    """Whether a task in each slot finds these local files, as on a disk that all machines share."""
    if sees_our_disk(spark) or is_connect(spark):
        return sees_our_disk(spark)
    sample = paths[:: len(paths) // _FILES_ASKED + 1]

    def stamps() -> list[tuple[int, int]] | None:
        import os

        try:
            readable = [os.stat(path) for path in sample if os.access(path, os.R_OK)]
        except OSError:
            return None
        return [(status.st_size, status.st_mtime_ns) for status in readable]

    ours = stamps()
    return all(theirs == ours for theirs in _asked(spark, stamps))


def check_executors(spark: "SparkSession") -> None:
    """Ask a task in each slot what its Python has. Executors that join later are not asked."""
    inspect, modules = _inspector(), _TASKS_IMPORT
    for host, missing, build in _asked(spark, lambda: inspect(modules)):
        if missing:
            raise RunError(f"the executor on {host} lacks {', '.join(missing)}; {REMEDY}")
        if build != this_build():
            raise RunError(_mismatch(f"the executor on {host}", build, this_build()))


def _asked(spark: "SparkSession", question: Callable[[], Any]) -> list[Any]:
    """By means that need neither this package nor Arrow."""
    if not is_connect(spark):
        slots = spark.sparkContext.defaultParallelism
        return spark.sparkContext.range(slots, numSlices=slots).map(lambda _: question()).collect()
    from pyspark.sql.connect.udf import UserDefinedFunction

    answer = UserDefinedFunction(lambda _: json.dumps(question()))
    # The first row of each partition.
    rows = spark.range(1 << 16).selectExpr("monotonically_increasing_id() as id")
    rows = rows.where(f"id % {1 << 33} = 0")
    return [json.loads(row[0]) for row in rows.select(answer("id")).collect()]


def _whereabouts() -> Callable[[], str]:
    def where() -> str:
        """Equal for processes of one user that see one file system. Containers do not."""
        import os
        import secrets

        try:
            with open("/proc/sys/kernel/random/boot_id") as boot:
                return f"{boot.read()} {os.readlink('/proc/self/ns/mnt')} {os.getuid()}"
        except OSError:
            return secrets.token_hex()

    return where


def require_build(drivers: str) -> None:
    """In a task."""
    if this_build() != drivers:
        raise RunError(_mismatch("an executor", this_build(), drivers))


@cache
def this_build() -> str:
    return _inspector()(())[2]


def _mismatch(who: str, build: str, drivers: str) -> str:
    return f"{who} has lbh-spark {build}, but the driver has {drivers}; {REMEDY}"


def _inspector() -> Callable[[tuple[str, ...]], tuple[str, list[str], str]]:
    """A nested function is pickled by value, so it runs where this package is missing."""

    def inspect(modules: tuple[str, ...]) -> tuple[str, list[str], str]:
        """The host, the modules that it lacks, and the package's version and source digest."""
        import socket
        from contextlib import suppress
        from importlib import import_module, util

        if missing := [name for name in modules if util.find_spec(name) is None]:
            return socket.gethostname(), missing, ""
        # Two builds of one version can differ, and mixing them would change the result silently.
        package, digest = import_module("lbh_spark"), "unknown"
        with suppress(ImportError):  # an earlier release
            digest = import_module("lbh_spark.core.compile_cache").source_digest()
        version = getattr(package, "__version__", "of no version")
        return socket.gethostname(), [], f"{version} (source {digest})"

    return inspect
