"""Making one file from a result folder."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lbh_spark.errors import InputError, RunError
from lbh_spark.errors.redaction import redacted

if TYPE_CHECKING:
    from pyarrow import Table

Maker = Callable[[dict[str, "Table"], dict[str, Any]], bytes]


def save(result: str, output: str, overwrite: bool, make: Maker) -> None:
    """The file appears whole or not at all."""
    from lbh_spark.results.load import load_result
    from lbh_spark.storage import locate
    from lbh_spark.storage.sessions import session_for_files

    if not output:
        raise InputError("--output must name a file")
    with session_for_files(result, output) as spark:
        storage, path = locate(output, spark)
        entry = storage.entry(path)
        if entry and entry.is_folder:
            raise InputError(f"--output {output} is a folder; name a file")
        if entry and not overwrite:
            raise InputError(f"--output {output} exists; add --overwrite to replace it")
        home, folder = locate(result, spark)
        inside = storage.absolute(path).removeprefix(f"{home.absolute(folder)}/")
        if entry and inside not in (storage.absolute(path), "report.html") and _is_own(inside):
            raise InputError(f"--output {output} is part of the result itself")
        content = make(*load_result(result, spark))
        try:
            storage.write(path, content)
        except OSError as error:
            unusable = isinstance(error, PermissionError | NotADirectoryError | FileExistsError)
            kind = InputError if unusable else RunError
            raise kind(f"--output {output} cannot be written: {error.strerror or error}") from None
    print(f"Wrote {redacted(output)} ({-(-len(content) // 1000):,} kB).")


def _is_own(name: str) -> bool:
    from lbh_spark.results.folder.contents import OWN

    return OWN.fullmatch(name) is not None
