"""Flags made from declared parameters."""

import argparse
from typing import Any

from lbh_spark.config.declare import parameters_of


def add_flags(parser: argparse.ArgumentParser, options: type) -> None:
    """Add a flag for each parameter. One not given stays unset, so a config file can set it."""
    group = parser.add_argument_group(options.__doc__)
    for declared in parameters_of(options):
        settings: dict[str, Any] = {"default": argparse.SUPPRESS}
        text = declared.help.replace("`", "").replace("%", "%%")
        if declared.kind is bool:
            settings["action"] = argparse.BooleanOptionalAction
        else:
            choices = "|".join(map(str, declared.choices))
            settings["metavar"] = choices or {int: "N", float: "X", str: "TEXT"}[declared.kind]
            settings["type"] = declared.kind
            text += "" if declared.default is None else f" (default: {declared.default})"
        if declared.methods:
            text += f" [{', '.join(declared.methods)}]"
        group.add_argument(declared.flag, help=text, **settings)


def given_values(parsed: argparse.Namespace, options: type) -> dict[str, Any]:
    names = (declared.name for declared in parameters_of(options))
    return {name: getattr(parsed, name) for name in names if name in parsed}
