"""The single file that `lbh report` or `lbh export` makes from a result folder."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lbh_spark.cli.display import show_progress
from lbh_spark.config.nodes import NodeOptions
from lbh_spark.errors import InputError, RunError, redact_credentials

if TYPE_CHECKING:
    from pyarrow import Table

Renderer = Callable[[dict[str, "Table"], dict[str, Any]], bytes]


def write_file(
    result: str, output: str, overwrite: bool, render: Renderer, options: NodeOptions
) -> None:
    """Write what `render` makes of the result to `output`, whole or not at all."""
    from lbh_spark.io.results.folder.contents import RESULT_FILES
    from lbh_spark.io.results.loader import load_result
    from lbh_spark.io.results.reinterpreting import reinterpret
    from lbh_spark.io.storage import locate
    from lbh_spark.io.storage.sessions import session_for_files

    if not output:
        raise InputError("--output must name a file")
    with session_for_files(result, output, *filter(None, [options.nodes])) as spark:
        storage, path = locate(output, spark)
        entry = storage.entry(path)
        if entry and entry.is_folder:
            raise InputError(f"--output {output} is a folder; name a file")
        if entry and not overwrite:
            raise InputError(f"--output {output} exists; add --overwrite to replace it")
        home, folder = locate(result, spark)
        inside = storage.absolute(path).removeprefix(f"{home.absolute(folder)}/")
        replaceable = inside in (storage.absolute(path), "report.html")
        if entry and not replaceable and RESULT_FILES.fullmatch(inside):
            raise InputError(f"--output {output} is part of the result itself")
        with show_progress():
            content = render(*reinterpret(*load_result(result, spark), options, spark))
        try:
            storage.write(path, content)
        except OSError as error:
            unusable = isinstance(error, PermissionError | NotADirectoryError | FileExistsError)
            kind = InputError if unusable else RunError
            raise kind(f"--output {output} cannot be written: {error.strerror or error}") from None
    print(f"Wrote {redact_credentials(output)} ({-(-len(content) // 1000):,} kB).")
