"""Probes of a cluster's executors: whether they run the driver's code and see its files."""

import json
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from lbh_spark.errors import RunError
from lbh_spark.runtime.spark.frames import is_connect

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

REMEDY = (
    "install it there, or build an environment with scripts/package and ship it with --archives "
    "(docs/cluster.md)"
)
_TASKS_IMPORT = ("lbh_spark", "numba", "numpy", "pandas", "pyarrow", "scipy", "sklearn")
_FILES_ASKED = 64
_shares_disk: WeakKeyDictionary[Any, bool] = WeakKeyDictionary()


def is_cluster(context: "SparkContext") -> bool:
    return not _is_local(context.master or "")


def _is_local(master: str) -> bool:
    return master.partition("[")[0] == "local"


def sees_our_disk(spark: "SparkSession") -> bool:
    """Whether every task reads and writes the same files as this process."""
    if not is_connect(spark):
        return not is_cluster(spark.sparkContext)
    if spark not in _shares_disk:
        local = _is_local(spark.conf.get("spark.master", None) or "")
        probe = _make_disk_probe()
        _shares_disk[spark] = local and set(_ask_executors(spark, probe)) == {probe()}
    return _shares_disk[spark]


def sees_files(spark: "SparkSession", paths: list[str]) -> bool:
    """Whether a task in each slot finds these local files, as on a disk that all machines share."""
    if sees_our_disk(spark) or is_connect(spark):
        return sees_our_disk(spark)
    sample = paths[:: len(paths) // _FILES_ASKED + 1]

    def stat_files() -> list[tuple[int, int]] | None:
        import os

        try:
            readable = [os.stat(path) for path in sample if os.access(path, os.R_OK)]
        except OSError:
            return None
        return [(status.st_size, status.st_mtime_ns) for status in readable]

    ours = stat_files()
    return all(theirs == ours for theirs in _ask_executors(spark, stat_files))


def check_executors(spark: "SparkSession") -> None:
    """Ask a task in each slot what its Python has. Executors that join later are not asked."""
    inspect, modules = _make_inspector(), _TASKS_IMPORT
    for host, missing, build in _ask_executors(spark, lambda: inspect(modules)):
        if missing:
            raise RunError(f"the executor on {host} lacks {', '.join(missing)}; {REMEDY}")
        if build != this_build():
            raise RunError(_describe_mismatch(f"the executor on {host}", build, this_build()))


def _ask_executors(spark: "SparkSession", question: Callable[[], Any]) -> list[Any]:
    """Call `question` in a task in each slot, by means that need neither this package nor Arrow."""
    if not is_connect(spark):
        slots = spark.sparkContext.defaultParallelism
        return spark.sparkContext.range(slots, numSlices=slots).map(lambda _: question()).collect()
    from pyspark.sql.connect.udf import UserDefinedFunction

    answer = UserDefinedFunction(lambda _: json.dumps(question()))
    # The first row of each partition.
    rows = spark.range(1 << 16).selectExpr("monotonically_increasing_id() as id")
    rows = rows.where(f"id % {1 << 33} = 0")
    return [json.loads(row[0]) for row in rows.select(answer("id")).collect()]


def _make_disk_probe() -> Callable[[], str]:
    def identify_disk() -> str:
        """Return an id shared by one user's processes on one file system, not by containers."""
        import os
        import secrets

        try:
            with open("/proc/sys/kernel/random/boot_id") as boot:
                return f"{boot.read()} {os.readlink('/proc/self/ns/mnt')} {os.getuid()}"
        except OSError:
            return secrets.token_hex()

    return identify_disk


def require_build(driver_build: str) -> None:
    """Raise, inside a task, if this executor's build differs from the driver's."""
    if this_build() != driver_build:
        raise RunError(_describe_mismatch("an executor", this_build(), driver_build))


@cache
def this_build() -> str:
    return _make_inspector()(())[2]


def _describe_mismatch(who: str, build: str, driver_build: str) -> str:
    return f"{who} has lbh-spark {build}, but the driver has {driver_build}; {REMEDY}"


def _make_inspector() -> Callable[[tuple[str, ...]], tuple[str, list[str], str]]:
    """Return a nested function, which is pickled by value and so runs without this package."""

    def inspect(modules: tuple[str, ...]) -> tuple[str, list[str], str]:
        """Return the host, the modules it lacks, and the package's version and source digest."""
        import socket
        from contextlib import suppress
        from importlib import import_module, util

        if missing := [name for name in modules if util.find_spec(name) is None]:
            return socket.gethostname(), missing, ""
        # Two builds of one version can differ, and mixing them would change the result silently.
        package, digest = import_module("lbh_spark"), "unknown"
        with suppress(ImportError):  # an earlier release
            digest = import_module("lbh_spark.runtime.kernels.cache").source_digest()
        version = getattr(package, "__version__", "of no version")
        return socket.gethostname(), [], f"{version} (source {digest})"

    return inspect
