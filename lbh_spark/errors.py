"""The errors a user is meant to read: one message, with no traceback and no credentials."""

import re
from collections.abc import Iterable

_HIDDEN = "***"
# Everything between :// and the last @, if it has a password. Secret keys may hold a slash.
_USER_INFO = re.compile(r"(?<=://)[^\s/:@]*:\S*(?=@)")
_SIGNED = re.compile(
    r"(?i)([?&;][\w.-]*(?:sig|signature|token|secret|password|pwd|key|keyid|credential)=)[^\s&;]+"
)
_SECRET_SETTING = re.compile(r"(?i)secret|password|token|credential|access[._]?key|account[._]key")
# Shorter values are switches or counts, and hiding those would garble a message.
_SHORTEST_SECRET = 6


def redact_credentials(text: str, settings: Iterable[tuple[str, str]] = ()) -> str:
    """The text without the credentials in its URIs, or the values of secret Spark settings."""
    for name, value in settings:
        if _SECRET_SETTING.search(name) and len(value) >= _SHORTEST_SECRET:
            text = text.replace(value, _HIDDEN)
    return _SIGNED.sub(rf"\1{_HIDDEN}", _USER_INFO.sub(_HIDDEN, text))


class _Readable(Exception):
    def __init__(self, message: str) -> None:
        super().__init__(redact_credentials(message))


class InputError(_Readable, ValueError):
    """Bad input or arguments. The message names the file and line, or the flag. Exit status 2."""


class RunError(_Readable, RuntimeError):
    """The surroundings failed in a way the message explains. Exit status 1."""
