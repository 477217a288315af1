"""The replacement of a folder in several steps, after any of which the run may be killed.

    1. write `retiring`, listing the old result        4. move the new result in
    2. delete _SUCCESS, and move the old result aside  5. write _SUCCESS
    3. write `installing`

Until step 5 the two marker files let `recover` put the old result back, even after half a move.
"""

import json
from collections.abc import Callable

from lbh_spark.errors import InputError
from lbh_spark.io.results.folder.contents import SUCCESS, find_foreign_file, walk_names
from lbh_spark.io.storage import Storage
from lbh_spark.runtime.progress import log


class Swap:
    def __init__(self, storage: Storage, path: str, work: str) -> None:
        self._storage, self._path, self._success = storage, path, f"{path}/{SUCCESS}"
        self._old, self._retiring = f"{work}/old", f"{work}/retiring"
        self._installing = f"{work}/installing"

    def install(self, staged: str, confirm_lock: Callable[[], None]) -> None:
        storage = self._storage
        if storage.entry(self._path):
            names = list(walk_names(storage, self._path))
            storage.write(self._retiring, json.dumps(names).encode())
            storage.delete(self._success)
            storage.rename(self._path, self._old)
            confirm_lock()
        storage.write(self._installing, b"")
        storage.rename(staged, self._path)
        confirm_lock()
        storage.write(self._success, b"")

    def recover(self) -> None:
        """Undo a swap that did not finish, or clear up after one that did. Safe to repeat."""
        storage = self._storage
        retiring, installing = storage.entry(self._retiring), storage.entry(self._installing)
        if (retiring or installing) and not storage.entry(self._success):
            if storage.entry(self._path) and (name := find_foreign_file(storage, self._path)):
                raise InputError(
                    f"--output {self._path} was left half replaced, and has since gained {name}; "
                    "move that away and run again"
                )
            if installing:
                storage.delete(self._path)
                storage.delete(self._installing)
            if retiring:
                self._restore()
        # In this order, so that no marker is left that points to a half-deleted old result.
        for path in (self._retiring, self._installing, self._old):
            storage.delete(path)

    def _restore(self) -> None:
        storage = self._storage
        with storage.open(self._retiring) as file:
            names = set(json.load(file))
        if storage.entry(self._old):
            self._move_back(self._old, self._path)
        found = set(walk_names(storage, self._path)) if storage.entry(self._path) else set()
        if names - found == {SUCCESS}:
            storage.write(self._success, b"")
            log.warning("%s was left half replaced; the earlier result is back", self._path)

    def _move_back(self, source: str, target: str) -> None:
        """Move back what `target` lacks. A file in both is whole: stores copy, then delete."""
        there = self._storage.entry(target)
        if there is None:
            self._storage.rename(source, target)
        elif there.is_folder:
            for entry in self._storage.children(source):
                self._move_back(entry.path, f"{target}/{entry.name}")
