"""Choosing the engine for a run, and opening it."""

import os
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from lbh_spark.config import Config
from lbh_spark.errors import InputError
from lbh_spark.io.read.files import find_files
from lbh_spark.io.read.lakes import needs_spark
from lbh_spark.io.storage import LocalStorage, is_remote, locate
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.local import LocalEngine, available_cores
from lbh_spark.runtime.progress import Progress, log
from lbh_spark.runtime.sizing import Estimate, heap_for_input
from lbh_spark.runtime.spark import capacity, remote
from lbh_spark.runtime.spark.frames import is_connect, session_of
from lbh_spark.runtime.spark.jobs import supervise_jobs
from lbh_spark.runtime.spark.session import (
    UNSIZED_HEAP,
    has_java,
    is_submitted,
    new_session,
    resolve_master,
    running_session,
)

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from lbh_spark.io.read.rows.batches import ReadingEngine

# Bytes of local files that the driver reads itself: some two million edges.
_SMALL_INPUT = 32 << 20
# What compression is taken to have saved.
_COMPRESSION = 3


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
        self.name, self.spark = _choose_engine(source, config, spark)
        # Our own local mode starts after a small graph is read, so that its heap can be sized.
        self._cores = capacity.local_cores(resolve_master(config)) if self.name == "spark" else None
        self._engine: Engine | None = None
        if self.spark is not None:
            opened.enter_context(supervise_jobs(self.spark, progress, self.name == "spark"))
        elif self.name == "spark" and (
            is_submitted() or self._cores is None or _needs_session(source, config)
        ):
            self._start(UNSIZED_HEAP)
        elif _has_remote_location(source, config) and has_java():
            self._start(UNSIZED_HEAP)  # for Hadoop's file systems, whichever the engine
        elif (
            self.name == "spark"
            and config.by_region
            and (size := _estimate_bytes(source)) > _SMALL_INPUT
        ):
            self._start(heap_for_input(size))
        if self.spark is not None:
            _check_output_outlives_pod(config, self.spark)

    def reading_engine(self) -> "ReadingEngine | None":
        """Return the engine, if the graph's links may stay with it from the start."""
        if self.name == "spark" and self.spark is not None and self._config.by_region:
            return cast("ReadingEngine", self._open_engine())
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
        if self.name == "spark" and self.spark is None:
            if self._config.engine is None and self._config.master is None:
                log.warning("At this size Spark does not help: --engine local is faster.")
            capacity.check_session(estimate, self._start(estimate.local_heap))
        return self._open_engine()

    def _open_engine(self) -> Engine:
        if self._engine is None:
            local = self.name == "local"
            self._engine = (
                self._open_local_engine(available_cores()) if local else self._open_spark_engine()
            )
        return self._engine

    def _open_spark_engine(self) -> Engine:
        from lbh_spark.runtime.spark.classic import SparkEngine
        from lbh_spark.runtime.spark.connect import ConnectEngine

        spark = cast("SparkSession", self.spark)
        if is_connect(spark):
            return ConnectEngine(
                spark, self._open_local_engine(available_cores()), self._config.partitions
            )
        # In local mode the driver's own work keeps to the cores that the master names.
        cores = capacity.local_cores(spark.sparkContext.master) or available_cores()
        return SparkEngine(spark, self._open_local_engine(cores), self._config.partitions)

    def _open_local_engine(self, cores: int) -> LocalEngine:
        engine = LocalEngine(self._config.threads or cores, self._config.partitions)
        return self._opened.enter_context(closing(engine))

    def _start(self, heap: int) -> "SparkSession":
        server = remote.find_server(self._config.master)
        with self._progress.stage("start Spark"):
            session = remote.open_session(server) if server else new_session(self._config, heap)
            self.spark = spark = self._opened.enter_context(session)
        if is_connect(spark):
            remote.check_version(spark)
        self._opened.enter_context(supervise_jobs(spark, self._progress, self.name == "spark"))
        return spark


def _check_output_outlives_pod(config: Config, spark: "SparkSession") -> None:
    if not config.output or config.output.startswith("file:") or is_connect(spark):
        return
    in_pod = spark.sparkContext.getConf().get("spark.kubernetes.submitInDriver") == "true"
    if in_pod and isinstance(locate(config.output, spark)[0], LocalStorage):
        raise InputError(
            f"--output {config.output} is on the driver's pod, and would vanish with it; give "
            "a URI such as s3a://BUCKET/PATH, or file:///PATH for a volume that is mounted there"
        )


def _needs_session(source: Any, config: Config) -> bool:
    """Tell whether a session must start before anything is read."""
    return bool(remote.find_server(config.master)) or any(map(needs_spark, (source, config.nodes)))


def _estimate_bytes(source: Any) -> int:
    files = find_files(os.fsdecode(source), None) if is_path(source) else []
    size = sum(file.size for file in files)
    return size * (_COMPRESSION if size and files[0].size and files[0].compression else 1)


def _has_remote_location(source: Any, config: Config) -> bool:
    locations = (
        source,
        config.output,
        config.previous,
        config.checkpoint_dir,
        config.known,
        config.nodes,
    )
    return any(isinstance(location, str) and is_remote(location) for location in locations)


def _choose_engine(
    source: Any, config: Config, spark: "SparkSession | None"
) -> tuple[str, "SparkSession | None"]:
    """Return the engine's name, and the caller's session if the run has one to use."""
    spark = spark or session_of(source)
    if config.engine == "local":
        if spark is None and _has_remote_location(source, config):
            spark = running_session()  # or one would be started, and the caller's stopped with it
        return "local", None if is_connect(spark) and not needs_spark(source) else spark
    if config.engine is None and config.master is None and spark is None and not is_path(source):
        # A graph that is already in this process's memory.
        return _choose_engine(source, replace(config, engine="local"), None)
    spark = spark or running_session()
    if spark is not None:
        if is_connect(spark):
            remote.check_version(spark)
        return "spark", spark
    if is_submitted() or remote.find_server(config.master) or has_java():
        return "spark", None
    if config.engine or config.master:
        flag = "--engine spark" if config.engine else "--master"
        raise InputError(f"{flag} needs Java 17 or later, and none was found; try --engine local")
    log.warning("No Java was found, so this run uses the local engine.")
    return "local", None
