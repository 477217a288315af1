"""Locks that admit one run at a time to an output, and do not outlive a killed run."""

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

from lbh_spark.errors import RunError
from lbh_spark.io.storage import LocalStorage, Storage
from lbh_spark.runtime.progress import log

_BEAT_SECONDS = 5.0
# Longer forgives a stalled driver or store; shorter lets a rerun on another machine start sooner.
_SILENT_SECONDS = 60.0
_LEASE = "lease-"
_RETRIES = 8


class Lock(Protocol):
    def confirm(self) -> None:
        """Raise RunError if another run has taken the lock."""

    def release(self) -> None: ...


def acquire_lock(storage: Storage, work: str, output: str) -> Lock:
    """Make the folder `work` and lock it, or raise RunError if a live run has it."""
    if isinstance(storage, LocalStorage) and os.name == "posix":
        with suppress(NotImplementedError):
            return FileLock(f"{work}/lock", output)
    return Lease(storage, work, output)


def _create_with_retries(create: Callable[[], None]) -> None:
    """Retry `create`, since a finishing run may remove the new folder while it is still empty."""
    for _ in range(_RETRIES):
        with suppress(FileNotFoundError, FileExistsError):
            return create()
    return create()


def _busy_error(output: str) -> RunError:
    return RunError(f"another run is writing --output {output}; wait for it, or name another")


def _lost_lock_error(output: str) -> RunError:
    return RunError(f"this run lost its lock on --output {output}, and left it to the other run")


class FileLock:
    """The kernel's lock, which ends with the process."""

    def __init__(self, path: str, output: str) -> None:
        import fcntl

        self._path, self._output = Path(path), output
        while True:  # a run that is finishing may delete the file or its folder meanwhile
            _create_with_retries(self._open)
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(self._descriptor)
                raise _busy_error(output) from None
            except OSError:  # some network file systems have no locks
                self.release()
                raise NotImplementedError from None
            if self._is_ours():
                return
            os.close(self._descriptor)

    def confirm(self) -> None:
        if not self._is_ours():
            raise _lost_lock_error(self._output)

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
    """A lock for storage that has none. Each run writes its own file, then lists the others'.

    Of two runs at least one sees the other. A run's heartbeat is a series of numbered files, so no
    clocks are compared. If the heartbeat stops, the next run deletes the lease.
    """

    def __init__(self, storage: Storage, work: str, output: str) -> None:
        self._storage, self._work, self._output = storage, work, output
        self._name = f"{_LEASE}{_machine_id()}-{os.getpid()}-{secrets.token_hex(4)}"
        self._ended = threading.Event()
        self._heartbeat = threading.Thread(target=self._keep_alive, name="lbh lease", daemon=True)
        _create_with_retries(lambda: storage.write(f"{work}/{self._name}", b""))
        self._heartbeat.start()
        try:
            self._wait_for_others()
        except BaseException:
            with suppress(Exception):
                self.release()
            raise

    def confirm(self) -> None:
        if self._storage.entry(f"{self._work}/{self._name}") is None:
            raise _lost_lock_error(self._output)

    def release(self) -> None:
        self._ended.set()
        self._heartbeat.join(_SILENT_SECONDS)
        self._remove(self._name)

    def _keep_alive(self) -> None:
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

    def _wait_for_others(self) -> None:
        for other, files in self._list_leases().items():
            if other == self._name:
                continue
            if other in files and not _is_dead(other):
                log.warning("%s is locked; waiting to see if that run is alive", self._output)
                self._wait_for_silence(other, files)
            self._remove(other)

    def _wait_for_silence(self, other: str, files: set[str]) -> None:
        deadline = time.monotonic() + _SILENT_SECONDS
        while time.monotonic() < deadline:
            time.sleep(_BEAT_SECONDS / 5)
            now = self._list_leases().get(other, set())
            if other not in now:
                return
            if now - files:
                raise _busy_error(self._output)

    def _list_leases(self) -> dict[str, set[str]]:
        leases: dict[str, set[str]] = {}
        for entry in self._storage.children(self._work):
            if entry.name.startswith(_LEASE):
                leases.setdefault(entry.name.partition(".")[0], set()).add(entry.name)
        return leases

    def _remove(self, lease: str) -> None:
        for name in sorted(self._list_leases().get(lease, ())):
            self._storage.delete(f"{self._work}/{name}")


def _machine_id() -> str:
    """Return an id shared by processes that see each other's pids, which two containers cannot."""
    identity = [socket.gethostname()]
    with suppress(OSError):
        identity += [Path("/proc/sys/kernel/random/boot_id").read_text()]
        identity += [os.readlink("/proc/self/ns/pid")]
    return hashlib.sha256(" ".join(identity).encode()).hexdigest()[:16]


def _is_dead(lease: str) -> bool:
    machine, _, rest = lease.removeprefix(_LEASE).partition("-")
    process = rest.partition("-")[0]
    return machine == _machine_id() and process.isdecimal() and not psutil.pid_exists(int(process))
