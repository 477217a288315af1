"""Declare a parameter once; flags, config files, the API and the docs all derive from it."""

import dataclasses
import difflib
import math
import numbers
import os
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from lbh_spark.errors import InputError

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: type
    default: Any
    help: str
    choices: tuple[Any, ...] = ()
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    methods: tuple[str, ...] = ()  # the methods that use it; empty if all do

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    def applies_to(self, method: str) -> bool:
        return not self.methods or method in self.methods

    def validate(self, value: Any) -> Any:
        """Return the value as a plain Python one, or raise InputError naming the flag."""
        if value is None and self.default is None:
            return None
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        accepted = {int: numbers.Integral, float: numbers.Real}.get(self.kind, self.kind)
        if not isinstance(value, accepted) or isinstance(value, bool) != (self.kind is bool):
            raise self._error(_KINDS[self.kind], value)
        value = self.kind(value)
        if self.kind is float and not math.isfinite(value):
            raise self._error("a finite number", value)
        if self.choices and value not in self.choices:
            raise self._error("one of " + ", ".join(map(str, self.choices)), value)
        if self.at_least is not None and value < self.at_least:
            raise self._error(f"at least {self.at_least}", value)
        if self.above is not None and value <= self.above:
            raise self._error(f"above {self.above}", value)
        if self.at_most is not None and value > self.at_most:
            raise self._error(f"at most {self.at_most}", value)
        if self.below is not None and value >= self.below:
            raise self._error(f"below {self.below}", value)
        return value

    def _error(self, wanted: str, value: Any) -> InputError:
        return InputError(f"{self.flag} must be {wanted}, not {value!r}")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def parameter(default: Any, help: str, **limits: Any) -> Any:
    """Declare a field with Parameter's `limits`. A default of None is worked out at run time."""
    return dataclasses.field(default=default, metadata={"help": help, **limits})


def parameters_of(options: type) -> tuple[Parameter, ...]:
    hints = typing.get_type_hints(options)
    kinds = {name: (typing.get_args(hint) or (hint,))[0] for name, hint in hints.items()}
    return tuple(
        Parameter(field.name, kinds[field.name], field.default, **field.metadata)
        for field in dataclasses.fields(options)
    )


@dataclass(frozen=True)
class Options:
    """A group of parameters, checked when it is made."""

    def __post_init__(self) -> None:
        for declared in parameters_of(type(self)):
            object.__setattr__(self, declared.name, declared.validate(getattr(self, declared.name)))

    @classmethod
    def check_each(cls, values: Mapping[str, Any]) -> None:
        """Refuse unknown names and values out of range, without asking how they combine."""
        known = {declared.name: declared for declared in parameters_of(cls)}
        for name, value in values.items():
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"; did you mean {close[0]!r}?" if close else ""
                raise InputError(f"unknown parameter {name!r}{hint}")
            known[name].validate(value)

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        cls.check_each(values)
        return cls(**values)

    def values_of(self, group: type) -> dict[str, Any]:
        """Return the values of the parameters that `group`, a base class, declares."""
        return {declared.name: getattr(self, declared.name) for declared in parameters_of(group)}
