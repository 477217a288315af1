"""Which column of a table holds the ids, and which node each row is about."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute

from lbh_spark.errors import InputError
from lbh_spark.graph.ids import TEXT, find_names, id_type_of, spell_ids
from lbh_spark.io.read.columns import find_column
from lbh_spark.io.read.headings import fold_name
from lbh_spark.io.read.nodes.records import RawTable
from lbh_spark.io.read.rows.names import SIDES, parse_whole_number
from lbh_spark.io.read.rows.numbers import parse_integers
from lbh_spark.runtime.arrow import null_mask, to_arrow, to_numpy, to_string_array

_ID_HEADINGS = ("node", "id", "nodeid", "vertex", "vertexid")


def is_id_heading(title: str) -> bool:
    return fold_name(title) in _ID_HEADINGS or title.endswith(":ID")


class GraphNodes(NamedTuple):
    """What a table is matched to."""

    names: pa.Array
    ids: pa.Array
    isolated: pa.Array
    two_sided: bool
    headings: tuple[str, ...] = ()  # of the edge table's two ends
    objects: Mapping[Any, Hashable] | None = None  # a graph object's nodes, by name

    def has(self, text: str) -> bool:
        spellings = [text, *(side + text for side in SIDES if self.two_sided)]
        return bool((find_nodes(to_string_array(spellings), self.names) >= 0).any())

    def name_objects(self, nodes: Iterable[Hashable]) -> list[Any]:
        names = {node: name for name, node in (self.objects or {}).items()}
        return [names.get(node, node) for node in nodes]


class Match(NamedTuple):
    numbers: np.ndarray  # int32: each row's node, or -1
    columns: tuple[int, ...]  # that of the ids, and any others that describe no node
    notes: tuple[str, ...]


def find_nodes(ids: pa.Array, names: pa.Array) -> np.ndarray:
    """Return each id's place among the sorted names, or -1. `7`, `"7"` and `7.0` are one node."""
    if pa.types.is_dictionary(ids.type):
        ids = ids.dictionary_decode()
    if id_type_of(ids.type) is None and not pa.types.is_floating(ids.type):
        return np.full(len(ids), -1, np.int32)
    if ids.type == names.type == pa.int64() or len(names) == 0:
        return np.where(null_mask(ids), np.int32(-1), find_names(ids, names))
    text = spell_ids(ids)
    if names.type == TEXT:
        return find_names(text, names)
    values, whole = parse_integers(text)
    rest = np.flatnonzero(~whole & _may_be_number(text))
    for row, spelling in zip(rest, text.take(to_arrow(rest)).to_pylist(), strict=True):
        if (number := parse_whole_number(spelling)) is not None:
            values[row], whole[row] = number, True
    return np.where(whole, find_names(to_arrow(values), names), np.int32(-1))


def _may_be_number(text: pa.Array) -> np.ndarray:
    numeric = compute.match_substring_regex(text, "^-?[0-9]+[.,eE]")
    return to_numpy(numeric, np.uint8).astype(bool) & ~null_mask(numeric)


def match_rows(raw: RawTable, graph: GraphNodes, id_column: str | None) -> Match:
    table, titles = raw.table, raw.table.column_names
    column = 0 if raw.keyed else _choose_id_column(raw, graph, id_column)
    ids = table[column].combine_chunks()
    numbers, notes = _match_column(table, column, graph), []
    unmatched = np.flatnonzero((numbers < 0) & (find_nodes(ids, graph.isolated) < 0))
    if len(unmatched) and not raw.keyed and (numbers < 0).all():
        raise InputError(
            f"no id in the column {titles[column]!r:.80} is a node: they are like "
            f"{ids[0].as_py()!r:.80}, and the nodes like {graph.names[0].as_py()!r:.80}; "
            "--id-column names another"
        )
    if len(ids) == 0 and not raw.keyed:
        raise InputError("the table has no rows")
    if column and not id_column and not is_id_heading(titles[column]):
        notes.append(f"the ids were taken from {titles[column]!r:.80} (see --id-column)")
    if len(unmatched):
        example = ids[int(unmatched[0])].as_py()
        verb = "id matches" if len(unmatched) == 1 else "ids match"
        notes.append(f"{len(unmatched):,} {verb} no node, such as {example!r:.80}")
    described = _count_matched(numbers)
    if described < len(graph.names) and not graph.two_sided:
        notes.append(f"the table lacks {len(graph.names) - described:,} of the graph's nodes")
    others = [len(titles) - 1] * raw.positional
    others += [at for at, title in enumerate(titles) if graph.two_sided and title == "side"]
    return Match(numbers, (column, *others), tuple(notes))


def _choose_id_column(raw: RawTable, graph: GraphNodes, asked: str | None) -> int:
    """Choose the one asked for, else the likeliest that names half as many nodes as any does."""
    titles = raw.table.column_names
    if asked is not None:
        return find_column("the table", len(titles), titles, asked, "--id-column")
    order = sorted(range(len(titles)), key=lambda at: not is_id_heading(titles[at]))
    counts: dict[int, int] = {}
    for column in order:
        ids = raw.table[column].combine_chunks()
        found = np.concatenate([find_nodes(own, graph.names) for own in _spell_sides(ids, graph)])
        counts[column] = _count_matched(found)
        # Other whole numbers, such as ages, match nodes by accident.
        if column == order[0] and counts[column] and is_id_heading(titles[column]):
            return column
        if counts[column] >= min(len(ids), len(graph.names)):
            break
    return next(column for column in counts if 2 * counts[column] > max(counts.values()) - 1)


def _count_matched(numbers: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(numbers[numbers >= 0])))


def _spell_sides(ids: pa.Array, graph: GraphNodes) -> list[pa.Array]:
    """Return the ids as they are, and for a two-sided graph as sources and as targets too."""
    if not graph.two_sided or pa.types.is_nested(ids.type):
        return [ids]
    *sides, nothing = to_string_array([*SIDES, ""])
    return [ids, *(compute.binary_join_element_wise(own, spell_ids(ids), nothing) for own in sides)]


def _match_column(table: pa.Table, column: int, graph: GraphNodes) -> np.ndarray:
    spellings = _spell_sides(table[column].combine_chunks(), graph)
    whole, *sides = (find_nodes(ids, graph.names) for ids in spellings)
    if not sides or (whole >= 0).any():
        return whole
    if "side" in table.column_names:
        stated = np.array(table[table.column_names.index("side")].to_pylist(), object)
        if (stated == "source").any() or (stated == "target").any():
            return np.select([stated == "source", stated == "target"], sides, np.int32(-1))
    if not ((sides[0] >= 0) & (sides[1] >= 0)).any():
        return np.maximum(*sides)
    return sides[_choose_side(table.column_names[column], sides, graph)]


def _choose_side(title: str, matches: list[np.ndarray], graph: GraphNodes) -> int:
    """Choose the end whose heading the ids have, else the one whose nodes are most like them."""
    for headings in (graph.headings, SIDES):
        if fold_name(title) in (folded := list(map(fold_name, headings))):
            return folded.index(fold_name(title))
    sources = compute.starts_with(graph.names, SIDES[0]).true_count
    shared = list(map(_count_matched, matches))
    sizes = (sources, len(graph.names) - sources)
    first, second = (
        both / (size + int((own < 0).sum()))
        for both, size, own in zip(shared, sizes, matches, strict=True)
    )
    if first == second:
        raise InputError(
            f"the ids in {title!r:.80} fit both sides of the graph; "
            "call the column source or target, or add a column side that says so for each row"
        )
    return int(second > first)
