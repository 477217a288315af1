"""Choosing the engine for a run, and opening it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from lbh_spark.config import Config
from lbh_spark.engines import capacity, connect
from lbh_spark.engines.jobs import watched
from lbh_spark.engines.local import LocalEngine, available_cores
from lbh_spark.engines.session import has_java, new_session, running_session, submitted
from lbh_spark.errors import InputError
from lbh_spark.io.frames import is_connect, session_of
from lbh_spark.io.read.files import find_files
from lbh_spark.io.storage import is_remote
from lbh_spark.progress import Progress, log
from lbh_spark.sizing import Estimate, heap_for_input
from lbh_spark.tasks import Engine

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from lbh_spark.engines.spark import SparkEngine

# For a JVM that must start before the graph's size is known. It takes memory only as it needs it.
_UNSIZED_HEAP = 4 << 30
# Bytes of local files that the driver reads itself: some two million edges.
_SMALL_INPUT = 32 << 20
# What compression is taken to have saved.
_PACKED = 3


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


class Platform:
    """Where a run happens. What it starts is stopped when `opened` closes."""

    def __init__(
        self,
        source: Any,
        config: Config,
        spark: "SparkSession | None",
        progress: Progress,
        opened: ExitStack,
    ) -> None:
        self._config, self._progress, self._opened = config, progress, opened
        self.name, self.spark = _choose(source, config, spark)
        # Our own local mode starts after a small graph is read, so that its heap can be sized.
        self._cores = capacity.local_cores(config.master)
        self._engine: Engine | None = None
        if self.spark is not None:
            opened.enter_context(watched(self.spark, progress))
        elif self.name == "spark" and (submitted() or self._cores is None):
            self._start(_UNSIZED_HEAP)
        elif _remote_location(source, config) and has_java():
            self._start(_UNSIZED_HEAP)  # for Hadoop's file systems, whichever the engine
        elif (
            self.name == "spark" and config.by_region and (size := _bytes_in(source)) > _SMALL_INPUT
        ):
            self._start(heap_for_input(size))

    def reading_engine(self) -> "SparkEngine | None":
        """The engine, if the graph's links may stay with it from the start."""
        if self.name == "spark" and self.spark is not None and self._config.by_region:
            return cast("SparkEngine", self._opened_engine(0))
        return None

    def check(self, estimate: Estimate) -> None:
        """Refuse a run that cannot fit."""
        if self.name == "local":
            capacity.check_in_process(estimate)
        elif self.spark is None:
            capacity.check_local_mode(estimate, self._cores or 1)
        else:
            capacity.check_session(estimate, self.spark)

    def engine(self, estimate: Estimate) -> Engine:
        self.check(estimate)
        return self._opened_engine(estimate.local_heap)

    def _opened_engine(self, heap: int) -> Engine:
        if self._engine is None:
            local = self.name == "local"
            self._engine = self._on_threads(available_cores()) if local else self._on_spark(heap)
        return self._engine

    def _on_spark(self, heap: int) -> Engine:
        from lbh_spark.engines.spark import SparkEngine

        spark = self.spark or self._start(heap)
        # In local mode the driver's own work keeps to the cores that the master names.
        cores = capacity.local_cores(spark.sparkContext.master) or available_cores()
        return SparkEngine(spark, self._on_threads(cores), self._config.partitions)

    def _on_threads(self, cores: int) -> LocalEngine:
        engine = LocalEngine(self._config.threads or cores, self._config.partitions)
        return self._opened.enter_context(closing(engine))

    def _start(self, heap: int) -> "SparkSession":
        connect.check_environment()
        with self._progress.stage("start Spark"):
            self.spark = self._opened.enter_context(new_session(self._config, heap))
        connect.check_session(self.spark)
        self._opened.enter_context(watched(self.spark, self._progress))
        return self.spark


@contextmanager
def session_for_files(*locations: str) -> Iterator["SparkSession | None"]:
    """A session if a location is behind Hadoop's file system layer, and otherwise None."""
    if not any(map(is_remote, locations)):
        yield None
    elif (spark := running_session()) or not has_java():
        yield spark
    else:
        with new_session(Config(), _UNSIZED_HEAP) as spark:
            yield spark


def _bytes_in(source: Any) -> int:
    files = find_files(os.fsdecode(source), None) if is_path(source) else []
    return sum(file.size for file in files) * (_PACKED if files and files[0].compression else 1)


def _remote_location(source: Any, config: Config) -> bool:
    locations = (source, config.output, config.previous, config.checkpoint_dir)
    return any(isinstance(location, str) and is_remote(location) for location in locations)


def _choose(
    source: Any, config: Config, spark: "SparkSession | None"
) -> tuple[str, "SparkSession | None"]:
    """The engine's name, and the caller's session if the run has one to use."""
    connect.check_master(config.master)
    spark = spark or session_of(source)
    if config.engine == "local":
        if spark is None and _remote_location(source, config):
            spark = running_session()  # or one would be started, and the caller's stopped with it
        return "local", None if is_connect(spark) else spark
    if config.engine is None and config.master is None and spark is None and not is_path(source):
        # A graph that is already in this process's memory.
        return _choose(source, replace(config, engine="local"), None)
    spark = spark or running_session()
    if spark is not None:
        connect.check_session(spark)
        return "spark", spark
    if submitted() or has_java():
        connect.check_environment()
        return "spark", None
    if config.engine or config.master:
        flag = "--engine spark" if config.engine else "--master"
        raise InputError(f"{flag} needs Java 17 or later, and none was found; try --engine local")
    log.warning("No Java was found, so this run uses the local engine.")
    return "local", None
