"""Finding the caller's SparkSession, or starting one and stopping it again."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from lbh_spark.config import Config
from lbh_spark.errors import InputError, RunError
from lbh_spark.runtime.spark.settings import choose_defaults, read_user_settings

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# For a JVM that must start before the graph's size is known. It takes memory only as it needs it.
UNSIZED_HEAP = 4 << 30
_EXIT_SECONDS = 30
_SET_BY_PYSPARK = {"SPARK_AUTH_SOCKET_TIMEOUT", "SPARK_BUFFER_SIZE"}


def has_java() -> bool:
    home = os.environ.get("JAVA_HOME")
    return shutil.which("java", path=str(Path(home, "bin")) if home else None) is not None


def is_submitted() -> bool:
    """Whether spark-submit started this process, and so has already started the JVM."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def running_session() -> "SparkSession | None":
    if "pyspark.sql" not in sys.modules:
        return None
    from pyspark.sql import SparkSession

    try:
        return SparkSession.active()
    except Exception:  # pyspark's own class for "no session" differs between versions
        remote = sys.modules.get("pyspark.sql.connect.session")
        return remote.SparkSession.getActiveSession() if remote else None


def resolve_master(config: Config) -> str:
    """Return the master for a session that is still to be started, outside spark-submit."""
    return config.master or read_user_settings().get("spark.master") or "local[*]"


@contextmanager
def new_session(config: Config, heap_bytes: int) -> Iterator["SparkSession"]:
    from pyspark import SparkConf
    from pyspark.context import SparkContext
    from pyspark.sql import SparkSession

    own_jvm = not is_submitted() and SparkContext._active_spark_context is None
    with ExitStack() as after_jvm_exit, ExitStack() as held:
        if is_submitted():
            SparkContext._ensure_initialized()
            configured, heap = dict(SparkConf().getAll()), None
            master = config.master or configured.get("spark.master") or "local[*]"
        else:
            held.enter_context(_use_own_jvm())
            for name in _SET_BY_PYSPARK - os.environ.keys():
                held.callback(os.environ.pop, name, None)
            held.enter_context(_set_default_variable("PYSPARK_PYTHON", sys.executable))
            configured, heap, master = read_user_settings(), heap_bytes, resolve_master(config)
        if master.startswith("local"):
            held.enter_context(_set_default_variable("SPARK_LOCAL_IP", "127.0.0.1"))
        settings: dict[str, Any] = choose_defaults(master, configured, heap, config.by_region)
        settings["spark.master"] = master
        if not config.spark_logs and "spark.log.level" not in configured:
            settings["spark.log.level"] = "ERROR"
        with tempfile.TemporaryFile() as jvm_log:
            try:
                with nullcontext() if config.spark_logs else _redirect_stderr(jvm_log):
                    session = SparkSession.builder.config(map=settings).getOrCreate()
            except Exception as error:
                jvm_log.seek(0)
                raise _explain_start_failure(error, jvm_log.read(), master) from error
        try:
            with _exit_with_parent() if is_submitted() else nullcontext():
                yield session
        finally:
            with suppress(Exception):  # if the JVM has gone, the first failure is the one to report
                if own_jvm:
                    _stop_accumulator_server(session.sparkContext, after_jvm_exit)
                session.stop()


def _stop_accumulator_server(context: Any, after_jvm_exit: ExitStack) -> None:
    """Stop the server on a thread that the JVM's exit wakes; `session.stop` would wait 1 s."""
    if server := getattr(context, "_accumulatorServer", None):
        context._accumulatorServer, server.handle_error = None, lambda *_: None
        closer = threading.Thread(target=server.shutdown, name="lbh-accumulators")
        closer.start()
        after_jvm_exit.callback(closer.join)


@contextmanager
def _use_own_jvm() -> Iterator[None]:
    """Give a session a new JVM that ends with it, setting aside any that the user has left.

    A JVM keeps its heap, flags and log level past `session.stop()`, and pyspark would reuse it.
    """
    from pyspark.context import SparkContext

    if SparkContext._active_spark_context is not None:
        yield
        return
    previous = SparkContext._gateway, SparkContext._jvm
    SparkContext._gateway = SparkContext._jvm = None
    try:
        yield
    finally:
        gateway: Any = SparkContext._gateway
        SparkContext._gateway, SparkContext._jvm = previous
        if gateway is not None:
            with suppress(Exception):
                gateway.shutdown()
            gateway.proc.stdin.close()  # on which it exits
            try:
                gateway.proc.wait(_EXIT_SECONDS)
            except subprocess.TimeoutExpired:
                gateway.proc.kill()


@contextmanager
def _set_default_variable(name: str, value: str) -> Iterator[None]:
    """Set an environment variable inside a `with` block, unless the user has set it."""
    if name in os.environ:
        yield
        return
    os.environ[name] = value
    try:
        yield
    finally:
        os.environ.pop(name, None)


@contextmanager
def _exit_with_parent() -> Iterator[None]:
    """Terminate if spark-submit dies: it forwards no signal, and we would still write a result."""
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
def _redirect_stderr(file: IO[bytes]) -> Iterator[None]:
    """Redirect stderr. A JVM started meanwhile keeps the file, even for output before log4j."""
    sys.stderr.flush()
    saved = os.dup(2)
    os.dup2(file.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _explain_start_failure(error: Exception, jvm_log: bytes, master: str) -> Exception:
    output = f"{error}\n{jvm_log.decode(errors='replace')}"
    if any(sign in output for sign in ("parse Master URL", "Master must", "Invalid master URL")):
        return InputError(f"--master {master} is not a Spark master URL, such as local[4]")
    lines = [line for line in output.splitlines() if line.strip() and not line.startswith("\t")]
    return RunError(
        f"Spark did not start on {master}; --engine local needs no JVM. It said:\n"
        + "\n".join(lines[:6])
    )
