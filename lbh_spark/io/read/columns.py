"""Which columns hold the two ends and the weight."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from lbh_spark.config.declare import flag_of
from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.io.read.rows.edges import Edges
from lbh_spark.io.read.rows.numbers import is_number

_AFFIX = "(node|vertex)?_?(id|name|label|idx|index)?"
_SOURCE = re.compile(f"(node)?(source|src|from|start|origin|sender){_AFFIX}")
_TARGET = re.compile(f"(node)?(target|dst|dest|destination|tgt|trg|to|end|receiver){_AFFIX}")
_NEO4J = re.compile(r".*:(START_ID|END_ID)(?:\((.*)\))?")
_ITEM = re.compile("(item|movie|product|book|song|track|artist|group|tag|business)s?(id)?")
_NUMBERED = re.compile(r"(.{2,}?)(1|a)(id|name)?")
_SIDE_WORDS = {
    **{"l": ("r",), "left": ("right",), "lhs": ("rhs",), "ltable": ("rtable",), "x": ("y",)},
    **{"a": ("b",), "1": ("2",), "from": ("to",), "src": ("dst",), "source": ("target",)},
    **{"sender": ("receiver", "recipient"), "payer": ("payee",), "query": ("subject", "hit")},
}
_SCORE_WORDS = {"weight", "score", "probability", "prob", "similarity", "distance", "evalue"}
_KEY_WORDS = {"id", "key", "uuid", "index"}
PEEK_ROWS = 200

Peek = Callable[[], Sequence[Sequence[Any]]]


class Columns(NamedTuple):
    """The positions, from 0, of an edge's columns."""

    source: int
    target: int
    weight: int | None


def fold_name(name: str) -> str:
    """Remove a column name's case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def find_directed_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Find the pairs of columns named like `Source` and `Target`, or `from` and `to`."""
    words = [fold_name(found[1] if (found := _NEO4J.fullmatch(name)) else name) for name in names]
    sources = [at for at, word in enumerate(words) if _SOURCE.fullmatch(word)]
    targets = [at for at, word in enumerate(words) if _TARGET.fullmatch(word)]
    return [(source, target) for source in sources for target in targets]


def id_spaces_differ(source: str, target: str) -> bool:
    """Whether two Neo4j headings differ in id space, like `:START_ID(A)` and `:END_ID(B)`."""
    left, right = _NEO4J.fullmatch(source), _NEO4J.fullmatch(target)
    return bool(left and right and left[2] != right[2])


def _are_two_kinds(ends: Sequence[str]) -> bool:
    """Whether the headings name two kinds of node, as `userId` and `movieId` do."""
    if find_end_pairs(ends):
        return False
    words = {fold_name(name) for name in ends}
    items = sum(bool(_ITEM.fullmatch(word)) for word in words)
    return len(words) == 2 and (items > 0 or all(word.endswith("id") for word in words))


def find_numbered_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Find columns named alike: `id_1` and `id_2`, `u` and `v`, or `left_key` and `right_key`."""
    positions = {fold_name(name): at for at, name in enumerate(names)}
    twins = {"u": "v", "i": "j", "v1": "v2", "n1": "n2", "head": "tail", "subject": "object"}
    twins |= {"qseqid": "sseqid", "qacc": "sacc", "qaccver": "saccver"}
    for name in positions:
        if match := _NUMBERED.fullmatch(name):
            twins[name] = match[1] + {"1": "2", "a": "b"}[match[2]] + (match[3] or "")
    for words in map(_split_words, names):
        for at, word in enumerate(words):
            for other in _SIDE_WORDS.get(word, ()) if len(word) > 1 or words[1:] else ():
                if (twin := "".join([*words[:at], other, *words[at + 1 :]])) in positions:
                    twins["".join(words)] = twin
    return [
        (at, positions[twins[name]])
        for name, at in positions.items()
        if twins.get(name) in positions
    ]


def find_end_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    return find_directed_pairs(names) or find_numbered_pairs(names)


def is_key(name: str) -> bool:
    return bool(_KEY_WORDS & {*_split_words(name)})


def _split_words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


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
    nothing and are skipped. `peek` gives the first rows, and is called only if names are unclear.
    """
    source, target, weight = (
        _resolve_column(origin, width, names, options, option)
        for option in ("source_column", "target_column", "weight_column")
    )
    asked = [column for column in (source, target, weight) if column is not None]
    if len(set(asked)) < len(asked):
        raise InputError("--source-column, --target-column and --weight-column must all differ")
    ends = [column for column in (source, target) if column is not None]
    guessed = False
    if len(ends) < 2:
        free = [at for at in range(width) if at not in asked and at not in empty]
        likely = _guess_ends(origin, names, ends, free, cache(peek))
        guessed = len(likely) > 2 - len(ends)
        ends += likely[: 2 - len(ends)]
    if len(ends) < 2:
        present = _describe_columns(width, names)
        raise InputError(f"{origin}: an edge needs two columns of names; {present}")

    ignored = [at for at in range(width) if at not in (*ends, weight) and at not in empty]
    notes: tuple[str, ...] = ()
    if ignored:
        hint = "; --weight-column reads weights" if weight is None else ""
        notes = (
            f"edges are from columns {_list_columns(ends, names, ' and ')}; "
            f"ignored column{'s' * (len(ignored) > 1)} {_list_columns(ignored, names)}{hint}",
        )
    if names and not options.bipartite and _are_two_kinds([names[at] for at in ends]):
        notes += (
            f"if {_list_columns(ends, names, ' and ')} are two kinds of node, give --bipartite; "
            "without it, equal ids are one node",
        )
    headings = tuple(names[at] for at in ends) if names else ()
    return Columns(ends[0], ends[1], weight), Edges(notes=notes, guessed=guessed, headings=headings)


def _guess_ends(
    origin: str, names: Sequence[str] | None, known: list[int], free: list[int], peek: Peek
) -> list[int]:
    if names is not None:
        free = [at for at in free if fold_name(names[at]) != "weight"]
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
    values = {at: set(_peek_cells(at, peek)) for at in free}

    def share_names(one: int, other: int) -> bool:
        return 4 * len(values[one] & values[other]) > max(len(values[one]), len(values[other]))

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
    if names and _SCORE_WORDS & {*_split_words(names[column])[-1:]}:
        return True
    cells = _peek_cells(column, peek)
    return all(map(is_number, cells)) and any(float(cell) % 1 for cell in cells)


def _peek_cells(column: int, peek: Peek) -> list[str]:
    return [str(row[column]) for row in peek() if column < len(row) and row[column] is not None]


def _resolve_column(
    origin: str, width: int, names: Sequence[str] | None, options: ReadOptions, option: str
) -> int | None:
    wanted = getattr(options, option)
    return None if wanted is None else find_column(origin, width, names, wanted, flag_of(option))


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
