"""Arguments that are as long as the graph, of which each region's task gets only its own share.

The four functions here wrap such a value. Their return type is what the task receives, so that
mypy checks each call against the task's signature.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

Value = TypeVar("Value")
Arguments = dict[str, Any]


class PerRegion:
    """A value that differs from one region's task to the next."""


@dataclass(frozen=True)
class WithHalo(PerRegion):
    values: Any


@dataclass(frozen=True)
class OwnPart(PerRegion):
    values: Any


@dataclass(frozen=True)
class Scattered(PerRegion):
    items: Sequence[Any]


@dataclass(frozen=True)
class Retained:
    value: Any


def with_halo(values: Value) -> Value:
    """Give a task a copy of the entries of its own nodes, followed by those of its halo.

    In the result of a step, it wraps entries of the task's own nodes for a later round.
    """
    return cast(Value, WithHalo(values))


def own_part(values: Value) -> Value:
    """Give a task the entries of its own nodes."""
    return cast(Value, OwnPart(values))


def scatter(items: Sequence[Value]) -> Value:
    """Give item r to the task of region r."""
    return cast(Value, Scattered(items))


def retain(value: Value) -> Value:
    """In the result of a step, keep a value for the same region's task in a later round."""
    return cast(Value, Retained(value))


def replace_wrapped(arguments: Arguments, replace: Callable[[Any], Any]) -> Arguments:
    """Apply `replace` to each wrapped argument, and to each wrapped item of a list or tuple."""

    def visit(value: Any) -> Any:
        if isinstance(value, list | tuple) and any(isinstance(item, PerRegion) for item in value):
            return getattr(value, "_make", list)(map(visit, value))
        return replace(value) if isinstance(value, PerRegion) else value

    return {name: visit(value) for name, value in arguments.items()}
