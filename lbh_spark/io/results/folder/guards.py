"""Checks that refuse an output if writing it would fail or lose something."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from lbh_spark.errors import InputError
from lbh_spark.io.read.files import find_files
from lbh_spark.io.results.folder.contents import find_foreign_file, has_our_record
from lbh_spark.io.storage import LocalStorage, Storage, is_remote, locate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# To Hadoop, `hdfs://host` has an empty path, which is an error or the user's home.
_ROOT = re.compile(r"[\w+.-]+:(//[^/]*)?/?")


def folders_to_make(storage: Storage, path: str) -> list[str]:
    """Return the missing parents of `path`, deepest first."""
    missing = []
    while (parent := os.path.dirname(path)) != path and not _ROOT.fullmatch(parent):
        if entry := storage.entry(parent):
            if not entry.is_folder:
                raise InputError(f"--output cannot be made under {parent}, which is a file")
            break
        missing.append(path := parent)
    return missing


def check_replaceable(storage: Storage, path: str, overwrite: bool) -> None:
    local = isinstance(storage, LocalStorage)
    if local and os.path.islink(path):  # every link that leads anywhere has been followed
        raise InputError(f"--output {path} is a loop of symbolic links")
    entry = storage.entry(path)
    if entry is None:
        return
    if not overwrite:
        raise InputError(f"--output {path} exists; add --overwrite to replace it")
    if not entry.is_folder or (storage.children(path) and not has_our_record(storage, path)):
        raise InputError(f"--output {path} is not a result of this tool, so it is not replaced")
    if name := find_foreign_file(storage, path):
        raise InputError(
            f"--output {path} holds {name}, which is no part of a result and would be lost; "
            "move it, or name another folder"
        )
    if local and os.path.ismount(path):
        raise InputError(f"--output {path} is a mount point; name a folder inside it")
    if local and not os.access(path, os.W_OK):
        raise InputError(f"--output {path} is read-only, so it is not replaced")


def check_checkpoints_outside(
    path: str, work: str, checkpoint_dir: str | None, spark: "SparkSession | None"
) -> None:
    if checkpoint_dir:
        place = _absolute(checkpoint_dir, spark)
        if _is_within(place, path) or _is_within(place, work):
            raise InputError(
                f"--checkpoint-dir {checkpoint_dir} would be replaced along with --output {path}; "
                "name a folder outside it"
            )


def check_input_outside(path: str, source: Any, spark: "SparkSession | None") -> None:
    for file in _input_files(source, spark):
        if _is_within(file, path):
            raise InputError(f"--output {path} holds the input, {file}, so it is not replaced")


def _input_files(source: Any, spark: "SparkSession | None") -> Iterator[str]:
    if isinstance(source, str | os.PathLike):
        with suppress(InputError):  # reading will report it
            for file in find_files(os.fsdecode(source), spark):
                local = isinstance(file.storage, LocalStorage)
                yield file.storage.absolute(file.path) if local else file.path
        return
    frame = source if hasattr(source, "inputFiles") else getattr(source, "edges", None)
    if frame is not None and hasattr(frame, "inputFiles"):
        for uri in frame.inputFiles():
            yield unquote(uri) if is_remote(uri) else _absolute(unquote(uri), None)


def _absolute(location: str, spark: "SparkSession | None") -> str:
    storage, path = locate(location, spark)
    return storage.absolute(path)


def _is_within(path: str, folder: str) -> bool:
    return path == folder or path.startswith((f"{folder}/", folder + os.sep))
