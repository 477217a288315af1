"""The `lbh` command. Subcommands import their heavy parts only when they run."""

import argparse
import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from lbh_spark.cli import detect, evaluate, explain, export, generate, history, inspect, report
from lbh_spark.cli.display import json_line
from lbh_spark.cli.signals import ignore_sigterm, stop_on_sigterm
from lbh_spark.errors import InputError, RunError, redact_credentials
from lbh_spark.version import __version__

_COMMANDS = (detect, inspect, report, explain, export, history, evaluate, generate)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="lbh", description="Find overlapping communities.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"lbh {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name, summary = module.__name__.rpartition(".")[2], module.__doc__
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    parsed = argparse.Namespace()
    try:
        parser.parse_args(arguments, parsed)
        parsed.execute(parsed)
    except InputError as error:
        return _fail(parsed, 2, str(error))
    except RunError as error:
        return _fail(parsed, 1, str(error))
    except KeyboardInterrupt as stop:
        return _fail(parsed, 1, f"stopped by {stop}" if stop.args else "interrupted")
    except MemoryError:
        return _fail(parsed, 1, "out of memory; lbh detect --dry-run estimates what is needed")
    except Exception:
        return _fail(parsed, 1, redact_credentials(f"unexpected failure\n{traceback.format_exc()}"))
    return 0


def _fail(parsed: argparse.Namespace, status: int, message: str) -> int:
    ignore_sigterm()
    as_json = getattr(parsed, "log_format", None) == "json"
    line = json_line("error", message, event="failed", status=status)
    print(line if as_json else f"lbh: error: {message}", file=sys.stderr)
    return status


def run(arguments: Sequence[str] | None = None) -> NoReturn:
    # Importing Numba and scikit-learn makes many objects and no garbage. Collecting during the
    # imports and again at exit would take a fifth of a small run.
    gc.set_threshold(200_000)
    # With an allocator of its own, Arrow cannot use the memory that NumPy has freed.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    stop_on_sigterm()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # schedulers often run in ASCII locales
    status = main(arguments)
    ignore_sigterm()
    gc.freeze()
    sys.exit(status)
