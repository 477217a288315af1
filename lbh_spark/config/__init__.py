"""Every parameter of a run."""

import os
import tomllib
from dataclasses import dataclass
from typing import Any

from lbh_spark.config.method import MethodOptions
from lbh_spark.config.nodes import NodeOptions
from lbh_spark.config.reading import ReadOptions
from lbh_spark.config.running import RunOptions
from lbh_spark.errors import InputError

GROUPS = (RunOptions, MethodOptions, ReadOptions, NodeOptions)


@dataclass(frozen=True)
class Config(NodeOptions, ReadOptions, MethodOptions, RunOptions):
    @classmethod
    def load(cls, file: str | os.PathLike[str] | None, overrides: dict[str, Any]) -> "Config":
        """Build a Config from the defaults, then the TOML file, then `overrides`."""
        if file is None:
            return cls.from_values(overrides)
        values = _read_toml(os.fspath(file))
        try:
            cls.check_each(values)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        return cls.from_values(values | overrides)


def _read_toml(path: str) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            data = file.read()
        utf16 = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        table = tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"--config {path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    values = {key.replace("-", "_"): value for key, value in table.items()}
    if len(values) < len(table):
        raise InputError(f"{path} sets a parameter twice, once with - and once with _")
    return values
