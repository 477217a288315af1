"""Checks of a run's estimated memory and disk against what its engine has."""

import math
import os
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lbh_spark.errors import InputError
from lbh_spark.runtime.local import available_cores
from lbh_spark.runtime.sizing import Estimate, format_gb, refuse_if_too_large
from lbh_spark.runtime.spark.frames import is_connect

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

_RESULT = "spark.driver.maxResultSize"
_PYTHON = "spark.executor.pyspark.memory"
# Bytes of address space that a worker takes for Numba, Arrow, BLAS and their threads.
_MAPPED = 2 << 30
_UNITS = "bkmgtp"
# A heap is refused below this share of its estimate, which allows for garbage and is rounded up.
_MIN_SHARE = 0.6
# Dynamic allocation has no limit by default. This is Spark SQL's default number of partitions.
_MOST_DYNAMIC_SLOTS = 200


def local_cores(master: str | None) -> int | None:
    """Return the task slots of a local master, or None for a cluster."""
    match = re.fullmatch(r"local(?:\[\s*(\d+|\*)\s*(?:,\s*\d+\s*)?\])?", master or "local[*]")
    if match is None:
        return None
    return available_cores() if match[1] == "*" else int(match[1] or 1)


def count_slots(context: "SparkContext") -> int:
    """Return the tasks that the session can run at once, with the executors that it may yet get."""
    return max(context.defaultParallelism, count_dynamic_slots(dict(context.getConf().getAll())))


def count_dynamic_slots(settings: Mapping[str, str]) -> int:
    """Return the slots to plan for under dynamic allocation, or else 0.

    Spark adds executors only while tasks wait, so there must be more tasks than cores that are up.
    """
    dynamic = settings.get("spark.dynamicAllocation.enabled", "").strip().lower() == "true"
    if not dynamic or "spark.default.parallelism" in settings:
        return 0
    if local_cores(settings["spark.master"]) is not None:
        return 0
    executors = int(settings.get("spark.dynamicAllocation.maxExecutors", _MOST_DYNAMIC_SLOTS))
    cores = min(
        executors * int(settings.get("spark.executor.cores", 1)),
        int(settings.get("spark.cores.max", sys.maxsize)),
    )
    return min(cores // int(settings.get("spark.task.cpus", 1)), _MOST_DYNAMIC_SLOTS)


def check_in_process(estimate: Estimate) -> None:
    remedy = f"{estimate.remedy}, or use a Spark cluster"
    refuse_if_too_large(estimate, estimate.in_process_bytes(available_cores()), remedy)


def check_local_mode(estimate: Estimate, cores: int) -> None:
    remedy = f"{estimate.remedy}, or give --master a cluster"
    refuse_if_too_large(estimate, estimate.local_mode_bytes(cores), remedy)


def check_session(estimate: Estimate, spark: "SparkSession") -> None:
    """Check a running session. On Connect, which reports no sizes, only the driver is checked."""
    refuse_if_too_large(estimate, estimate.driver, "run the driver on a larger machine")
    if is_connect(spark):
        return
    context: Any = spark.sparkContext
    settings = dict(context.getConf().getAll())
    # The setting has no effect on a JVM that was running before it was made.
    heap = context._jvm.Runtime.getRuntime().maxMemory()
    settings["spark.driver.memory"] = f"{heap >> 20}m"
    if context.master.startswith("spark:") and "spark.default.parallelism" not in settings:
        # On a standalone cluster, an executor takes all of a worker's cores by default.
        executors = max(len(context._jsc.sc().statusTracker().getExecutorInfos()) - 1, 1)
        cores = max(context.defaultParallelism // executors, 1)
        settings.setdefault("spark.executor.cores", str(cores))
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
        if 0 < (given := _parse_size(settings.get(name) or "1g", "m")) < _MIN_SHARE * needed:
            raise _make_size_error(name, given, needed, estimate.links)
    limit = _parse_size(settings.get(_RESULT) or "1g") or math.inf
    check_result(estimate.largest_result, limit, estimate.links)
    check_python_memory(settings, estimate.worker)
    if master.startswith(("yarn", "k8s:")):
        heap = estimate.executor_heap(tasks) + estimate.cached
        _check_container(settings, "executor", heap, tasks * estimate.worker)
        # Kubernetes starts the driver in its pod as a client.
        in_pod = settings.get("spark.kubernetes.submitInDriver") == "true"
        if in_pod or settings.get("spark.submit.deployMode") == "cluster":
            _check_container(settings, "driver", estimate.driver_heap, estimate.driver)


def check_python_memory(settings: Mapping[str, str], needed: int) -> None:
    """Refuse a cap on the workers' address space under which they would hang or fail."""
    cores = int(settings.get("spark.executor.cores", 1))
    cap, needed = _parse_size(settings.get(_PYTHON, ""), "m") // cores, needed + _MAPPED
    if 0 < cap < needed:
        raise InputError(
            f"{_PYTHON} caps each Python worker's address space at {format_gb(cap)}, and one needs "
            f"about {format_gb(needed)}, most of it for libraries that it only maps; unset it and "
            f"use spark.executor.memoryOverhead, or set it to {(needed * cores >> 30) + 1}g"
        )


def check_result(needed: int, limit: float, links: int) -> None:
    if limit < needed:
        raise _make_size_error(_RESULT, limit, needed, links)


def _make_size_error(name: str, given: float, needed: int, links: int) -> InputError:
    return InputError(
        f"{name} is {format_gb(given)}, and {links:,} edges need about {format_gb(needed)}; "
        f"start Spark with --conf {name}={(needed >> 30) + 1}g"
    )


def _check_container(settings: Mapping[str, str], role: str, heap: int, python: int) -> None:
    """Refuse a container that would be killed: Python must fit in overhead plus unused heap."""
    name = f"spark.{role}.memoryOverhead"
    given = _parse_size(settings.get(f"spark.{role}.memory", "1g"), "m")
    usual = 0.4 if settings["spark.master"].startswith("k8s:") else 0.1
    factor = settings.get(f"{name}Factor") or settings.get("spark.kubernetes.memoryOverheadFactor")
    least = _parse_size(settings.get(f"spark.{role}.minMemoryOverhead", "384m"), "m")
    explicit = _parse_size(settings.get(name, ""), "m")
    overhead = explicit or max(float(factor or usual) * given, least)
    if role == "executor":  # the container is this much larger, and Python may take no more
        overhead += _parse_size(settings.get(_PYTHON, ""), "m")
    if overhead + max(given - heap, 0) < _MIN_SHARE * python:
        raise InputError(
            f"{name} is {format_gb(overhead)}, and Python needs about {format_gb(python)} there: "
            f"the container would be killed; start Spark with --conf {name}={(python >> 30) + 1}g"
        )


def result_limit(spark: "SparkSession") -> float:
    """Return the bytes that one job may send to the driver."""
    size = spark.sparkContext.getConf().get(_RESULT) or "1g"
    return _parse_size(size) or math.inf


def check_disk(estimate: Estimate, folders: Sequence[str]) -> None:
    disks = {os.stat(folder).st_dev: shutil.disk_usage(folder).free for folder in folders}
    needed, free = estimate.shuffled, sum(disks.values())
    if needed > free:
        raise InputError(
            f"{estimate.links:,} edges need about {format_gb(needed)} in {', '.join(folders)}, "
            f"where {format_gb(free)} are free; {estimate.remedy}, or set SPARK_LOCAL_DIRS"
        )


def _parse_size(size: str, unit: str = "b") -> int:
    """Parse a size as Spark writes it, in `unit` if it names none. 0 means no limit."""
    match = re.fullmatch(r"(\d+)(?:([bkmgtp])b?)?", size.strip().lower())
    return int(match[1]) << 10 * _UNITS.index(match[2] or unit) if match else 0
