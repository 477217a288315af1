"""Which columns hold the two ends and the weight."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from lbh_spark.config.declare import flag_of
from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError
from lbh_spark.rows.edges import Edges
from lbh_spark.rows.numbers import is_number

_AFFIX = "(node|vertex)?_?(id|name|label|idx|index)?"
_SOURCE = re.compile(f"(node)?(source|src|from|start|origin|sender){_AFFIX}")
_TARGET = re.compile(f"(node)?(target|dst|dest|destination|tgt|trg|to|end|receiver){_AFFIX}")
_NEO4J = re.compile(r".*:(START_ID|END_ID)(?:\((.*)\))?")
_THING = re.compile("(item|movie|product|book|song|track|artist|group|tag|business)s?(id)?")
_NUMBERED = re.compile(r"(.{2,}?)(1|a)(id|name)?")
_SIDE_WORDS = {
    **{"l": ("r",), "left": ("right",), "lhs": ("rhs",), "ltable": ("rtable",), "x": ("y",)},
    **{"a": ("b",), "1": ("2",), "from": ("to",), "src": ("dst",), "source": ("target",)},
    **{"sender": ("receiver", "recipient"), "payer": ("payee",), "query": ("subject", "hit")},
}
_SCORE_WORDS = {"weight", "score", "probability", "prob", "similarity", "distance", "evalue"}
_KEY_WORDS = {"id", "key", "uuid", "index"}
PEEKED = 200  # rows

Peek = Callable[[], Sequence[Sequence[Any]]]


class Columns(NamedTuple):
    """Positions from 0."""

    source: int
    target: int
    weight: int | None


def plain(name: str) -> str:
    """A column name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def directed_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Columns named like `Source` and `Target`, or `from` and `to`."""
    words = [plain(found[1] if (found := _NEO4J.fullmatch(name)) else name) for name in names]
    sources = [at for at, word in enumerate(words) if _SOURCE.fullmatch(word)]
    targets = [at for at, word in enumerate(words) if _TARGET.fullmatch(word)]
    return [(source, target) for source in sources for target in targets]


def id_spaces_differ(source: str, target: str) -> bool:
    """As in Neo4j's `:START_ID(Person)` and `:END_ID(Movie)`."""
    left, right = _NEO4J.fullmatch(source), _NEO4J.fullmatch(target)
    return bool(left and right and left[2] != right[2])


def _name_two_kinds(ends: Sequence[str]) -> bool:
    """As `userId` and `movieId` do."""
    if directed_pairs(ends) or numbered_pairs(ends):
        return False
    words = {plain(name) for name in ends}
    things = sum(bool(_THING.fullmatch(word)) for word in words)
    return len(words) == 2 and (things > 0 or all(word.endswith("id") for word in words))


def numbered_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Columns named alike: `id_1` and `id_2`, `u` and `v`, or `left_key` and `right_key`."""
    positions = {plain(name): at for at, name in enumerate(names)}
    twins = {"u": "v", "i": "j", "v1": "v2", "n1": "n2", "head": "tail", "subject": "object"}
    twins |= {"qseqid": "sseqid", "qacc": "sacc", "qaccver": "saccver"}
    for name in positions:
        if match := _NUMBERED.fullmatch(name):
            twins[name] = match[1] + {"1": "2", "a": "b"}[match[2]] + (match[3] or "")
    for words in map(_words, names):
        for at, word in enumerate(words):
            for other in _SIDE_WORDS.get(word, ()) if len(word) > 1 or words[1:] else ():
                if (twin := "".join([*words[:at], other, *words[at + 1 :]])) in positions:
                    twins["".join(words)] = twin
    return [
        (at, positions[twins[name]])
        for name, at in positions.items()
        if twins.get(name) in positions
    ]


def is_key(name: str) -> bool:
    return bool(_KEY_WORDS & {*_words(name)})


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def choose_columns(
    origin: str,
    width: int,
    names: Sequence[str] | None,
    options: ReadOptions,
    empty: Collection[int] = (),
    peek: Peek = list,
) -> tuple[Columns, Edges]:
    """The columns asked for, or else those that the names point to, or else the first two.

    Also gives no rows, with the notes that say so. Columns in `empty` hold nothing and are passed
    over. `peek` gives the first rows, and is called only if the names leave a doubt.
    """
    source, target, weight = (
        _asked_for(origin, width, names, options, option)
        for option in ("source_column", "target_column", "weight_column")
    )
    asked = [column for column in (source, target, weight) if column is not None]
    if len(set(asked)) < len(asked):
        raise InputError("--source-column, --target-column and --weight-column must all differ")
    ends = [column for column in (source, target) if column is not None]
    guessed = False
    if len(ends) < 2:
        free = [at for at in range(width) if at not in asked and at not in empty]
        likely = _likely_ends(origin, names, ends, free, cache(peek))
        guessed = len(likely) > 2 - len(ends)
        ends += likely[: 2 - len(ends)]
    if len(ends) < 2:
        raise InputError(f"{origin}: an edge needs two columns of names; {_present(width, names)}")

    ignored = [at for at in range(width) if at not in (*ends, weight) and at not in empty]
    notes: tuple[str, ...] = ()
    if ignored:
        hint = "; --weight-column reads weights" if weight is None else ""
        notes = (
            f"edges are from columns {_listed(ends, names, ' and ')}; "
            f"ignored column{'s' * (len(ignored) > 1)} {_listed(ignored, names)}{hint}",
        )
    if names and not options.bipartite and _name_two_kinds([names[at] for at in ends]):
        notes += (
            f"if {_listed(ends, names, ' and ')} are two kinds of node, give --bipartite; "
            "without it, equal ids are one node",
        )
    return Columns(ends[0], ends[1], weight), Edges(notes=notes, guessed=guessed)


def _likely_ends(
    origin: str, names: Sequence[str] | None, known: list[int], free: list[int], peek: Peek
) -> list[int]:
    if names is not None:
        free = [at for at in free if plain(names[at]) != "weight"]
    if len(known) + len(free) <= 2:
        return free
    if names is None:
        return free if known else _by_values(free, None, peek)
    pairs = [
        [column for column in pair if column not in known]
        for pair in directed_pairs(names) or numbered_pairs(names)
        if set(known) <= set(pair) <= {*known, *free}
    ]
    # `start` and `end` are as often times as nodes.
    pairs = [
        pair for pair in pairs if not {"start", "end"} & {plain(names[at]) for at in pair}
    ] or pairs
    if len(pairs) > 1 and not directed_pairs(names):
        # The same two nodes under several ids. A symbol is the one that is never missing.
        symbols = [pair for pair in pairs if "symbol" in plain(names[pair[0]])]
        keys = [pair for pair in pairs if is_key(names[pair[0]])]
        others = [pair for pair in pairs if not _is_score(pair[0], names, peek)]
        for preferred in (symbols, others, [[0, 1]], keys):
            pairs = [pair for pair in pairs if pair in preferred] or pairs
    if len(pairs) == 1:
        return pairs[0]
    # An unnamed column is a row index.
    free = [at for at in free if plain(names[at]) not in ("", "unnamed0")]
    leads_with_key = bool(free) and plain(names[free[0]]) in ("id", "index", "edge", "edgeid")
    if pairs or (leads_with_key and len(known) + len(free) > 2):
        raise InputError(
            f"{origin}: cannot tell which columns hold an edge's ends; "
            f"{_present(len(names), names)}. Name them with --source-column and --target-column"
        )
    return free if known else _by_values(free, names, peek)


def _by_values(free: list[int], names: Sequence[str] | None, peek: Peek) -> list[int]:
    """The first two, unless one holds scores, or a later pair alone has names in common.

    Small numbers are shared by chance, so among whole numbers the first two stand.
    """
    values = {at: set(_cells(at, peek)) for at in free}

    def share(one: int, other: int) -> bool:
        return 4 * len(values[one] & values[other]) > max(len(values[one]), len(values[other]))

    if len(free) < 3 or values[free[0]] & values[free[1]]:
        return free
    plain_ones = [at for at in free if not _is_score(at, names, peek)]
    likely = plain_ones if plain_ones[1:] else free
    worded = [at for at in likely if not all(map(is_number, values[at]))]
    pairs = combinations(worded if likely[:2] == free[:2] else likely, 2)
    sharing = [list(pair) for pair in pairs if share(*pair) and len(values[pair[0]]) > 2]
    return sharing[0] if len(sharing) == 1 else likely


def _is_score(column: int, names: Sequence[str] | None, peek: Peek) -> bool:
    """By its name, or because it holds fractions."""
    if names and _SCORE_WORDS & {*_words(names[column])[-1:]}:
        return True
    cells = _cells(column, peek)
    return all(map(is_number, cells)) and any(float(cell) % 1 for cell in cells)


def _cells(column: int, peek: Peek) -> list[str]:
    return [str(row[column]) for row in peek() if column < len(row) and row[column] is not None]


def _asked_for(
    origin: str, width: int, names: Sequence[str] | None, options: ReadOptions, option: str
) -> int | None:
    wanted = getattr(options, option)
    if wanted is None:
        return None
    matches = [at for at, name in enumerate(names or ()) if name == wanted]
    matches = matches or [
        at for at, name in enumerate(names or ()) if name.lower() == wanted.lower()
    ]
    if len(matches) == 1:
        return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    problem = "more than one column" if matches else "no column"
    raise InputError(
        f"{origin}: {flag_of(option)} {wanted!r} matches {problem}; {_present(width, names)}"
    )


def _present(width: int, names: Sequence[str] | None) -> str:
    if names is None:
        return f"the columns have no names, only the numbers 1 to {width}"
    return f"the columns are {_listed(range(width), names)}"


def _listed(columns: Sequence[int], names: Sequence[str] | None, joint: str = ", ") -> str:
    shown = [repr(names[at][:40]) if names and names[at] else str(at + 1) for at in columns[:20]]
    return joint.join(shown) + (", ..." if len(columns) > 20 else "")
