"""The display of a run's progress: live on a terminal, and as plain log lines elsewhere."""

import json
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

from lbh_spark.runtime.progress import log

_DETAILS = ("event", "stage", "seconds")


class _LiveStages(logging.Handler):
    """A spinner for the running stage, and a line for each finished one."""

    def __init__(self) -> None:
        from rich.console import Console

        super().__init__(logging.DEBUG)
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._status = self._console.status("")

    def emit(self, record: logging.LogRecord) -> None:
        from rich.text import Text

        details = vars(record)
        if details.get("event") in ("started", "update", "progress"):
            self._status.update(Text(record.getMessage().removesuffix(": started")))
            self._status.start()
        elif details.get("event") == "finished":
            self._console.print(f"  {details['stage']:<12}{details['seconds']:7.1f} s", style="dim")
        else:
            self._console.print(record.getMessage(), style="yellow", soft_wrap=True)

    def close(self) -> None:
        self._status.stop()
        super().close()


def json_line(level: str, message: str, **details: object) -> str:
    time = datetime.now(UTC).isoformat(timespec="milliseconds")
    return json.dumps({"time": time, "level": level, "message": message, **details})


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        details = {key: vars(record)[key] for key in _DETAILS if key in vars(record)}
        return json_line(record.levelname.lower(), record.getMessage(), **details)


def _make_handler(log_format: str) -> logging.Handler:
    if log_format == "text" and sys.stderr.isatty():
        return _LiveStages()
    handler = logging.StreamHandler(sys.stderr)
    handler.setLevel(logging.INFO)
    plain = logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S")
    handler.setFormatter(_JsonLines() if log_format == "json" else plain)
    return handler


@contextmanager
def show_progress(spark_logs: bool = False, log_format: str = "text") -> Iterator[None]:
    if not spark_logs:
        warnings.filterwarnings("ignore", module="pyspark")
        # Py4J would give the root logger a handler, and print a traceback for every signal.
        logging.basicConfig(handlers=[logging.NullHandler()])
    level = log.level
    with closing(_make_handler(log_format)) as handler:
        log.addHandler(handler)
        log.setLevel(handler.level)
        try:
            yield
        finally:
            log.removeHandler(handler)
            log.setLevel(level)
