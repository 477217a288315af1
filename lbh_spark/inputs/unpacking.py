"""Archives, workbooks and pipes as plain files, in a temporary folder."""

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
from lbh_spark.inputs.files import STANDARD_INPUT, File
from lbh_spark.inputs.workbooks import write_sheet
from lbh_spark.storage import explained
from lbh_spark.storage.heads import HEAD_SIZE, side_by_side

_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_TAR = re.compile(rb"(?s).{257}ustar(\x00|  \x00)")
_MOST_MEMBERS = 100_000
_HIDDEN = re.compile(r"(^|/)(\.[^/.]|_[^/=]*(/|$))")
_ABOUT = re.compile(r"(?i)(readme|licen[cs]e|copying|meta\.|ent\.|rel\.).*|.*\.(md|pdf|html?|bib)")
# Where some members have such a name, the others are descriptions or tables of nodes.
_GRAPHS = (
    re.compile(r"out\..*"),
    re.compile(r"(?i).*\.(gml|graphml|gexf|net|mtx|sif)(\.gz)?"),
    re.compile(r"(?i).*(edge|link|ungraph).*"),
)


@contextmanager
def unpacked(files: list[File], notes: list[str]) -> Iterator[list[File]]:
    """The files, with each container replaced by what it holds."""
    with ExitStack() as held:

        @cache
        def folder() -> str:
            return held.enter_context(tempfile.TemporaryDirectory(prefix="lbh-"))

        unpacker = _Unpacker(lambda: os.path.join(folder(), secrets.token_hex(8)), notes)
        if files[1:]:
            folder()  # before threads ask for it
            files = side_by_side(unpacker.with_head, files)
        yield [plain for file in files for plain in unpacker.plain(file)]


class _Unpacker:
    def __init__(self, new_path: Callable[[], str], notes: list[str]) -> None:
        self._new_path, self._notes = new_path, notes

    def plain(self, file: File, nested: bool = False) -> list[File]:
        try:
            return self._plain(self._repeatable(file), nested)
        except (zipfile.BadZipFile, tarfile.TarError, NotImplementedError) as error:
            raise InputError(f"{file.path}: the archive is damaged or truncated: {error}") from None
        except OSError as error:
            raise explained(f"{file.path} cannot be unpacked", error) from None

    def with_head(self, file: File) -> File:
        if file.size == 0:  # perhaps a pipe
            return file
        with file.raw() as stream, open(path := self._new_path(), "wb") as copy:
            copy.write(stream.read(HEAD_SIZE))
        return replace(file, head=path)

    def _repeatable(self, file: File) -> File:
        """A pipe gives its bytes once, and a file's start is read more than once."""
        if file.path == STANDARD_INPUT:
            return self._copied(file, "standard input", sys.stdin.buffer)
        if file.size == 0 and os.path.exists(file.path) and not os.path.isfile(file.path):
            with file.raw() as stream:
                return self._copied(file, file.path, stream)
        return file

    def _plain(self, file: File, nested: bool) -> list[File]:
        start = file.start(512)
        if file.compression and start.startswith(
            (_ZIP, _OLD_EXCEL, _PARQUET)
        ):  # these need to seek
            with file.open() as stream:
                file = self._copied(file, file.path, stream)
        if start.startswith(_OLD_EXCEL):
            return [self._sheet(file, old=True)]
        if start.startswith(_ZIP):
            with file.raw() as stream, zipfile.ZipFile(stream) as archive:
                # No member gives more bytes than it declares.
                file.check_unpacked(sum(member.file_size for member in archive.infolist()))
                if "xl/workbook.xml" in archive.namelist():
                    return [self._sheet(file, old=False)]
                return self._chosen(file, self._unzipped(file, archive), nested)
        return self._chosen(file, self._untarred(file), nested) if _TAR.match(start) else [file]

    def _unzipped(self, file: File, archive: zipfile.ZipFile) -> Iterator[File]:
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise InputError(f"{file.path} has a password; unpack it yourself")
            if not member.is_dir():
                with archive.open(member) as stream:
                    yield self._copied(file, f"{file.path}/{member.filename}", stream)

    def _untarred(self, file: File) -> Iterator[File]:
        total = 0
        with file.open() as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for member in archive:
                file.check_unpacked(total := total + member.size)
                if member.isfile() and (content := archive.extractfile(member)):
                    yield self._copied(file, f"{file.path}/{member.name}", content)
                elif not member.isdir():
                    self._notes.append(f"{file.path}: left out {member.name!r}, which is no file")
            while stream.read(1 << 20):  # a checksum lies at the very end
                pass

    def _chosen(self, archive: File, members: Iterator[File], nested: bool) -> list[File]:
        if nested:
            raise InputError(f"{archive.path} is an archive inside another; unpack it yourself")
        visible = []
        for count, member in enumerate(members):
            if count == _MOST_MEMBERS:
                raise InputError(f"{archive.path} has over {count:,} members; unpack it yourself")
            if not _HIDDEN.search(member.path.removeprefix(archive.path)):
                visible.append(member)
        chosen = [member for member in visible if not _ABOUT.fullmatch(_name(member))]
        for kind in _GRAPHS:
            if graphs := [member for member in chosen if kind.fullmatch(_name(member))]:
                chosen = graphs
                break
        if not chosen:
            raise InputError(f"{archive.path} holds no file of edges")
        if others := sorted({*map(_name, visible)} - {*map(_name, chosen)}):
            self._notes.append(f"{archive.path}: left out {', '.join(map(repr, others[:10]))}")
        return [plain for member in chosen for plain in self.plain(member, nested=True)]

    def _sheet(self, workbook: File, old: bool) -> File:
        self._notes += write_sheet(workbook, path := self._new_path(), old)
        return File(workbook.storage, workbook.path, os.path.getsize(path), path)

    def _copied(self, origin: File, name: str, stream: IO[bytes]) -> File:
        """Under a name of our own, so a member's name never becomes a path."""
        with open(path := self._new_path(), "wb") as copy:
            shutil.copyfileobj(stream, copy, 1 << 20)
        return File(origin.storage, name, os.path.getsize(path), path)


def _name(file: File) -> str:
    return os.path.basename(file.path)
