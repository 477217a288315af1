"""The settings of a new session: the user's own, and our defaults for the rest."""

import os
import re
import shlex
import sys
import tempfile
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from lbh_spark.errors import InputError

_ALWAYS = {
    "spark.app.name": "lbh detect",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.maxResultSize": "0",  # some methods collect arrays as long as the edge list
    "spark.rdd.compress": "false",  # floats barely compress, and blocks are read at every step
    "spark.broadcast.compress": "false",
    "spark.shuffle.sort.bypassMergeThreshold": "0",  # or each task opens a file for every other
    "spark.sql.execution.arrow.maxRecordsPerBatch": "65536",  # lines that are parsed at once
}
_IN_LOCAL_MODE = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.shuffle.compress": "false",
    "spark.broadcast.checksum": "false",  # it never leaves the machine
    "spark.task.maxDirectResultSize": "64m",  # a larger result is fetched over a socket
}
_FLAGS = {
    "--master": "spark.master",
    "--name": "spark.app.name",
    "--driver-memory": "spark.driver.memory",
    "--driver-java-options": "spark.driver.extraJavaOptions",
}
# A socket's path has 104 bytes on some systems, and Spark's name for it takes 44.
_LONGEST_FOLDER = 59


def choose_defaults(
    master: str, user: dict[str, str], heap: int | None, by_region: bool = False
) -> dict[str, str]:
    """Return our defaults for what the user has not set. `heap` is None if the JVM is running."""
    defaults, local = dict(_ALWAYS), master.startswith("local")
    if local:
        defaults |= _IN_LOCAL_MODE
    if local and by_region:
        defaults["spark.memory.fraction"] = "0.25"  # blocks can go to disk, and messages cannot
    if heap is not None:
        defaults["spark.driver.memory"] = f"{heap >> 20}m"
    if heap is not None and local:
        if not re.search(r"Use\w+GC", " ".join([*user.values(), *_java_options()])):
            # Nothing waits on a pause, and this collector takes least from the kernels' cores. The
            # JVM mostly passes bytes on, so its optimising compiler would never repay the time.
            flags = "-XX:+UseParallelGC -XX:NewRatio=3 -XX:TieredStopAtLevel=1"
            defaults["spark.driver.defaultJavaOptions"] = flags
        defaults |= _choose_socket_settings()
        if user.get("spark.pyspark.python", os.environ.get("PYSPARK_PYTHON")) == sys.executable:
            defaults["spark.python.daemon.module"] = "lbh_spark.runtime.spark.daemon"
    return {name: value for name, value in defaults.items() if name not in user}


def _java_options() -> list[str]:
    names = ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS", "JDK_JAVA_OPTIONS", "SPARK_SUBMIT_OPTS")
    return [os.environ.get(name, "") for name in names]


def _choose_socket_settings() -> dict[str, str]:
    """Use Unix sockets (Spark 4.1 on), since over TCP each task waits for two delayed ACKs."""
    for folder in (tempfile.gettempdir(), "/tmp") if os.name == "posix" else ():
        if len(os.fsencode(folder)) <= _LONGEST_FOLDER and os.access(folder, os.W_OK):
            prefix = "spark.python.unix.domain.socket"
            return {f"{prefix}.enabled": "true", f"{prefix}.dir": folder}
    return {}


def read_user_settings() -> dict[str, str]:
    """Read what spark-submit will take from PYSPARK_SUBMIT_ARGS and spark-defaults.conf.

    The heap and the master must be known before the JVM starts, so it cannot be asked.
    """
    try:
        words = shlex.split(os.environ.get("PYSPARK_SUBMIT_ARGS", ""))
    except ValueError as error:
        raise InputError(f"PYSPARK_SUBMIT_ARGS cannot be split into words: {error}") from None
    words = [part for word in words for part in word.split("=", word.startswith("--"))]
    pairs = list(pairwise(words))
    files = [Path(value) for flag, value in pairs if flag == "--properties-file"]
    if not files or "--load-spark-defaults" in words:
        files.insert(0, _defaults_file())
    settings = {}
    if memory := os.environ.get("SPARK_DRIVER_MEMORY"):
        settings["spark.driver.memory"] = memory
    for file in files:
        settings |= _read_properties(file)
    settings |= dict(value.partition("=")[::2] for flag, value in pairs if flag in ("--conf", "-c"))
    return settings | {_FLAGS[flag]: value for flag, value in pairs if flag in _FLAGS}


def _defaults_file() -> Path:
    installed = find_spec("pyspark")
    home = os.environ.get("SPARK_HOME") or Path((installed and installed.origin) or ".").parent
    return Path(os.environ.get("SPARK_CONF_DIR") or Path(home, "conf"), "spark-defaults.conf")


def _read_properties(file: Path) -> dict[str, str]:
    """Parse a properties file. An unreadable one gives nothing, since Spark itself reports it."""
    try:
        text = re.sub(r"\\\n\s*", "", file.read_text(errors="replace"))
    except OSError:
        return {}
    return dict(re.findall(r"(?m)^[ \t]*(spark\.[^\s=:]+)[ \t]*[=:]?[ \t]*(.*?)[ \t]*$", text))
