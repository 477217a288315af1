"""Replacing a folder where that takes several steps, any of which may be the last.

    1. note `retiring`, with the old result's names    4. move the new result in
    2. delete _SUCCESS, and move the old result aside  5. write _SUCCESS
    3. note `installing`

Until step 5 the notes let `settle` put the old result back, even if a move stopped half way.
"""

import json
from collections.abc import Callable

from lbh_spark.core.progress import log
from lbh_spark.errors import InputError
from lbh_spark.results.folder.contents import SUCCESS, first_foreign, names_under
from lbh_spark.storage import Storage


class Swap:
    def __init__(self, storage: Storage, path: str, work: str) -> None:
        self._storage, self._path, self._success = storage, path, f"{path}/{SUCCESS}"
        self._old, self._retiring = f"{work}/old", f"{work}/retiring"
        self._installing = f"{work}/installing"

    def install(self, staged: str, confirm_lock: Callable[[], None]) -> None:
        storage = self._storage
        if storage.entry(self._path):
            names = list(names_under(storage, self._path))
            storage.write(self._retiring, json.dumps(names).encode())
            storage.delete(self._success)
            storage.rename(self._path, self._old)
            confirm_lock()
        storage.write(self._installing, b"")
        storage.rename(staged, self._path)
        confirm_lock()
        storage.write(self._success, b"")

    def settle(self) -> None:
        """Undo a swap that did not finish, or clear up after one that did. Safe to repeat."""
        storage = self._storage
        retiring, installing = storage.entry(self._retiring), storage.entry(self._installing)
        if (retiring or installing) and not storage.entry(self._success):
            if storage.entry(self._path) and (name := first_foreign(storage, self._path)):
                raise InputError(
                    f"--output {self._path} was left half replaced, and has since gained {name}; "
                    "move that away and run again"
                )
            if installing:
                storage.delete(self._path)
                storage.delete(self._installing)
            if retiring:
                self._restore()
        # In this order, so that no note is left to call a half-deleted folder the old result.
        for path in (self._retiring, self._installing, self._old):
            storage.delete(path)

    def _restore(self) -> None:
        storage = self._storage
        with storage.open(self._retiring) as file:
            names = set(json.load(file))
        if storage.entry(self._old):
            self._move_back(self._old, self._path)
        found = set(names_under(storage, self._path)) if storage.entry(self._path) else set()
        if names - found == {SUCCESS}:
            storage.write(self._success, b"")
            log.warning("%s was left half replaced; the earlier result is back", self._path)

    def _move_back(self, source: str, target: str) -> None:
        """An object store copies a file whole before it deletes it, so one in both is the same."""
        there = self._storage.entry(target)
        if there is None:
            self._storage.rename(source, target)
        elif there.is_folder:
            for entry in self._storage.children(source):
                self._move_back(entry.path, f"{target}/{entry.name}")
