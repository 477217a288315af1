"""Hadoop's file systems, through the session's JVM.

Py4J carries bytes as base64 text, so they pass through temporary files on the driver instead.
"""

import errno
import io
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from lbh_spark.errors import InputError, redact_credentials
from lbh_spark.io.storage.base import Entry, SeekableStream

# Read-ahead doubles between these sizes: sniffing fetches little, and a whole file takes few calls.
_LEAST_READ, _MOST_READ = 1 << 16, 1 << 25
# The errno for each pattern in the first line of a Java exception. Any other failure is EIO.
_ERRNOS = {
    r"^\S*FileNotFoundException(?!.*(Permission denied|No space left))": errno.ENOENT,
    r"^\S*(AccessControl|AccessDenied|Credential\w*)Exception|Permission denied": errno.EACCES,
    r"^\S*(ParentNotDirectory|NotDirectory)Exception": errno.ENOTDIR,
    r"^\S*(IllegalArgument|InvalidPath|UnknownStore)Exception|Illegal file pattern": errno.EINVAL,
    r"^\S*QuotaExceededException|No space left": errno.ENOSPC,
}
_NO_CONNECTOR = "ClassNotFoundException|NoClassDefFoundError|No FileSystem for scheme"


def default_file_system(spark: Any) -> str:
    return str(_hadoop_configuration(spark).get("fs.defaultFS", "file:///"))


def _hadoop_configuration(spark: Any) -> Any:
    """Return Hadoop's configuration as Spark's readers see it, with what `spark.conf` adds."""
    return spark._jsparkSession.sessionState().newHadoopConf()


class HadoopStorage:
    """The file system that holds `location`. Hadoop shares it with Spark, so it stays open."""

    def __init__(self, spark: Any, location: str) -> None:
        self._spark, self._jvm = spark, spark._jvm
        self._path = self._jvm.org.apache.hadoop.fs.Path
        try:
            with self._translate_errors():
                self._system = self._path(location).getFileSystem(_hadoop_configuration(spark))
        except OSError as error:
            if re.search(_NO_CONNECTOR, str(error)):
                raise InputError(self._describe_missing_connector(location, error)) from None
            raise

    def entry(self, path: str) -> Entry | None:
        try:
            with self._translate_errors():
                return _to_entry(self._system.getFileStatus(self._path(path)))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def children(self, folder: str) -> list[Entry]:
        with self._translate_errors():
            return sorted(map(_to_entry, self._system.listStatus(self._path(folder))))

    def glob(self, pattern: str) -> list[Entry]:
        with self._translate_errors():
            return sorted(map(_to_entry, self._system.globStatus(self._path(pattern)) or ()))

    def open(self, path: str) -> BinaryIO:
        with self._translate_errors():
            size = self._system.getFileStatus(self._path(path)).getLen()
            stream = self._system.open(self._path(path))
        return io.BufferedReader(_Reader(self, stream, size))

    def absolute(self, path: str) -> str:
        with self._translate_errors():
            return str(self._system.makeQualified(self._path(path)).toString())

    def upload(self, local: Path, path: str) -> None:
        with self._translate_errors():
            source = self._path(self._jvm.java.io.File(str(local)).toURI())
            self._system.copyFromLocalFile(False, True, source, self._path(path))

    def write(self, path: str, content: bytes) -> None:
        if not content:
            with self._translate_errors():
                self._system.create(self._path(path), True).close()
            return
        staged = f"{path}.{secrets.token_hex(4)}.partial"
        with _scratch_file() as local:
            local.write_bytes(content)
            try:
                self.upload(local, staged)
                self.delete(path)
                self.rename(staged, path)
            except OSError:
                with suppress(OSError):
                    self.delete(staged)
                raise

    def rename(self, path: str, new_path: str) -> None:
        with self._translate_errors():
            source, target = self._path(path), self._path(new_path)
            if self._system.exists(target):  # Hadoop would move it inside
                raise FileExistsError(errno.EEXIST, f"{new_path} exists")
            if not self._system.rename(source, target):
                raise OSError(errno.EIO, f"{path} was not moved to {new_path}")

    def delete(self, path: str) -> None:
        with self._translate_errors():
            target = self._path(path)
            if not self._system.delete(target, True) and self._system.exists(target):
                raise OSError(errno.EIO, f"{path} was not deleted")

    def prune(self, folder: str) -> None:
        with suppress(OSError), self._translate_errors():
            if not self.children(folder):
                self._system.delete(self._path(folder), False)

    def _fetch(self, stream: Any, start: int, count: int) -> bytes:
        with _scratch_file() as local, self._translate_errors():
            stream.seek(start)
            file = self._jvm.java.io.FileOutputStream(str(local))
            with closing(self._jvm.java.io.BufferedOutputStream(file, _LEAST_READ)) as sink:
                self._jvm.org.apache.commons.io.IOUtils.copyLarge(stream, sink, 0, count)
            content = local.read_bytes()
        if len(content) < count:
            raise OSError(errno.EIO, "the file ended early; did it change while it was read?")
        return content

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Raise Java's exceptions as OSError. A lost JVM or a signal is no storage error."""
        from py4j.protocol import Py4JJavaError
        from pyspark.errors.exceptions.captured import CapturedException

        try:
            yield
        except Py4JJavaError as error:
            raise self._to_os_error(error.java_exception.toString()) from None
        except CapturedException as error:
            raise self._to_os_error(f"{type(error).__name__}: {error}") from None

    def _to_os_error(self, message: str) -> OSError:
        line = message.partition("\n")[0]
        number = next((n for pattern, n in _ERRNOS.items() if re.search(pattern, line)), errno.EIO)
        if number != errno.ENOENT:  # `entry` expects ENOENT, and never shows it
            line = redact_credentials(line, self._spark.sparkContext.getConf().getAll())
        return OSError(number, re.sub(r"^(\w+\.)+", "", line))

    def _describe_missing_connector(self, location: str, error: OSError) -> str:
        scheme = location.partition(":")[0]
        if scheme in ("s3", "s3n"):
            return f"{location}: Hadoop knows no {scheme}:// here; write s3a://"
        if "s3a" not in scheme + str(error):
            return f"{location}: Spark lacks its connector; add it with --jars ({error.strerror})"
        version = self._jvm.org.apache.hadoop.util.VersionInfo.getVersion()
        packages = f"--packages org.apache.hadoop:hadoop-aws:{version}"
        return (
            f"{location} needs the hadoop-aws jars: give spark-submit {packages}, "
            f"or set PYSPARK_SUBMIT_ARGS='{packages} pyspark-shell'"
        )


class _Reader(SeekableStream):
    def __init__(self, storage: HadoopStorage, stream: Any, size: int) -> None:
        super().__init__(size)
        self._storage, self._stream = storage, stream
        self._start, self._fetched = 0, memoryview(b"")

    def _read_at(self, offset: int, limit: int) -> bytes | memoryview:
        if offset >= self._size:
            return b""
        end = self._start + len(self._fetched)
        if not self._start <= offset < end:
            ahead = 2 * len(self._fetched) if offset == end else 0
            count = min(max(limit, ahead, _LEAST_READ), _MOST_READ, self._size - offset)
            self._fetched = memoryview(self._storage._fetch(self._stream, offset, count))
            self._start = offset
        return self._fetched[offset - self._start :][:limit]

    def close(self) -> None:
        if not self.closed:
            super().close()
            with self._storage._translate_errors():
                self._stream.close()


def _to_entry(status: Any) -> Entry:
    return Entry(status.getPath().toString(), status.isDirectory(), status.getLen())


@contextmanager
def _scratch_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="lbh-") as folder:
        yield Path(folder, "bytes")
