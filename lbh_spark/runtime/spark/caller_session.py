"""Operations on a caller's session that leave it as they found it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import SparkSession

_ADAPTIVE = "spark.sql.adaptive.enabled"


@contextmanager
def set_adaptive_execution(spark: "SparkSession", enabled: bool) -> Iterator[None]:
    """Switch adaptive execution inside a `with` block, then restore or unset the setting."""
    before = spark.conf.get(_ADAPTIVE, None)
    spark.conf.set(_ADAPTIVE, enabled)
    try:
        yield
    finally:
        if before is None:
            spark.conf.unset(_ADAPTIVE)
        else:
            spark.conf.set(_ADAPTIVE, before)


def collect_by_partition(rdd: "RDD") -> Iterator[Any]:
    """Yield the rows with one job per partition, so spark.driver.maxResultSize applies to each.

    With `toLocalIterator` instead, the JVM would never free the RDD or its shuffle files.
    """
    for partition in range(rdd.getNumPartitions()):
        yield from rdd.context.runJob(rdd, lambda rows: rows, [partition])
