"""Holding a run's estimated memory against what its engine has."""

import math
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lbh_spark.core.sizing import Estimate, gigabytes, refuse_if_too_large
from lbh_spark.core.threads import available_cores
from lbh_spark.engines.frames import is_connect
from lbh_spark.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_RESULT = "spark.driver.maxResultSize"
_UNITS = "bkmgtp"
# A heap is refused below this share of its estimate, which allows for garbage and is rounded up.
_BARE_SHARE = 0.6


def local_cores(master: str | None) -> int | None:
    """The task slots of a local master. None for a cluster."""
    match = re.fullmatch(r"local(?:\[\s*(\d+|\*)\s*(?:,\s*\d+\s*)?\])?", master or "local[*]")
    if match is None:
        return None
    return available_cores() if match[1] == "*" else int(match[1] or 1)


def check_in_process(estimate: Estimate) -> None:
    remedy = f"{estimate.remedy}, or use a Spark cluster"
    refuse_if_too_large(estimate, estimate.in_process(available_cores()), remedy)


def check_local_mode(estimate: Estimate, cores: int) -> None:
    remedy = f"{estimate.remedy}, or give --master a cluster"
    refuse_if_too_large(estimate, estimate.local_mode(cores), remedy)


def check_session(estimate: Estimate, spark: "SparkSession") -> None:
    """For a session that is running. A Connect server does not tell its sizes."""
    refuse_if_too_large(estimate, estimate.driver, "run the driver on a larger machine")
    if is_connect(spark):
        return
    context: Any = spark.sparkContext
    settings = dict(context.getConf().getAll())
    # The setting has no effect on a JVM that was running before it was made.
    heap = context._jvm.Runtime.getRuntime().maxMemory()
    settings["spark.driver.memory"] = f"{heap >> 20}m"
    if context.master.startswith("spark:") and "spark.default.parallelism" not in settings:
        # There an executor takes all of a worker's cores, unless it is told otherwise.
        executors = max(len(context._jsc.sc().statusTracker().getExecutorInfos()) - 1, 1)
        settings.setdefault(
            "spark.executor.cores", str(max(context.defaultParallelism // executors, 1))
        )
    check_settings(estimate, settings)
    if local_cores(context.master) is not None:
        utilities = context._jvm.org.apache.spark.util.Utils
        folders = utilities.getConfiguredLocalDirs(context._jsc.sc().conf())
        check_disk(estimate, list(filter(os.path.isdir, folders)))


def check_settings(estimate: Estimate, settings: Mapping[str, str]) -> None:
    master = settings["spark.master"]
    tasks = int(settings.get("spark.executor.cores", 1)) // int(settings.get("spark.task.cpus", 1))
    wanted = {"spark.driver.memory": estimate.driver_heap}
    if local_cores(master) is None:
        wanted["spark.executor.memory"] = estimate.executor_heap(tasks)
    for name, needed in wanted.items():
        if 0 < (given := _bytes(settings.get(name) or "1g", "m")) < _BARE_SHARE * needed:
            raise _too_little(name, given, needed, estimate.links)
    limit = _bytes(settings.get(_RESULT) or "1g") or math.inf
    check_result(estimate.largest_result, limit, estimate.links)
    if master.startswith(("yarn", "k8s:")):
        heap = estimate.executor_heap(tasks) + estimate.cached
        _check_container(settings, "executor", heap, tasks * estimate.worker)
        # Kubernetes starts the driver in its pod as a client.
        in_pod = settings.get("spark.kubernetes.submitInDriver") == "true"
        if in_pod or settings.get("spark.submit.deployMode") == "cluster":
            _check_container(settings, "driver", estimate.driver_heap, estimate.driver)


def check_result(needed: int, limit: float, links: int) -> None:
    if limit < needed:
        raise _too_little(_RESULT, limit, needed, links)


def _too_little(name: str, given: float, needed: int, links: int) -> InputError:
    return InputError(
        f"{name} is {gigabytes(given)}, and {links:,} edges need about {gigabytes(needed)}; "
        f"start Spark with --conf {name}={(needed >> 30) + 1}g"
    )


def _check_container(settings: Mapping[str, str], role: str, heap: int, python: int) -> None:
    """Python has the overhead, and what the JVM leaves of its heap. Past that it is killed."""
    name = f"spark.{role}.memoryOverhead"
    given = _bytes(settings.get(f"spark.{role}.memory", "1g"), "m")
    usual = 0.4 if settings["spark.master"].startswith("k8s:") else 0.1
    factor = settings.get(f"{name}Factor") or settings.get("spark.kubernetes.memoryOverheadFactor")
    least = _bytes(settings.get(f"spark.{role}.minMemoryOverhead", "384m"), "m")
    overhead = _bytes(settings.get(name, ""), "m") or max(float(factor or usual) * given, least)
    overhead += _bytes(settings.get(f"spark.{role}.pyspark.memory", ""), "m")
    if overhead + max(given - heap, 0) < _BARE_SHARE * python:
        raise InputError(
            f"{name} is {gigabytes(overhead)}, and Python needs about {gigabytes(python)} there: "
            f"the container would be killed; start Spark with --conf {name}={(python >> 30) + 1}g"
        )


def result_limit(spark: "SparkSession") -> float:
    """The bytes that one job may return to the driver."""
    size = spark.sparkContext.getConf().get(_RESULT) or "1g"
    return _bytes(size) or math.inf


def check_disk(estimate: Estimate, folders: Sequence[str]) -> None:
    disks = {os.stat(folder).st_dev: shutil.disk_usage(folder).free for folder in folders}
    needed, free = estimate.shuffled, sum(disks.values())
    if needed > free:
        raise InputError(
            f"{estimate.links:,} edges need about {gigabytes(needed)} in {', '.join(folders)}, "
            f"where {gigabytes(free)} are free; {estimate.remedy}, or set SPARK_LOCAL_DIRS"
        )


def _bytes(size: str, unit: str = "b") -> int:
    """A size as Spark writes it, in `unit` if it names none. 0 means no limit."""
    match = re.fullmatch(r"(\d+)(?:([bkmgtp])b?)?", size.strip().lower())
    return int(match[1]) << 10 * _UNITS.index(match[2] or unit) if match else 0
