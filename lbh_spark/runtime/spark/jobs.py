"""A run's Spark jobs: their names in the UI, and what to say when one fails."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from lbh_spark.errors import InputError, RunError, redact_credentials
from lbh_spark.runtime.progress import Progress
from lbh_spark.runtime.spark.capacity import check_python_memory
from lbh_spark.runtime.spark.executors import REMEDY, check_executors, is_cluster
from lbh_spark.runtime.spark.frames import is_connect

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

_DESCRIPTION = "spark.job.description"
# Patterns in Spark's errors, each with our message for it, which may quote the pattern's groups.
_CAUSES = {
    r"RunError: (an executor has lbh-spark .*)": r"\1",
    # Spark 3.5 prints the worker's version as a tuple.
    r"Python in worker has different version\D*(\d+)\D+(\d+)\D*(\d+\.\d+)": (
        r"an executor runs Python \1.\2, but the driver runs \3; set spark.pyspark.python to match"
    ),
    r'Cannot run program "([^"]*python[^"]*)"': rf"an executor cannot run \1; {REMEDY}",
    r"exec: (\S*python\S*): not found": (
        r"an executor has no \1; install it, or set spark.executorEnv.LBH_PYTHON to its path"
    ),
    r"ModuleNotFoundError: No module named '([\w.]+)'": rf"an executor lacks \1; {REMEDY}",
    r"(Can't get attribute|cannot import name) '\w+' (on <module|from) 'lbh_spark": (
        f"an executor has another version of lbh-spark than the driver; {REMEDY}"
    ),
    r"Checkpoint block \S+ not found": (
        "an executor was lost, and Spark Connect cannot rebuild its blocks; run again to resume"
    ),
    "No space left on device": "Spark ran out of disk; free some, or set spark.local.dir",
    "OutOfMemoryError": "Spark ran out of memory; lbh detect --dry-run estimates what is needed",
    "SparkContext (was|has been) shut ?down|on a stopped SparkContext": (
        "Spark was stopped during the run, by a signal or by the cluster"
    ),
    "Connection refused|Error while (sending|receiving)|Answer from Java side is empty": (
        "Spark's JVM has gone, perhaps for lack of memory; --spark-logs shows its last words"
    ),
}


@contextmanager
def supervise_jobs(
    spark: "SparkSession", progress: Progress, runs_tasks: bool = True
) -> Iterator[None]:
    """Check the executors, name jobs after their stage, and turn a failure into one message."""
    remote = is_connect(spark)
    settings = [] if remote else spark.sparkContext.getConf().getAll()
    try:
        with ExitStack() as held:
            if not remote:
                held.enter_context(_name_jobs(spark.sparkContext, progress))
            if runs_tasks and not remote:
                check_python_memory(dict(settings), 0)
                held.enter_context(_use_this_python(spark.sparkContext))
            if runs_tasks and (remote or is_cluster(spark.sparkContext)):
                with progress.stage("executors"):
                    check_executors(spark)
            yield
    except (InputError, RunError):
        raise
    except Exception as error:
        if stop := _find_interrupt(error):
            raise stop from None
        if not _is_spark_error(error):
            raise
        message = _explain_failure(error)
        if not remote and not is_cluster(spark.sparkContext) and message.startswith("an executor"):
            cause = message.partition(";")[0].replace("an executor", "Spark's Python worker")
            message = f"{cause}; set PYSPARK_PYTHON={sys.executable} before the session starts"
        raise RunError(redact_credentials(message, settings)) from None


@contextmanager
def _name_jobs(context: "SparkContext", progress: Progress) -> Iterator[None]:
    previous = context.getLocalProperty(_DESCRIPTION)
    progress.on_stage = lambda stage: context.setJobDescription(f"lbh: {stage}")
    try:
        yield
    finally:
        progress.on_stage = None
        with suppress(Exception):  # the JVM may be what failed
            context.setLocalProperty(_DESCRIPTION, previous)  # type: ignore[arg-type]


@contextmanager
def _use_this_python(context: "SparkContext") -> Iterator[None]:
    """In local mode, run tasks in this Python unless the user chose one. Spark takes the PATH's."""
    previous = context.pythonExec
    if not is_cluster(context) and previous == "python3" and "PYSPARK_PYTHON" not in os.environ:
        context.pythonExec = sys.executable
    try:
        yield
    finally:
        context.pythonExec = previous


def _find_interrupt(error: BaseException | None) -> BaseException | None:
    """Find a KeyboardInterrupt behind an error: Py4J wraps one that arrives while it waits."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error


def _is_spark_error(error: Exception) -> bool:
    package = type(error).__module__.partition(".")[0]
    return package in ("py4j", "pyspark", "grpc") or isinstance(error, ConnectionError)


def _explain_failure(error: BaseException | None) -> str:
    messages = []
    while error is not None:
        with suppress(Exception):  # a Java exception asks the JVM for its text
            messages.append(str(error))
        error = error.__context__
    text = "\n".join(reversed(messages))
    for pattern, explanation in _CAUSES.items():
        if found := re.search(pattern, text):
            return found.expand(explanation)
    lines = [line for line in text.splitlines() if line.strip() and not line[0].isspace()]
    return "a Spark job failed; --spark-logs shows more. It said:\n" + "\n".join(lines[:6])
