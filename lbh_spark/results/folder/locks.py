"""One run at a time for an output, with no lock that outlives a killed run."""

import hashlib
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Protocol

import psutil

from lbh_spark.core.progress import log
from lbh_spark.errors import RunError
from lbh_spark.storage import LocalStorage, Storage

_BEAT_SECONDS = 5.0
# Longer forgives a stalled driver or store; shorter lets a rerun on another machine start sooner.
_SILENT_SECONDS = 60.0
_LEASE = "lease-"
_RETRIES = 8


class Lock(Protocol):
    def confirm(self) -> None:
        """Raise RunError if another run has taken the lock."""

    def release(self) -> None: ...


def acquire(storage: Storage, work: str, output: str) -> Lock:
    """Make the folder `work` and lock it, or raise RunError if a live run has it."""
    if isinstance(storage, LocalStorage) and os.name == "posix":
        with suppress(NotImplementedError):
            return FileLock(f"{work}/lock", output)
    return Lease(storage, work, output)


def _despite_pruning(create: Callable[[], None]) -> None:
    """A run that is ending may remove the empty folder between its making and its first file."""
    for _ in range(_RETRIES):
        with suppress(FileNotFoundError, FileExistsError):
            return create()
    return create()


def _busy(output: str) -> RunError:
    return RunError(f"another run is writing --output {output}; wait for it, or name another")


def _lost(output: str) -> RunError:
    return RunError(f"this run lost its lock on --output {output}, and left it to the other run")


class FileLock:
    """The kernel's lock, which ends with the process."""

    def __init__(self, path: str, output: str) -> None:
        import fcntl

        self._path, self._output = Path(path), output
        while True:  # a run that is finishing may delete the file or its folder meanwhile
            _despite_pruning(self._open)
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(self._descriptor)
                raise _busy(output) from None
            except OSError:  # some network file systems have no locks
                self.release()
                raise NotImplementedError from None
            if self._is_ours():
                return
            os.close(self._descriptor)

    def confirm(self) -> None:
        if not self._is_ours():
            raise _lost(self._output)

    def release(self) -> None:
        try:
            if self._is_ours():
                self._path.unlink()
        finally:
            os.close(self._descriptor)

    def _open(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)

    def _is_ours(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._descriptor), self._path.stat())
        except FileNotFoundError:
            return False


class Lease:
    """For storage with no locks. Each run writes its own file and then lists the others'.

    Of two runs at least one sees the other. A run shows that it lives by numbered files beside
    its own, so no clocks are compared. One that falls silent has its file deleted by the next.
    """

    def __init__(self, storage: Storage, work: str, output: str) -> None:
        self._storage, self._work, self._output = storage, work, output
        self._name = f"{_LEASE}{_machine()}-{os.getpid()}-{secrets.token_hex(4)}"
        self._ended = threading.Event()
        self._heart = threading.Thread(target=self._beat, name="lbh lease", daemon=True)
        _despite_pruning(lambda: storage.write(f"{work}/{self._name}", b""))
        self._heart.start()
        try:
            self._outwait_others()
        except BaseException:
            with suppress(Exception):
                self.release()
            raise

    def confirm(self) -> None:
        if self._storage.entry(f"{self._work}/{self._name}") is None:
            raise _lost(self._output)

    def release(self) -> None:
        self._ended.set()
        self._heart.join(_SILENT_SECONDS)
        self._remove(self._name)

    def _beat(self) -> None:
        for number in count():
            if self._ended.wait(_BEAT_SECONDS):
                return
            try:
                self.confirm()
                self._storage.write(f"{self._work}/{self._name}.{number}", b"")
                self._storage.delete(f"{self._work}/{self._name}.{number - 1}")
            except RunError:
                return
            except Exception:  # the next beat may get through
                continue

    def _outwait_others(self) -> None:
        for other, files in self._leases().items():
            if other == self._name:
                continue
            if other in files and not _is_dead(other):
                log.warning("%s is locked; waiting to see if that run is alive", self._output)
                self._watch(other, files)
            self._remove(other)

    def _watch(self, other: str, files: set[str]) -> None:
        deadline = time.monotonic() + _SILENT_SECONDS
        while time.monotonic() < deadline:
            time.sleep(_BEAT_SECONDS / 5)
            now = self._leases().get(other, set())
            if other not in now:
                return
            if now - files:
                raise _busy(self._output)

    def _leases(self) -> dict[str, set[str]]:
        leases: dict[str, set[str]] = {}
        for entry in self._storage.children(self._work):
            if entry.name.startswith(_LEASE):
                leases.setdefault(entry.name.partition(".")[0], set()).add(entry.name)
        return leases

    def _remove(self, lease: str) -> None:
        for name in sorted(self._leases().get(lease, ())):
            self._storage.delete(f"{self._work}/{name}")


def _machine() -> str:
    """Equal for processes that can see each other's ids, which two containers cannot."""
    signs = [socket.gethostname()]
    with suppress(OSError):
        signs += [Path("/proc/sys/kernel/random/boot_id").read_text()]
        signs += [os.readlink("/proc/self/ns/pid")]
    return hashlib.sha256(" ".join(signs).encode()).hexdigest()[:16]


def _is_dead(lease: str) -> bool:
    machine, _, rest = lease.removeprefix(_LEASE).partition("-")
    process = rest.partition("-")[0]
    return machine == _machine() and process.isdecimal() and not psutil.pid_exists(int(process))
