"""Files, wherever they are: on the driver's disk or behind Hadoop's file system layer."""

import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from lbh_spark.errors import InputError
from lbh_spark.io.storage.base import Entry, Storage, explain_os_error
from lbh_spark.io.storage.hadoop import HadoopStorage, default_file_system
from lbh_spark.io.storage.local import LocalStorage
from lbh_spark.runtime.spark.frames import is_connect

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

__all__ = [
    "Entry",
    "LocalStorage",
    "Storage",
    "explain_os_error",
    "file_uri",
    "is_remote",
    "locate",
]


def is_remote(location: str) -> bool:
    return re.match(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]+:/", location) is not None


def file_uri(path: str) -> str:
    """Return the URI of an absolute path, unescaped, as Hadoop and `locate` read it."""
    if os.sep == "/":
        return f"file://{path}"
    slashed = path.replace(os.sep, "/")
    return f"file://{slashed}" if slashed.startswith("/") else f"file:///{slashed}"


def locate(location: str, spark: "SparkSession | None") -> tuple[Storage, str]:
    """Return the storage that holds a path or URI, and the path within it.

    As in Spark, a path with no scheme is on the session's default file system.
    """
    if location.startswith("file:/"):
        return LocalStorage(), _parse_file_uri(location)
    if is_remote(location):
        spark = spark or _active_session(location)
    elif spark is None or is_connect(spark) or not is_remote(default_file_system(spark)):
        return LocalStorage(), os.path.expanduser(location)
    if is_connect(spark):
        raise InputError(
            f"{location}: a Spark Connect client cannot list, lock or rename on the server's file "
            "systems. Read the edges as table:NAME or as a DataFrame, name a local folder "
            "for the result, and store it with to_spark().write"
        )
    try:
        storage = HadoopStorage(spark, location)
        return storage, storage.absolute(location)
    except OSError as error:
        raise explain_os_error(f"{location} cannot be reached", error) from None


def _parse_file_uri(location: str) -> str:
    """Parse a file URI as Hadoop does, keeping `?`, `#` and `%`. `Path.as_uri()` works too."""
    path = location.removeprefix("file:")
    if path.startswith("//"):
        host, slash, rest = path[2:].partition("/")
        if host not in ("", "localhost"):
            raise InputError(f"{location} names the host {host!r}; write file:///{path[2:]}")
        path = slash + rest
    if os.sep != "/" and re.match("/[A-Za-z]:", path):
        path = path[1:]
    decoded = unquote(path, errors="surrogateescape")
    if decoded == path or quote(decoded, errors="surrogateescape") != path:
        return path
    literal = os.path.lexists(path) or _count_missing_names(path) < _count_missing_names(decoded)
    return path if literal else decoded


def _count_missing_names(path: str) -> int:
    return sum(not os.path.lexists(place) for place in (Path(path), *Path(path).parents))


def _active_session(location: str) -> "SparkSession":
    sql = sys.modules.get("pyspark.sql")
    if sql and (session := sql.SparkSession.getActiveSession()):
        return session
    raise InputError(
        f"{location} is reached through Spark, which is not running; give a local path. "
        "lbh detect starts Spark itself if it finds Java 17 or later"
    )
