"""Which columns hold the two ends and the weight."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from lbh_spark.config.declare import flag_of
from lbh_spark.config.reading import ReadOptions
from lbh_spark.errors import InputError

_AFFIX = "(node|vertex)?_?(id|name|label|idx|index)?"
_SOURCE = re.compile(f"(node)?(source|src|from|start|origin|sender){_AFFIX}")
_TARGET = re.compile(f"(node)?(target|dst|dest|destination|tgt|trg|to|end|receiver){_AFFIX}")
_NEO4J = re.compile(r".*:(START_ID|END_ID)(?:\((.*)\))?")
_THING = re.compile("(item|movie|product|book|song|track|artist|group|tag|business)s?(id)?")
_NUMBERED = re.compile(r"(.{2,}?)(1|a)(id|name)?")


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
    """Columns named like `id_1` and `id_2`, `Protein A` and `Protein B`, or `u` and `v`."""
    positions = {plain(name): at for at, name in enumerate(names)}
    twins = {"u": "v", "i": "j", "v1": "v2", "n1": "n2", "head": "tail", "subject": "object"}
    for name in positions:
        if match := _NUMBERED.fullmatch(name):
            twins[name] = match[1] + {"1": "2", "a": "b"}[match[2]] + (match[3] or "")
    return [
        (at, positions[twins[name]])
        for name, at in positions.items()
        if twins.get(name) in positions
    ]


def choose_columns(
    origin: str,
    width: int,
    names: Sequence[str] | None,
    options: ReadOptions,
    empty: Collection[int] = (),
) -> tuple[Columns, tuple[str, ...]]:
    """The columns asked for, or else those that the names point to, or else the first two.

    Also gives the notes that say so. Columns in `empty` hold nothing and are passed over.
    """
    source, target, weight = (
        _asked_for(origin, width, names, options, option)
        for option in ("source_column", "target_column", "weight_column")
    )
    asked = [column for column in (source, target, weight) if column is not None]
    if len(set(asked)) < len(asked):
        raise InputError("--source-column, --target-column and --weight-column must all differ")
    ends = [column for column in (source, target) if column is not None]
    if len(ends) < 2:
        free = [at for at in range(width) if at not in asked and at not in empty]
        ends += _likely_ends(origin, names, ends, free)[: 2 - len(ends)]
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
    return Columns(ends[0], ends[1], weight), notes


def _likely_ends(
    origin: str, names: Sequence[str] | None, known: list[int], free: list[int]
) -> list[int]:
    if names is not None:
        free = [at for at in free if plain(names[at]) != "weight"]
    if names is None or len(known) + len(free) <= 2:
        return free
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
        pairs = symbols or [pair for pair in pairs if pair == [0, 1]] or pairs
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
    return free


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
