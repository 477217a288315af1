"""Keeping credentials out of messages and of run.json."""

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


def redacted(text: str, settings: Iterable[tuple[str, str]] = ()) -> str:
    """The text without the credentials in its URIs, or the values of secret Spark settings."""
    for name, value in settings:
        if _SECRET_SETTING.search(name) and len(value) >= _SHORTEST_SECRET:
            text = text.replace(value, _HIDDEN)
    return _SIGNED.sub(rf"\1{_HIDDEN}", _USER_INFO.sub(_HIDDEN, text))
