"""Putting a result in its place: whole or not at all, and by one run at a time."""

import errno
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lbh_spark.config import Config
from lbh_spark.core.progress import log
from lbh_spark.errors import InputError, RunError
from lbh_spark.results.folder import guards
from lbh_spark.results.folder.contents import SUCCESS
from lbh_spark.results.folder.locks import Lock, acquire
from lbh_spark.results.folder.swap import Swap
from lbh_spark.storage import LocalStorage, Storage, explained, locate
from lbh_spark.storage.checkpoints import FOLDER
from lbh_spark.storage.local import exchange, flush

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_STAGED = "new-"


@contextmanager
def claimed(config: Config, source: Any, spark: "SparkSession | None") -> Iterator["Output | None"]:
    """The run's output, if it has one, checked and locked before any heavy work."""
    if not config.output:
        yield None
        return
    output = Output(*locate(config.output, spark), config.overwrite)
    with ExitStack() as held:
        try:
            guards.check_apart(output.path, output.work, config.checkpoint_dir, spark)
            held.enter_context(output.locked())
            if output.storage.entry(output.path):
                guards.check_input_outside(output.path, source, spark)
        except OSError as error:
            raise explained(f"--output {config.output} cannot be written", error) from None
        yield output


class Output:
    """`work` is a folder beside the output. It outlives a failed run, and not a finished one."""

    _lock: Lock
    remote_stage: str | None  # where the staged folder is uploaded to, unless it is in its place

    def __init__(self, storage: Storage, path: str, overwrite: bool) -> None:
        self.storage, self.path, self._overwrite = storage, storage.absolute(path), overwrite
        parent, _, name = self.path.rpartition("/" if "/" in self.path else os.sep)
        if not name or parent.endswith(":/"):
            raise InputError(f"--output {path} is the root of its file system; name a folder in it")
        self.work = f"{parent}/.{name}.lbh"
        self._swap = Swap(storage, self.path, self.work)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out, and undo what a killed one left half done."""
        if not self._overwrite and self.storage.entry(f"{self.path}/{SUCCESS}"):
            self._check()  # refused for what it is, even where no lock can be made
        with ExitStack() as held:
            for folder in reversed(guards.folders_to_make(self.storage, self.path)):
                held.callback(_quietly, self.storage.prune, folder)
            held.callback(_quietly, self.storage.prune, self.work)
            self._lock = acquire(self.storage, self.work, self.path)
            held.callback(_quietly, self._lock.release)
            self._tidy()
            self._check()
            yield

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """A folder to fill. It becomes the output when the block ends without an error."""
        staged = f"{self.work}/{_STAGED}{secrets.token_hex(4)}"
        self.remote_stage = None if isinstance(self.storage, LocalStorage) else staged
        try:
            with self._filled(staged) as folder:
                yield folder
            self._lock.confirm()
            self._check()  # hours may have passed
            self._publish(staged)
        except BaseException as error:
            _quietly(self.storage.delete, staged)
            _quietly(self._tidy)
            if isinstance(error, OSError) and not isinstance(error, ConnectionError):
                raise RunError(self._failure(error)) from None
            raise
        try:
            self._tidy()
            self.storage.delete(f"{self.work}/{FOLDER}")
        except (OSError, RunError) as error:
            log.warning("the result is complete, but %s was not removed: %s", self.work, error)

    @contextmanager
    def _filled(self, staged: str) -> Iterator[Path]:
        if isinstance(self.storage, LocalStorage):
            folder = Path(staged)
            folder.mkdir()
            yield folder
            for path in (*folder.rglob("*"), folder):
                flush(path)
            return
        with tempfile.TemporaryDirectory(prefix="lbh-") as scratch:
            yield Path(scratch)
            for path in sorted(Path(scratch).rglob("*")):
                if path.is_file():
                    self.storage.upload(path, f"{staged}/{path.relative_to(scratch).as_posix()}")

    def _publish(self, staged: str) -> None:
        if isinstance(self.storage, LocalStorage):
            Path(staged, SUCCESS).touch()
            flush(staged)
            if not os.path.exists(self.path):
                os.rename(staged, self.path)
            elif not exchange(staged, self.path):
                Path(staged, SUCCESS).unlink()
                self._swap.install(staged, self._lock.confirm)
                flush(self.path)
            with suppress(PermissionError):  # a folder can be writable and not readable
                flush(os.path.dirname(self.path))
        else:
            self._swap.install(staged, self._lock.confirm)

    def _tidy(self) -> None:
        self._lock.confirm()
        self._swap.settle()
        for entry in self.storage.children(self.work):
            if entry.name.startswith(_STAGED):
                self.storage.delete(entry.path)

    def _check(self) -> None:
        guards.check_replaceable(self.storage, self.path, self._overwrite)

    def _failure(self, error: OSError) -> str:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        local = isinstance(self.storage, LocalStorage)
        where = "there" if local else f"there or in {tempfile.gettempdir()}"
        return (
            f"--output {self.path} was not written: {error.strerror or error}. Nothing is lost; "
            f"{f'free some space {where} and ' if full else ''}run the same command again"
        )


def _quietly(clean_up: Any, *arguments: str) -> None:
    """The first failure is the one to report, and the next run clears what is left."""
    with suppress(Exception):
        clean_up(*arguments)
