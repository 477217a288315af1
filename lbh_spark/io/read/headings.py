"""What the headings of a table say about its columns."""

import re
from collections.abc import Sequence

_AFFIX = "(node|vertex)?_?(id|name|label|idx|index)?"
_SOURCE = re.compile(f"(node)?(source|src|from|start|origin|sender|follower|citing|caller){_AFFIX}")
_TARGET = re.compile(
    "(node)?(target|dst|dest|destination|tgt|trg|to|end|receiver|follow(ed|ee|ing)|cited|callee)"
    + _AFFIX
)
_NEO4J = re.compile(r".*:(START_ID|END_ID)(?:\((.*)\))?")
_ITEM = re.compile("(item|movie|product|book|song|track|artist|group|tag|business)s?(id)?")
_NUMBERED = re.compile(r"(.{2,}?)(1|a)(id|name)?")
_SIDE_WORDS = {
    **{"l": ("r",), "left": ("right",), "lhs": ("rhs",), "ltable": ("rtable",), "x": ("y",)},
    **{"a": ("b",), "1": ("2",), "from": ("to",), "src": ("dst",), "source": ("target",)},
    **{"sender": ("receiver", "recipient"), "payer": ("payee",), "query": ("subject", "hit")},
}
_KEY_WORDS = {"id", "key", "uuid", "index"}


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


def are_two_kinds(ends: Sequence[str]) -> bool:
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
    for words in map(split_words, names):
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
    return bool(_KEY_WORDS & {*split_words(name)})


def split_words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
