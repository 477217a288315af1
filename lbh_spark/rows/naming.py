"""When two spellings are one node, and when one spelling is two."""

import re
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.core.buffers import strings_of
from lbh_spark.rows.edges import Edges, own_labels
from lbh_spark.rows.numbers import integers_of

_REWRITTEN = re.compile(
    r"-?(0|[1-9][0-9]{0,18})(?=[.,eE])(\.[0-9]{1,30}|,00?)?([eE]\+?[0-9]{1,2})?"
)
# A spreadsheet shows a long id in six digits, and saves what it shows.
_ROUNDED = re.compile(r"-?[0-9]\.[0-9]{4,5}[eE]\+?1[1-8]")
SIDES = ("source:", "target:")


class Wholeness(NamedTuple):
    """Of rows whose names are all whole numbers, however they are written."""

    edges: Edges  # by number
    notes: tuple[str, ...]


def as_whole_numbers(edges: Edges) -> Wholeness | None:
    """`1.0` and `1e+05` are what pandas, R and spreadsheets make of 1 and 100000."""
    if edges.labels is None:
        return Wholeness(edges, ())
    used = np.zeros(len(edges.labels), bool)
    used[edges.ends] = True
    values, canonical = integers_of(edges.labels)
    notes = set()
    for at in np.flatnonzero(used & ~canonical):
        text = edges.labels[at].as_py()
        number = whole_number(text)
        if number is None:
            return None
        values[at] = number
        notes.add("names written like 1.0 or 1e+05 were read as whole numbers")
        if _ROUNDED.fullmatch(text):
            notes.add("names like 1.23457E+11 look rounded, so different nodes may have become one")
    return Wholeness(replace(edges, ends=values[edges.ends], labels=None), tuple(sorted(notes)))


def whole_number(text: str) -> int | None:
    """The 64-bit integer that this spells, if any."""
    if not (_REWRITTEN.fullmatch(text) or re.fullmatch("0|-?[1-9][0-9]{0,18}", text)):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if abs(number) < 2**63 and number == int(number) else None


def sided(down: Iterable[str], across: Iterable[str], apart: bool) -> frozenset[str]:
    """The nodes that a matrix's rows and columns stand for."""
    first, second = SIDES if apart else ("", "")
    return frozenset([*(first + name for name in down), *(second + name for name in across)])


def with_sides(edges: Edges) -> Edges:
    """Each name after the side that it is on."""
    from pyarrow import compute

    ends, labels = own_labels(edges)
    *sides, nothing = strings_of([*SIDES, ""])
    both = [compute.binary_join_element_wise(side, labels, nothing) for side in sides]
    ends = ends + np.array([0, len(labels)], np.int32)
    return replace(edges, ends=ends, labels=pa.concat_arrays(both))


SIDES_NOTE = f"the two ends are different kinds of node, named {SIDES[0]}ID and {SIDES[1]}ID"
