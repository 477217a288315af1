"""Node names: when two spellings are one node, and when one spelling is two."""

import re
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.io.read.rows.edges import Edges, encode_ends
from lbh_spark.io.read.rows.numbers import parse_integers
from lbh_spark.runtime.arrow import to_string_array

_REWRITTEN = re.compile(
    r"-?(0|[1-9][0-9]{0,18})(?=[.,eE])(\.[0-9]{1,30}|,00?)?([eE]\+?[0-9]{1,2})?"
)
# A spreadsheet shows a long id in six digits, and saves what it shows.
_ROUNDED = re.compile(r"-?[0-9]\.[0-9]{4,5}[eE]\+?1[1-8]")
SIDES = ("source:", "target:")
SIDES_NOTE = f"the two ends are different kinds of node, named {SIDES[0]}ID and {SIDES[1]}ID"


class IntegerEdges(NamedTuple):
    """Rows whose names were all whole numbers, however written, and notes on the conversion."""

    edges: Edges  # without labels
    notes: tuple[str, ...]


def convert_to_integers(edges: Edges) -> IntegerEdges | None:
    """Convert the names to integers, or return None if one is not a whole number.

    pandas, R and spreadsheets write 1 and 100000 as `1.0` and `1e+05`.
    """
    if edges.labels is None:
        return IntegerEdges(edges, ())
    used = np.zeros(len(edges.labels), bool)
    used[edges.ends] = True
    values, canonical = parse_integers(edges.labels)
    notes = set()
    for at in np.flatnonzero(used & ~canonical):
        text = edges.labels[at].as_py()
        number = parse_whole_number(text)
        if number is None:
            return None
        values[at] = number
        notes.add("names written like 1.0 or 1e+05 were read as whole numbers")
        if _ROUNDED.fullmatch(text):
            notes.add("names like 1.23457E+11 look rounded, so different nodes may have become one")
    return IntegerEdges(replace(edges, ends=values[edges.ends], labels=None), tuple(sorted(notes)))


def parse_whole_number(text: str) -> int | None:
    """Return the 64-bit integer that the text spells, if any."""
    if not (_REWRITTEN.fullmatch(text) or re.fullmatch("0|-?[1-9][0-9]{0,18}", text)):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if abs(number) < 2**63 and number == int(number) else None


def name_axes(down: Iterable[str], across: Iterable[str], apart: bool) -> frozenset[str]:
    """Name the nodes of a matrix's rows and columns, with the prefix of their side if `apart`."""
    first, second = SIDES if apart else ("", "")
    return frozenset([*(first + name for name in down), *(second + name for name in across)])


def prefix_sides(edges: Edges) -> Edges:
    """Prefix each name with its side, `source:` or `target:`."""
    from pyarrow import compute

    ends, labels = encode_ends(edges)
    *sides, nothing = to_string_array([*SIDES, ""])
    both = [compute.binary_join_element_wise(side, labels, nothing) for side in sides]
    ends = ends + np.array([0, len(labels)], np.int32)
    return replace(edges, ends=ends, labels=pa.concat_arrays(both))
