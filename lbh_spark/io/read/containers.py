"""Archives, workbooks and pipes, copied into a temporary folder as plain files."""

import os
import re
import secrets
import shutil
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from typing import IO

from lbh_spark.errors import InputError
from lbh_spark.io.read.files import STANDARD_INPUT, File
from lbh_spark.io.read.workbooks import write_sheet
from lbh_spark.io.storage import explain_os_error
from lbh_spark.io.storage.heads import HEAD_SIZE, fetch_concurrently

ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_TAR = re.compile(rb"(?s).{257}ustar(\x00|  \x00)")
_MOST_MEMBERS = 100_000
_HIDDEN = re.compile(r"(^|/)(\.[^/.]|_[^/=]*(/|$))")
_DOCS = re.compile(r"(?i)(readme|licen[cs]e|copying|meta\.|ent\.|rel\.).*|.*\.(md|pdf|html?|bib)")
# Where some members have such a name, the others are descriptions or tables of nodes.
_GRAPHS = (
    re.compile(r"out\..*"),
    re.compile(r"(?i).*\.(gml|graphml|gexf|net|mtx|sif|npz)(\.gz)?"),
    re.compile(r"(?i).*(edge|link|ungraph).*"),
)
_NODES = re.compile(r"(?i).*(node|vert|attribute).*")
_EDGES = re.compile(r"(?i).*(edge|link|relation|connection).*")


@contextmanager
def extract_containers(
    files: list[File], notes: list[str], of_nodes: bool = False
) -> Iterator[list[File]]:
    """Yield the files, with each archive, workbook or pipe replaced by what it holds."""
    with ExitStack() as cleanup:

        @cache
        def get_folder() -> str:
            return cleanup.enter_context(tempfile.TemporaryDirectory(prefix="lbh-"))

        extractor = _Extractor(
            lambda: os.path.join(get_folder(), secrets.token_hex(8)), notes, of_nodes
        )
        if files[1:]:
            get_folder()  # before threads ask for it
            files = fetch_concurrently(extractor.cache_head, files)
        yield [plain for file in files for plain in extractor.extract(file)]


class _Extractor:
    def __init__(self, new_path: Callable[[], str], notes: list[str], of_nodes: bool) -> None:
        self._new_path, self._notes, self._of_nodes = new_path, notes, of_nodes

    def extract(self, file: File, nested: bool = False) -> list[File]:
        try:
            return self._extract(self._buffer_pipe(file), nested)
        except (zipfile.BadZipFile, tarfile.TarError, NotImplementedError) as error:
            raise InputError(f"{file.path}: the archive is damaged or truncated: {error}") from None
        except OSError as error:
            raise explain_os_error(f"{file.path} cannot be unpacked", error) from None

    def cache_head(self, file: File) -> File:
        if file.size == 0:  # perhaps a pipe
            return file
        with file.open_raw() as stream, open(path := self._new_path(), "wb") as copy:
            copy.write(stream.read(HEAD_SIZE))
        return replace(file, head=path)

    def _buffer_pipe(self, file: File) -> File:
        """Copy a pipe to a file: it gives its bytes once, and a file's start is read repeatedly."""
        if file.path == STANDARD_INPUT:
            return self._copy(file, "standard input", sys.stdin.buffer)
        if file.size == 0 and os.path.exists(file.path) and not os.path.isfile(file.path):
            with file.open_raw() as stream:
                return self._copy(file, file.path, stream)
        return file

    def _extract(self, file: File, nested: bool) -> list[File]:
        start = file.read_start(512)
        needs_seeking = start.startswith((ZIP, _OLD_EXCEL, _PARQUET))
        if file.compression and needs_seeking:
            with file.open() as stream:
                file = self._copy(file, file.path, stream)
        if start.startswith(_OLD_EXCEL):
            return [self._extract_sheet(file, is_xls=True)]
        if start.startswith(ZIP):
            with file.open_raw() as stream, zipfile.ZipFile(stream) as archive:
                # No member gives more bytes than it declares.
                file.check_expanded_size(sum(member.file_size for member in archive.infolist()))
                if all(name.endswith(".npy") for name in archive.namelist() or [""]):
                    return [file]
                if "xl/workbook.xml" in archive.namelist():
                    return [self._extract_sheet(file, is_xls=False)]
                return self._choose_members(file, self._unzip(file, archive), nested)
        if _TAR.match(start):
            return self._choose_members(file, self._untar(file), nested)
        return [file]

    def _unzip(self, file: File, archive: zipfile.ZipFile) -> Iterator[File]:
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise InputError(f"{file.path} has a password; unpack it yourself")
            if not member.is_dir():
                with archive.open(member) as stream:
                    yield self._copy(file, f"{file.path}/{member.filename}", stream)

    def _untar(self, file: File) -> Iterator[File]:
        total = 0
        with file.open() as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for member in archive:
                file.check_expanded_size(total := total + member.size)
                if member.isfile() and (content := archive.extractfile(member)):
                    yield self._copy(file, f"{file.path}/{member.name}", content)
                elif not member.isdir():
                    self._notes.append(f"{file.path}: left out {member.name!r}, which is no file")
            while stream.read(1 << 20):  # a checksum lies at the very end
                pass

    def _choose_members(self, archive: File, members: Iterator[File], nested: bool) -> list[File]:
        if nested:
            raise InputError(f"{archive.path} is an archive inside another; unpack it yourself")
        visible = []
        for count, member in enumerate(members):
            if count == _MOST_MEMBERS:
                raise InputError(f"{archive.path} has over {count:,} members; unpack it yourself")
            if not _HIDDEN.search(member.path.removeprefix(archive.path)):
                visible.append(member)
        chosen = [member for member in visible if not _DOCS.fullmatch(_base_name(member))]
        for kind in (_NODES, *_GRAPHS) if self._of_nodes else _GRAPHS:
            if graphs := [member for member in chosen if kind.fullmatch(_base_name(member))]:
                chosen = graphs
                break
        if not chosen:
            raise InputError(f"{archive.path} holds no file of edges")
        if others := sorted({*map(_base_name, visible)} - {*map(_base_name, chosen)}):
            self._notes.append(f"{archive.path}: left out {', '.join(map(repr, others[:10]))}")
        return [plain for member in chosen for plain in self.extract(member, nested=True)]

    def _extract_sheet(self, workbook: File, is_xls: bool) -> File:
        wanted = _NODES if self._of_nodes else _EDGES
        self._notes += write_sheet(workbook, path := self._new_path(), is_xls, wanted)
        return File(workbook.storage, workbook.path, os.path.getsize(path), path)

    def _copy(self, origin: File, name: str, stream: IO[bytes]) -> File:
        """Copy a stream to a path that we choose, so that a member's name never becomes a path."""
        with open(path := self._new_path(), "wb") as copy:
            shutil.copyfileobj(stream, copy, 1 << 20)
        return File(origin.storage, name, os.path.getsize(path), path)


def _base_name(file: File) -> str:
    return os.path.basename(file.path)
