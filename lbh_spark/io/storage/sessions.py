"""A session for commands that only need Hadoop's file systems."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lbh_spark.config import Config
from lbh_spark.io.storage import is_remote
from lbh_spark.runtime.spark.session import UNSIZED_HEAP, has_java, new_session, running_session

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@contextmanager
def session_for_files(*locations: str) -> Iterator["SparkSession | None"]:
    """Yield a session if a location is behind Hadoop's file system layer, and otherwise None."""
    if not any(map(is_remote, locations)):
        yield None
    elif (spark := running_session()) or not has_java():
        yield spark
    else:
        with new_session(Config(), UNSIZED_HEAP) as spark:
            yield spark
