"""Signs, in a table's first rows, that its columns are not what they were taken for."""

import re
from collections.abc import Sequence
from typing import Any

from lbh_spark.errors import InputError
from lbh_spark.io.read.headings import find_numbered_pairs, fold_name, split_words
from lbh_spark.io.read.rows.numbers import is_number

Rows = Sequence[Sequence[Any]]

_FEWEST_ROWS, _FEWEST_NODES, _WIDE = 20, 5, 5
# Seconds since 1970, or finer, from 2001 on; or a date or a time of day.
_TIME = re.compile(
    r"1[0-9]{9}([0-9]{3}){0,3}(\.[0-9]*)?|[0-9]{1,4}([-/:])[0-9]{1,2}\3[0-9]{1,4}\b.*"
)
_SIGNED_WORDS = {"weight", "sign", "score", "rating", "correlation", "corr", "r", "rho", "value"}
_ID_SPACE_WORDS = {"dataset", "table", "source", "system", "type", "kind", "layer", "namespace"}
# The share of negative weights at which ignoring them gives another graph.
MUCH_NEGATIVE = 0.05


def list_cells(rows: Rows, column: int) -> list[str]:
    return [str(row[column]) for row in rows if column < len(row) and row[column] is not None]


def measure_sharing(one: set[str], other: set[str]) -> float:
    return len(one & other) / max(len(one), len(other), 1)


def check_first_columns(origin: str, rows: Rows, free: Sequence[int]) -> str:
    """Refuse the first two of the `free` columns as ends, if plainly they are not.

    If one of them may hold layers, return the refusal, for the whole graph to confirm.
    """
    if len(rows) < _FEWEST_ROWS or len(free) < 3:
        return ""
    first, second, third = ({*list_cells(rows, column)} for column in free[:3])
    if not _are_alike(second, third) and not _are_alike(first, third):
        return ""

    def advise(column: int, what: str) -> str:
        source, target = (free[at] + 1 for at in range(3) if at != column)
        return (
            f"{origin}: column {free[column] + 1} looks like {what}, not like nodes; if so, give "
            f"--source-column {source} --target-column {target}, and otherwise "
            f"--source-column {free[0] + 1} --target-column {free[1] + 1}"
        )

    varied = min(len(second), len(third)) > 2 * _FEWEST_NODES
    apart = measure_sharing(first, second | third) < 0.1 and measure_sharing(second, third) > 0.25
    if _are_alike(second, third) and (_are_times(first) or (apart and varied)):
        raise InputError(advise(0, "times or labels"))
    for column, (own, other) in enumerate(((first, second), (second, first))):
        if 3 * len(own) <= len(third) and _are_alike(other, third):
            return advise(column, "layers or kinds")
    return ""


def _are_times(values: set[str]) -> bool:
    return all(map(_TIME.fullmatch, values))


def _are_alike(near: set[str], far: set[str]) -> bool:
    """Tell whether `far` could be the other end of `near`: as varied, and of the same kind."""
    if len(far) < max(_FEWEST_NODES, len(near) / 2) or _are_times(far) or _are_times(near):
        return False
    numeric = [all(map(is_number, own)) for own in (near, far)]
    if all(numeric):
        return not any(float(cell) % 1 for cell in near | far)
    return not any(numeric)


def check_neighbour_table(origin: str, rows: Rows, width: int) -> None:
    """Refuse a table in which each row is another node, followed by several of one range."""
    cells = [list_cells(rows, column) for column in range(width)]
    if width < _WIDE or len(rows) < _FEWEST_ROWS or len({*cells[0]}) < len(rows):
        return
    if not all(own and all(map(str.isdecimal, own)) for own in cells):
        return
    largest = [max(map(int, own)) for own in cells[1:]]
    distinct = sum(len({*row[1:]}) == len(row) - 1 for row in rows) >= 0.9 * len(rows)
    if distinct and max(largest) < 2 * min(largest):
        raise InputError(
            f"{origin}: each row looks like a node and its {width - 1} neighbours; give "
            "--input-format adjacency-list, or else --source-column and --target-column"
        )


def check_id_spaces(
    origin: str, names: Sequence[str], ends: Sequence[int], rows: Rows
) -> list[str]:
    """Refuse ends whose ids recur in several of the sources that other columns name; or note it."""
    for spaces in find_id_spaces(names, ends):
        source, target = (f"{names[at]},{names[end]}" for at, end in zip(spaces, ends, strict=True))
        flags = f"--source-column {source} --target-column {target}"
        pairs = {
            (str(row[end]), str(row[at]))
            for row in rows
            for at, end in zip(spaces, ends, strict=True)
            if max(at, end) < len(row)
        }
        if len({id for id, _ in pairs}) < len(pairs):
            raise InputError(
                f"{origin}: the same id appears with several values of {names[spaces[0]]!r}. "
                f"To keep them apart, give {flags}; to join them, name the ids' columns alone"
            )
        return [f"equal ids are one node; if they are not, give {flags}"]
    return []


def find_id_spaces(names: Sequence[str], ends: Sequence[int]) -> list[tuple[int, int]]:
    return [
        pair
        for pair in find_numbered_pairs(names)
        if not {*pair} & {*ends} and _ID_SPACE_WORDS & {*split_words(names[pair[0]])}
    ]


def find_likely_weight(names: Sequence[str] | None, ignored: Sequence[int]) -> int | None:
    if names is None:
        return ignored[0] if ignored else None
    named = (
        at for at in ignored if _SIGNED_WORDS & {*split_words(names[at]), fold_name(names[at])}
    )
    return next(named, None)


def note_negatives(negative: int, total: int, what: str) -> list[str]:
    """Return a note if weights that were not asked for are often negative."""
    if not negative or negative < MUCH_NEGATIVE * total:
        return []
    return [
        f"{what} is often negative, and such a pair was taken for an edge like any other; "
        "with --weight-column it would be left out"
    ]


def is_negative(value: Any) -> bool:
    text = str(value).strip().replace(",", ".", 1)
    return is_number(text) and float(text) < 0
