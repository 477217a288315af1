"""The errors a user is meant to read: one message, no traceback."""

from lbh_spark.errors.redaction import redacted


class _Readable(Exception):
    def __init__(self, message: str) -> None:
        super().__init__(redacted(message))


class InputError(_Readable, ValueError):
    """Bad input or arguments. The message names the file and line, or the flag. Exit status 2."""


class RunError(_Readable, RuntimeError):
    """The surroundings failed in a way the message explains. Exit status 1."""
