"""Finished work kept on disk, under a fingerprint of the graph and the parameters."""

import hashlib
import io
import json
import logging
import os
import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.io.storage import Storage
from lbh_spark.io.storage.local import LocalStorage
from lbh_spark.run import Arrays
from lbh_spark.runtime.progress import log
from lbh_spark.version import __version__

# Where a finished result keeps the checkpoints that a later run can use.
CHECKPOINT_FOLDER = "_checkpoints"
_MAGIC = b"lbh checkpoint 1\n"
_DIGEST_BYTES = 32
_STALE = "the graph, the parameters or the release differ"


class Place(NamedTuple):
    storage: Storage
    folder: str


class Checkpoints:
    """A store that saves to `home`, and loads from there or from `others`.

    A file is a magic line, the fingerprint, a SHA-256 of the rest, then arrays in NumPy's format.
    """

    def __init__(
        self, digest: bytes, home: Place, others: Sequence[Place] = (), expect_stale: bool = False
    ) -> None:
        self._home, self._others = home, others
        self._stale_level = logging.DEBUG if expect_stale else logging.INFO
        self._graph = hashlib.sha256(digest)
        self._graph.update(__version__.encode())
        # Each checkpoint's folder, or its content if it could not be written.
        self._files: dict[str, Place | bytes] = {}
        self._kept: list[str] = []
        self._writer = ThreadPoolExecutor(1)
        self._pending: Future[None] | None = None
        self._writable = True
        self.reused: list[str] = []

    def load(self, name: str, parameters: Mapping[str, Any]) -> Arrays | None:
        heading = _MAGIC + self._fingerprint(name, parameters)
        for storage, folder in (self._home, *self._others):
            path = f"{folder}/{name}"
            try:
                if storage.entry(path) is None:
                    continue
                with storage.open(path) as file:
                    start = file.read(len(heading))
                    if start != heading and len(start) == len(heading) and _MAGIC in start:
                        log.log(self._stale_level, "checkpoint %s is stale: %s", path, _STALE)
                        continue
                    digest, content = file.read(_DIGEST_BYTES), file.read()
            except OSError as error:
                log.warning("checkpoint %s cannot be read, and is passed over: %s", path, error)
                continue
            if start != heading or digest != hashlib.sha256(content).digest():
                log.warning("checkpoint %s is damaged, and is passed over", path)
                continue
            self.reused.append(name)
            self._files[name] = Place(storage, folder)
            log.info("%s: resumed from a checkpoint", name, extra={"event": "resumed"})
            return _parse_arrays(content)
        return None

    def save(self, name: str, parameters: Mapping[str, Any], arrays: Arrays) -> None:
        """Copy the arrays and write them in the background, so the run may go on to change them."""
        self._wait()
        content = _serialise_arrays(self._fingerprint(name, parameters), arrays)
        self._pending = self._writer.submit(self._write, name, content)

    def keep(self, name: str) -> None:
        """Mark a finished stage for `copy_into`."""
        self._kept.append(name)

    def copy_into(self, result: Path) -> None:
        self._wait()
        (result / CHECKPOINT_FOLDER).mkdir()
        for name in dict.fromkeys(self._kept):
            _copy_checkpoint(self._files[name], name, result / CHECKPOINT_FOLDER / name)

    def close(self) -> None:
        """Finish the pending write, so that a run that fails leaves whole checkpoints."""
        self._writer.shutdown()

    def _wait(self) -> None:
        pending, self._pending = self._pending, None
        if pending:
            pending.result()

    def _write(self, name: str, buffer: io.BytesIO) -> None:
        """Write a checkpoint. A failure costs only the chance to resume, so the run goes on."""
        path = f"{self._home.folder}/{name}"
        self._files[name] = content = _add_checksum(buffer)
        if self._writable:
            try:
                self._home.storage.write(path, content)
                self._files[name] = self._home
            except OSError as error:
                self._writable = False
                reason = error.strerror or error
                log.warning("checkpoint %s cannot be written, so no more are: %s", path, reason)

    def _fingerprint(self, name: str, parameters: Mapping[str, Any]) -> bytes:
        digest = self._graph.copy()
        digest.update(json.dumps([name, parameters], sort_keys=True).encode())
        return digest.digest()


def _serialise_arrays(fingerprint: bytes, arrays: Arrays) -> io.BytesIO:
    """Serialise with a blank checksum, in one buffer since it can be a fifth of driver memory."""
    content = io.BytesIO()
    content.write(_MAGIC + fingerprint + bytes(_DIGEST_BYTES))
    for array in arrays:
        np.save(content, array, allow_pickle=False)
    return content


def _add_checksum(content: io.BytesIO) -> bytes:
    start = len(_MAGIC) + 2 * _DIGEST_BYTES
    with content.getbuffer() as whole:
        whole[start - _DIGEST_BYTES : start] = hashlib.sha256(whole[start:]).digest()
    return content.getvalue()


def _copy_checkpoint(file: Place | bytes, name: str, target: Path) -> None:
    """Copy a checkpoint to `target`, unless it has been deleted meanwhile."""
    if isinstance(file, bytes):
        target.write_bytes(file)
        return
    storage, path = file.storage, f"{file.folder}/{name}"
    if isinstance(storage, LocalStorage):
        with suppress(OSError):  # files are replaced and never changed, so two names can share one
            return os.link(path, target)
    if storage.entry(path):
        with storage.open(path) as source, open(target, "wb") as copy:
            shutil.copyfileobj(source, copy, 1 << 24)


def _parse_arrays(content: bytes) -> Arrays:
    stream, arrays = io.BytesIO(content), []
    while stream.tell() < len(content):
        arrays.append(np.load(stream, allow_pickle=False))
    return arrays
