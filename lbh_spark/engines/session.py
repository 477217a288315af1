"""Finding the caller's SparkSession, or starting one and stopping it again."""

import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING

from lbh_spark.config import Config
from lbh_spark.errors import InputError, RunError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# Used where spark-submit or spark-defaults.conf has not set them.
_SETTINGS = {
    "spark.app.name": "lbh detect",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.maxResultSize": "0",  # some methods collect arrays as long as the edge list
    "spark.rdd.compress": "false",  # floats barely compress, and blocks are read at every step
    "spark.broadcast.compress": "false",
    "spark.sql.execution.arrow.maxRecordsPerBatch": "65536",  # lines that are parsed at once
}
_LOCAL_SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.shuffle.compress": "false",
    "spark.broadcast.checksum": "false",  # it never leaves the machine
    "spark.task.maxDirectResultSize": "64m",  # a larger result is fetched over a socket
    # Nothing waits on a pause, and this collector takes least from the kernels' cores.
    "spark.driver.defaultJavaOptions": "-XX:+UseParallelGC",
}


def has_java() -> bool:
    home = os.environ.get("JAVA_HOME")
    return shutil.which("java", path=str(Path(home, "bin")) if home else None) is not None


def submitted() -> bool:
    """Whether spark-submit started this process, and so has already started the JVM."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def running_session() -> "SparkSession | None":
    if "pyspark.sql" not in sys.modules:
        return None
    from pyspark.sql import SparkSession

    try:
        return SparkSession.active()
    except Exception:  # pyspark's own class for "no session" differs between versions
        return None


@contextmanager
def new_session(config: Config, heap_bytes: int) -> Iterator["SparkSession"]:
    from pyspark import SparkConf
    from pyspark.context import SparkContext
    from pyspark.sql import SparkSession

    settings = dict(_SETTINGS)
    if submitted():
        SparkContext._ensure_initialized()
        settings |= dict(SparkConf().getAll())
    else:
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        settings["spark.driver.memory"] = f"{heap_bytes >> 20}m"
    if config.master or "spark.master" not in settings:
        settings["spark.master"] = config.master or "local[*]"
    if settings["spark.master"].startswith("local"):
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        settings = _LOCAL_SETTINGS | settings
        if not submitted() and os.name == "posix":
            # Over TCP each task waits twice for a delayed acknowledgement. Spark 4.1 and later.
            settings["spark.python.unix.domain.socket.enabled"] = "true"
    if not config.spark_logs:
        settings.setdefault("spark.log.level", "ERROR")
    with tempfile.TemporaryFile() as jvm_log:
        try:
            with nullcontext() if config.spark_logs else _stderr_to(jvm_log):
                session = SparkSession.builder.config(map=dict(settings)).getOrCreate()
        except Exception as error:
            jvm_log.seek(0)
            raise _start_failure(error, jvm_log.read(), settings["spark.master"]) from error
    try:
        with _ending_with_parent() if submitted() else nullcontext():
            yield session
    finally:
        with suppress(Exception):  # if the JVM has gone, the first failure is the one to report
            session.stop()


@contextmanager
def _ending_with_parent() -> Iterator[None]:
    """spark-submit does not pass a signal on, and its orphan would go on to write a result."""
    parent, done = os.getppid(), threading.Event()

    def watch() -> None:
        while not done.wait(0.2):
            if os.getppid() != parent:
                os.kill(os.getpid(), signal.SIGTERM)
                return

    threading.Thread(target=watch, name="lbh-parent", daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def _stderr_to(file: IO[bytes]) -> Iterator[None]:
    """A JVM started meanwhile keeps the file, so even what it prints before log4j is hidden."""
    sys.stderr.flush()
    saved = os.dup(2)
    os.dup2(file.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _start_failure(error: Exception, jvm_log: bytes, master: str) -> Exception:
    said = f"{error}\n{jvm_log.decode(errors='replace')}"
    if any(sign in said for sign in ("parse Master URL", "Master must", "Invalid master URL")):
        return InputError(f"--master {master} is not a Spark master URL, such as local[4]")
    lines = [line for line in said.splitlines() if line.strip() and not line.startswith("\t")]
    return RunError(
        f"Spark did not start on {master}; --engine local needs no JVM. It said:\n"
        + "\n".join(lines[:6])
    )
