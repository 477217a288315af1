"""Timing a run's stages, and telling the `lbh_spark` logger how they go."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count

from lbh_spark.errors import redact_credentials
from lbh_spark.runtime.forecast import Forecast
from lbh_spark.runtime.memory import return_free_memory


def _redact_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = redact_credentials(record.getMessage()), None
    return True


log = logging.getLogger("lbh_spark")
log.addFilter(_redact_record)

# Seconds between two updates of a live display, and the updates to one line in the log.
_TICK, _TICKS_A_LINE = 1.0, 30
# The progress whose stage this thread is in. A task has none.
_current: ContextVar["Progress | None"] = ContextVar("progress", default=None)


def announce(part: str, detail: str = "", repeats: int = 0) -> None:
    """Tell the running stage which of its parts begins. See `Forecast.begin` for `repeats`."""
    if progress := _current.get():
        progress.forecast.begin(part, time.perf_counter(), repeats)
        progress.update(f"{part}, {detail}" if detail else part)


class Progress:
    """Times stages, and logs records with a `stage` and an `event`.

    That is `started` or `finished`; `progress`, now and then in a long stage; or `update`, which
    is for a live display only.
    """

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.forecast = Forecast()
        self._stage: str | None = None
        self._detail = ""
        self.on_stage: Callable[[str], None] | None = None

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage. One entered inside another counts as part of the outer."""
        if self._stage is not None:
            yield
            return
        log.info("%s: started", name, extra={"event": "started", "stage": name})
        if self.on_stage:
            self.on_stage(name)
        self._stage, self._detail, start = name, "", time.perf_counter()
        self.forecast.begin(name, start)
        try:
            with self._ticking():
                yield
        finally:
            self._stage = None
        return_free_memory()
        seconds = time.perf_counter() - start
        self.seconds[name] = self.seconds.get(name, 0.0) + seconds
        details = {"event": "finished", "stage": name, "seconds": round(seconds, 3)}
        log.info("%s: finished in %.1f s", name, seconds, extra=details)

    def update(self, detail: str) -> None:
        if self._stage is not None:
            self._detail = detail
            self._report(logging.DEBUG, "update")

    @contextmanager
    def _ticking(self) -> Iterator[None]:
        """Report from another thread, since one round over a large graph can take minutes."""
        ended = threading.Event()

        def tick() -> None:
            for number in count(1):
                if ended.wait(_TICK):
                    return
                if number % _TICKS_A_LINE:
                    self._report(logging.DEBUG, "update")
                else:
                    self._report(logging.INFO, "progress")

        thread, token = threading.Thread(target=tick, daemon=True), _current.set(self)
        thread.start()
        try:
            yield
        finally:
            _current.reset(token)
            ended.set()
            thread.join()

    def _report(self, level: int, event: str) -> None:
        parts = (self._detail, self.forecast.describe(time.perf_counter()))
        text = "; ".join(filter(None, parts)) or "running"
        log.log(level, "%s: %s", self._stage, text, extra={"event": event, "stage": self._stage})


class SilentProgress(Progress):
    """Progress that reports nothing, for work inside a task, which has no stage of its own."""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        yield
