"""Timing a run's stages, and telling the `lbh_spark` logger how they go."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lbh_spark.errors import redact_credentials
from lbh_spark.runtime.memory import return_free_memory


def _redact_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = redact_credentials(record.getMessage()), None
    return True


log = logging.getLogger("lbh_spark")
log.addFilter(_redact_record)


class Progress:
    """Times stages, and logs records with a `stage` and an `event` (started, update, finished).

    Updates, and anything outside a stage, are for a live display only.
    """

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._stage: str | None = None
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
        self._stage, start = name, time.perf_counter()
        try:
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
            details = {"event": "update", "stage": self._stage}
            log.debug("%s: %s", self._stage, detail, extra=details)


class SilentProgress(Progress):
    """Progress that reports nothing, for work inside a task, which has no stage of its own."""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        yield
