"""Which columns hold the two ends and the weight."""

from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from lbh_spark.config.declare import flag_of
from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read import doubts
from lbh_spark.io.read.headings import (
    are_two_kinds,
    find_directed_pairs,
    find_end_pairs,
    fold_name,
    is_key,
    split_words,
)
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.rows.numbers import is_number

_SCORE_WORDS = {"weight", "score", "probability", "prob", "similarity", "distance", "evalue"}
# Columns that say when or where an edge was seen.
_NO_ENDS = {"time", "timestamp", "date", "datetime", "layer", "layerid"}
PEEK_ROWS = 200

Peek = Callable[[], Sequence[Sequence[Any]]]


class Columns(NamedTuple):
    """The positions, from 0, of an edge's columns."""

    source: int
    target: int
    weight: int | None
    qualifiers: tuple[int, ...] = ()  # of ends of several columns: the source's, then the target's

    @property
    def named(self) -> list[int]:
        return [self.source, self.target, *self.qualifiers]

    @property
    def used(self) -> list[int]:
        return [
            at for at in (self.source, self.target, self.weight, *self.qualifiers) if at is not None
        ]


def choose_columns(
    origin: str,
    width: int,
    names: Sequence[str] | None,
    options: ReadOptions,
    empty: Collection[int] = (),
    peek: Peek = list,
) -> tuple[Columns, Edges]:
    """Choose the columns asked for, else those that the names point to, else the first two.

    Also returns `Edges` with no rows, whose notes explain the choice. Columns in `empty` hold
    nothing and are skipped. `peek` gives the first rows, and is called only if they can matter.
    """
    (*source_rest, source), (*target_rest, target), (*weight_rest, weight) = (
        _resolve_columns(origin, width, names, options, option)
        for option in ("source_column", "target_column", "weight_column")
    )
    if len(source_rest) != len(target_rest) or weight_rest:
        raise InputError(
            "--source-column and --target-column need equally many columns, and --weight-column one"
        )
    qualifiers = tuple(at for at in (*source_rest, *target_rest) if at is not None)
    asked = [column for column in (source, target, weight) if column is not None]
    if len(set(asked)) < len(asked):
        raise InputError("--source-column, --target-column and --weight-column must all differ")
    ends = [column for column in (source, target) if column is not None]
    guessed, doubt, peek = False, "", cache(peek)
    notes: list[str] = []
    if len(ends) < 2:
        free = [at for at in range(width) if at not in asked and at not in empty]
        likely = _guess_ends(origin, names, ends, free, peek)
        guessed = len(likely) > 2 - len(ends)
        if not (ends or options.bipartite or width < 3 or (names and find_end_pairs(names))):
            doubts.check_neighbour_table(origin, peek(), width)
            if likely[:2] != free[1:3]:
                doubt = doubts.check_first_columns(origin, peek(), free)
        ends += likely[: 2 - len(ends)]
        if names and len(ends) == 2 and doubts.find_id_spaces(names, ends):
            notes += doubts.check_id_spaces(origin, names, ends, peek())
    if len(ends) < 2:
        present = _describe_columns(width, names)
        raise InputError(f"{origin}: an edge needs two columns of names; {present}")

    columns = Columns(ends[0], ends[1], weight, qualifiers)
    ignored = [at for at in range(width) if at not in columns.used and at not in empty]
    notes = _describe_choice(columns, ignored, names, options, peek) + notes
    headings = tuple(names[at] for at in ends) if names else ()
    return columns, Edges(notes=tuple(notes), guessed=guessed, doubt=doubt, headings=headings)


def _describe_choice(
    columns: Columns,
    ignored: list[int],
    names: Sequence[str] | None,
    options: ReadOptions,
    peek: Peek,
) -> list[str]:
    notes, ends = [], _list_columns(columns[:2], names, " and ")
    if ignored:
        hint = "; --weight-column reads weights" if columns.weight is None else ""
        notes.append(
            f"edges are from columns {ends}; "
            f"ignored column{'s' * (len(ignored) > 1)} {_list_columns(ignored, names)}{hint}"
        )
    if columns.weight is None and (unused := doubts.find_likely_weight(names, ignored)) is not None:
        cells = doubts.list_cells(peek(), unused)
        negative = sum(map(doubts.is_negative, cells))
        notes += doubts.note_negatives(
            negative, len(cells), f"column {_list_columns([unused], names)}"
        )
    apart = options.bipartite or columns.qualifiers
    if names and not apart and are_two_kinds([names[columns.source], names[columns.target]]):
        notes.append(
            f"if {ends} are two kinds of node, give --bipartite; without it, equal ids are one node"
        )
    return notes


def _guess_ends(
    origin: str, names: Sequence[str] | None, known: list[int], free: list[int], peek: Peek
) -> list[int]:
    if names is not None:
        free = [at for at in free if fold_name(names[at]) != "weight"]
        untimed = [at for at in free if fold_name(names[at]) not in _NO_ENDS]
        free = untimed if len(known) + len(untimed) >= 2 else free
    if len(known) + len(free) <= 2:
        return free
    if names is None:
        return free if known else _guess_ends_by_values(free, None, peek)
    pairs = [
        [column for column in pair if column not in known]
        for pair in find_end_pairs(names)
        if set(known) <= set(pair) <= {*known, *free}
    ]
    # `start` and `end` are as often times as nodes.
    pairs = [
        pair for pair in pairs if not {"start", "end"} & {fold_name(names[at]) for at in pair}
    ] or pairs
    if len(pairs) > 1 and not find_directed_pairs(names):
        # The same two nodes have several kinds of id. Symbols come first: they are never missing.
        symbols = [pair for pair in pairs if "symbol" in fold_name(names[pair[0]])]
        keys = [pair for pair in pairs if is_key(names[pair[0]])]
        others = [pair for pair in pairs if not _is_score(pair[0], names, peek)]
        for preferred in (symbols, others, [[0, 1]], keys):
            pairs = [pair for pair in pairs if pair in preferred] or pairs
    if len(pairs) == 1:
        return pairs[0]
    # An unnamed column is a row index.
    free = [at for at in free if fold_name(names[at]) not in ("", "unnamed0")]
    leads_with_key = bool(free) and fold_name(names[free[0]]) in ("id", "index", "edge", "edgeid")
    if pairs or (leads_with_key and len(known) + len(free) > 2):
        raise InputError(
            f"{origin}: cannot tell which columns hold an edge's ends; "
            f"{_describe_columns(len(names), names)}. "
            "Name them with --source-column and --target-column"
        )
    return free if known else _guess_ends_by_values(free, names, peek)


def _guess_ends_by_values(free: list[int], names: Sequence[str] | None, peek: Peek) -> list[int]:
    """Choose the first two, unless one holds scores or exactly one later pair shares names.

    Small numbers are shared by chance, so among whole numbers the first two are kept.
    """
    values = {at: set(doubts.list_cells(peek(), at)) for at in free}

    def share_names(one: int, other: int) -> bool:
        return doubts.measure_sharing(values[one], values[other]) > 0.25

    if len(free) < 3 or values[free[0]] & values[free[1]]:
        return free
    non_scores = [at for at in free if not _is_score(at, names, peek)]
    likely = non_scores if non_scores[1:] else free
    textual = [at for at in likely if not all(map(is_number, values[at]))]
    pairs = combinations(textual if likely[:2] == free[:2] else likely, 2)
    sharing = [list(pair) for pair in pairs if share_names(*pair) and len(values[pair[0]]) > 2]
    return sharing[0] if len(sharing) == 1 else likely


def _is_score(column: int, names: Sequence[str] | None, peek: Peek) -> bool:
    """Whether a column is named like a score, or holds fractions."""
    if names and _SCORE_WORDS & {*split_words(names[column])[-1:]}:
        return True
    cells = doubts.list_cells(peek(), column)
    return all(map(is_number, cells)) and any(float(cell) % 1 for cell in cells)


def _resolve_columns(
    origin: str, width: int, names: Sequence[str] | None, options: ReadOptions, option: str
) -> Sequence[int | None]:
    """Find the columns that an option lists with commas, unless one has that very name."""
    wanted = getattr(options, option)
    if wanted is None:
        return [None]
    whole = wanted.lower() in (name.lower() for name in names or ())
    parts = [wanted] if whole else [part.strip() for part in wanted.split(",")]
    return [find_column(origin, width, names, part, flag_of(option)) for part in parts]


def find_column(
    origin: str, width: int, names: Sequence[str] | None, wanted: str, flag: str
) -> int:
    """Find a column by its name, or by its number from 1 to `width`."""
    matches = [at for at, name in enumerate(names or ()) if name == wanted]
    matches = matches or [
        at for at, name in enumerate(names or ()) if name.lower() == wanted.lower()
    ]
    if len(matches) == 1:
        return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    problem = "more than one column" if matches else "no column"
    present = _describe_columns(width, names)
    raise InputError(f"{origin}: {flag} {wanted!r} matches {problem}; {present}")


def _describe_columns(width: int, names: Sequence[str] | None) -> str:
    if names is None:
        return f"the columns have no names, only the numbers 1 to {width}"
    return f"the columns are {_list_columns(range(len(names)), names)}"


def _list_columns(columns: Sequence[int], names: Sequence[str] | None, joint: str = ", ") -> str:
    shown = [repr(names[at][:40]) if names and names[at] else str(at + 1) for at in columns[:20]]
    return joint.join(shown) + (", ..." if len(columns) > 20 else "")
