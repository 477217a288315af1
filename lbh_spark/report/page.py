"""The report: one HTML file that holds its style, its scripts and its data."""

import base64
import gzip
import json
from importlib.resources import files
from string import Template
from typing import Any

import pyarrow as pa

from lbh_spark.report.content import Content

# Bytes of data, which leaves the page under 10 MB.
_MOST_BYTES = 9_000_000
# Bytes of data before compression. More would make the page slow to open.
_MOST_UNCOMPRESSED = 40_000_000
_MOST_MEMBERSHIPS = 1_500_000
_SCRIPTS = (
    "elements",
    "charts",
    "level",
    "map",
    "layout",
    "address",
    "explorer",
    "community",
    "changes",
    "main",
)


def render_page(tables: dict[str, pa.Table], run: dict[str, Any]) -> bytes:
    content, memberships = Content(tables, run), _MOST_MEMBERSHIPS
    while True:
        plain = json.dumps(content.to_data(memberships), separators=(",", ":")).encode()
        # As base64, no name can be taken for markup.
        data = base64.b64encode(gzip.compress(plain, 4, mtime=0))
        excess = max(len(data) / _MOST_BYTES, len(plain) / _MOST_UNCOMPRESSED)
        if excess <= 1 or (memberships == 0 and not content.drop_finest()):
            break
        memberships = int(0.7 * memberships / excess)
    script = "\n".join(_read_asset(f"{name}.js") for name in _SCRIPTS)
    parts = {"style": _read_asset("style.css"), "script": script, "data": data.decode()}
    return Template(_read_asset("page.html")).substitute(parts).encode()


def _read_asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text("utf-8")
