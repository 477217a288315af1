"""The output folder, which is written whole or not at all, and by one run at a time."""

import errno
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lbh_spark.config import Config
from lbh_spark.errors import InputError, RunError
from lbh_spark.io.results.folder import guards
from lbh_spark.io.results.folder.contents import SUCCESS
from lbh_spark.io.results.folder.locks import Lock, acquire_lock
from lbh_spark.io.results.folder.swap import Swap
from lbh_spark.io.storage import LocalStorage, Storage, explain_os_error, locate
from lbh_spark.io.storage.checkpoints import CHECKPOINT_FOLDER
from lbh_spark.io.storage.local import exchange, flush
from lbh_spark.runtime.progress import log

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_STAGING_PREFIX = "new-"


@contextmanager
def claim_output(
    config: Config, source: Any, spark: "SparkSession | None"
) -> Iterator["Output | None"]:
    """Check and lock the run's output, if it has one, before any heavy work."""
    if not config.output:
        yield None
        return
    output = Output(*locate(config.output, spark), config.overwrite)
    with ExitStack() as stack:
        try:
            guards.check_checkpoints_outside(output.path, output.work, config.checkpoint_dir, spark)
            stack.enter_context(output.hold_lock())
            if output.storage.entry(output.path):
                guards.check_input_outside(output.path, source, spark)
                guards.check_input_outside(output.path, config.has_table and config.nodes, spark)
        except OSError as error:
            raise explain_os_error(f"--output {config.output} cannot be written", error) from None
        yield output


class Output:
    """The output folder, and a `work` folder beside it that only a failed run leaves behind."""

    _lock: Lock
    remote_stage: str | None  # where the staged folder is uploaded to; None for a local output

    def __init__(self, storage: Storage, path: str, overwrite: bool) -> None:
        self.storage, self.path, self._overwrite = storage, storage.absolute(path), overwrite
        parent, _, name = self.path.rpartition("/" if "/" in self.path else os.sep)
        if not name or parent.endswith(":/"):
            raise InputError(f"--output {path} is the root of its file system; name a folder in it")
        self.work = f"{parent}/.{name}.lbh"
        self._swap = Swap(storage, self.path, self.work)

    @contextmanager
    def hold_lock(self) -> Iterator[None]:
        """Keep other runs out, and undo what a killed one left half done."""
        if not self._overwrite and self.storage.entry(f"{self.path}/{SUCCESS}"):
            self._check_replaceable()  # say that it exists, even where no lock can be made
        with ExitStack() as stack:
            for folder in reversed(guards.folders_to_make(self.storage, self.path)):
                stack.callback(_try_clean_up, self.storage.prune, folder)
            stack.callback(_try_clean_up, self.storage.prune, self.work)
            self._lock = acquire_lock(self.storage, self.work, self.path)
            stack.callback(_try_clean_up, self._lock.release)
            self._clear_leftovers()
            self._check_replaceable()
            yield

    @contextmanager
    def stage(self) -> Iterator[Path]:
        """Yield a folder to fill. It becomes the output when the block ends without an error."""
        staged = f"{self.work}/{_STAGING_PREFIX}{secrets.token_hex(4)}"
        self.remote_stage = None if isinstance(self.storage, LocalStorage) else staged
        try:
            with self._fill(staged) as folder:
                yield folder
            self._lock.confirm()
            self._check_replaceable()  # hours may have passed
            self._publish(staged)
        except BaseException as error:
            _try_clean_up(self.storage.delete, staged)
            _try_clean_up(self._clear_leftovers)
            if isinstance(error, OSError) and not isinstance(error, ConnectionError):
                raise RunError(self._describe_failure(error)) from None
            raise
        try:
            self._clear_leftovers()
            self.storage.delete(f"{self.work}/{CHECKPOINT_FOLDER}")
        except (OSError, RunError) as error:
            log.warning("the result is complete, but %s was not removed: %s", self.work, error)

    @contextmanager
    def _fill(self, staged: str) -> Iterator[Path]:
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

    def _clear_leftovers(self) -> None:
        self._lock.confirm()
        self._swap.recover()
        for entry in self.storage.children(self.work):
            if entry.name.startswith(_STAGING_PREFIX):
                self.storage.delete(entry.path)

    def _check_replaceable(self) -> None:
        guards.check_replaceable(self.storage, self.path, self._overwrite)

    def _describe_failure(self, error: OSError) -> str:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        local = isinstance(self.storage, LocalStorage)
        where = "there" if local else f"there or in {tempfile.gettempdir()}"
        return (
            f"--output {self.path} was not written: {error.strerror or error}. Nothing is lost; "
            f"{f'free some space {where} and ' if full else ''}run the same command again"
        )


def _try_clean_up(clean_up: Any, *arguments: str) -> None:
    """Clean up, ignoring errors: the first failure is reported, and a rerun clears the rest."""
    with suppress(Exception):
        clean_up(*arguments)
