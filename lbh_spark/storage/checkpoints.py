"""Finished work kept on disk, under a fingerprint of the graph and the parameters."""

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.core.progress import log
from lbh_spark.core.run import Arrays
from lbh_spark.core.version import __version__
from lbh_spark.storage import Storage

# Where a finished result keeps the checkpoints that a later run can use.
FOLDER = "_checkpoints"
_MARK = b"lbh checkpoint 1\n"
_DIGEST = 32
_STALE = "the graph, the parameters or the release differ"


class Place(NamedTuple):
    storage: Storage
    folder: str


class Checkpoints:
    """Saves to `home`, and loads from there or from `others`.

    A file is the mark, the fingerprint, a SHA-256 of the rest, then arrays in NumPy's format.
    """

    def __init__(self, signatures: np.ndarray, home: Place, others: Sequence[Place] = ()) -> None:
        self._home, self._others = home, others
        self._graph = hashlib.sha256(signatures.data)
        self._graph.update(__version__.encode())
        self._lasting: dict[str, tuple[bytes, Arrays]] = {}
        self._writable = True
        self.reused: list[str] = []

    def load(self, name: str, parameters: Mapping[str, Any]) -> Arrays | None:
        heading = _MARK + self._fingerprint(name, parameters)
        for storage, folder in (self._home, *self._others):
            path = f"{folder}/{name}"
            try:
                if storage.entry(path) is None:
                    continue
                with storage.open(path) as file:
                    start = file.read(len(heading))
                    if start != heading and len(start) == len(heading) and _MARK in start:
                        log.info("checkpoint %s is stale: %s", path, _STALE)
                        continue
                    digest, content = file.read(_DIGEST), file.read()
            except OSError as error:
                log.warning("checkpoint %s cannot be read, and is passed over: %s", path, error)
                continue
            if start != heading or digest != hashlib.sha256(content).digest():
                log.warning("checkpoint %s is damaged, and is passed over", path)
                continue
            self.reused.append(name)
            log.info("%s: resumed from a checkpoint", name, extra={"event": "resumed"})
            return _arrays_of(content)
        return None

    def save(self, name: str, parameters: Mapping[str, Any], arrays: Arrays) -> None:
        """A failure costs only the chance to resume, so the run goes on."""
        if not self._writable:
            return
        path = f"{self._home.folder}/{name}"
        try:
            self._home.storage.write(path, _file(self._fingerprint(name, parameters), arrays))
        except OSError as error:
            self._writable = False
            reason = error.strerror or error
            log.warning("checkpoint %s cannot be written, so no more are: %s", path, reason)

    def keep(self, name: str, parameters: Mapping[str, Any], arrays: Arrays) -> None:
        """Mark a finished stage for `copy_into`."""
        self._lasting[name] = (self._fingerprint(name, parameters), arrays)

    def copy_into(self, result: Path) -> None:
        (result / FOLDER).mkdir()
        for name, (fingerprint, arrays) in self._lasting.items():
            (result / FOLDER / name).write_bytes(_file(fingerprint, arrays))

    def _fingerprint(self, name: str, parameters: Mapping[str, Any]) -> bytes:
        digest = self._graph.copy()
        digest.update(json.dumps([name, parameters], sort_keys=True).encode())
        return digest.digest()


def _file(fingerprint: bytes, arrays: Arrays) -> bytes:
    """Made in one buffer, since it can be a fifth of the driver's memory."""
    content = io.BytesIO()
    start = content.write(_MARK + fingerprint + bytes(_DIGEST))
    for array in arrays:
        np.save(content, array, allow_pickle=False)
    with content.getbuffer() as whole:
        whole[start - _DIGEST : start] = hashlib.sha256(whole[start:]).digest()
    return content.getvalue()


def _arrays_of(content: bytes) -> Arrays:
    stream, arrays = io.BytesIO(content), []
    while stream.tell() < len(content):
        arrays.append(np.load(stream, allow_pickle=False))
    return arrays
