"""Holding a run's estimated memory against what its engine has."""

import math
import re
import shutil
import tempfile
from typing import TYPE_CHECKING

from lbh_spark.engines.local import available_cores
from lbh_spark.errors import InputError
from lbh_spark.sizing import Estimate, gigabytes, refuse_if_too_large

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_UNITS = "bkmgtp"
# A heap is refused below this share of its estimate, which allows for garbage and is rounded up.
_BARE_SHARE = 0.6
# Bytes of shuffle files for each byte cached.
_SHUFFLED = 3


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
    """For a session that was sized by someone else."""
    settings = spark.sparkContext.getConf()
    refuse_if_too_large(estimate, estimate.driver, "run the driver on a larger machine")
    wanted = {"spark.driver.memory": (estimate.driver_heap, _BARE_SHARE)}
    wanted["spark.driver.maxResultSize"] = (estimate.largest_result, 1.0)
    if local_cores(settings.get("spark.master")) is None:
        wanted["spark.executor.memory"] = (estimate.executor_heap, _BARE_SHARE)
    else:
        folder = (settings.get("spark.local.dir") or tempfile.gettempdir()).split(",")[0]
        _check_disk(estimate, folder)
    for name, (needed, share) in wanted.items():
        value = settings.get(name) or "1g"
        if 0 < _bytes(value, "m" if name.endswith(".memory") else "b") < share * needed:
            raise InputError(
                f"{name} is {value}, and {estimate.links:,} edges need about {gigabytes(needed)}; "
                f"start Spark with --conf {name}={(needed >> 30) + 1}g"
            )


def result_limit(spark: "SparkSession") -> float:
    """The bytes that one job may return to the driver."""
    size = spark.sparkContext.getConf().get("spark.driver.maxResultSize") or "1g"
    return _bytes(size) or math.inf


def _check_disk(estimate: Estimate, folder: str) -> None:
    needed, free = _SHUFFLED * estimate.cached, shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"{estimate.ties:,} ties need about {gigabytes(needed)} in {folder}, which has "
            f"{gigabytes(free)} free; {estimate.remedy}, or set spark.local.dir"
        )


def _bytes(size: str, unit: str = "b") -> int:
    """A size as Spark writes it, in `unit` if it names none. 0 means no limit."""
    match = re.fullmatch(r"(\d+)(?:([bkmgtp])b?)?", size.strip().lower())
    return int(match[1]) << 10 * _UNITS.index(match[2] or unit) if match else 0
