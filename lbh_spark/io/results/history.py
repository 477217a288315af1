"""One node's or one community's story, told from the results of several runs."""

from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from lbh_spark.graph.ids import spell_ids
from lbh_spark.io.results.lazy_tables import Tables

# Names in a line, before the rest are only counted.
_MOST_LISTED = 20


def describe_node(tables: Tables, name: str) -> str | None:
    """Say which communities a node is in, joined and left in one run, or None if there are none."""
    held = _select(tables, "memberships", "node", name)["community"].to_pylist()
    moves = _select(tables, "moves", "node", name).to_pylist() if "moves" in tables else []
    if not held and not moves:
        return None
    state = f"in {_list(sorted(held))}" if held else "in no community"
    return "; ".join([state, *_describe_moves(moves, "community")])


def describe_community(tables: Tables, community: int) -> str | None:
    """Say what became of a community in one run, or None if it had no part in it."""
    sizes = _select(tables, "communities", "community", community)["size"].to_pylist()
    parts = [f"{size:,} members" for size in sizes]
    if "changes" in tables:
        rows = _select(tables, "changes", "community", community).to_pylist()
        rows += _select(tables, "changes", "previous", community).to_pylist()
        parts += dict.fromkeys(filter(None, (_describe_event(row, community) for row in rows)))
    if "moves" in tables:
        moves = _select(tables, "moves", "community", community).to_pylist()
        parts += _describe_moves(moves, "node")
    return "; ".join(parts) or None


def _describe_event(row: dict[str, Any], community: int) -> str | None:
    present, earlier = row["community"], row["previous"]
    if row["change"] == "split":
        return f"split from {earlier}" if present == community else f"{present} split from it"
    if row["change"] == "merged":
        return f"merged into {present}" if earlier == community else f"{earlier} merged into it"
    return row["change"] if row["change"] in ("born", "died") else None


def _describe_moves(moves: Sequence[dict[str, Any]], column: str) -> list[str]:
    listed = {
        change: [row[column] for row in moves if row["change"] == change]
        for change in ("joined", "left")
    }
    separator = ":" if column == "node" else ""
    return [f"{change}{separator} {_list(items)}" for change, items in listed.items() if items]


def _list(items: Sequence[Any]) -> str:
    rest = len(items) - _MOST_LISTED
    return ", ".join(_quote(items[:_MOST_LISTED])) + (f" and {rest:,} more" if rest > 0 else "")


def _quote(items: Iterable[Any]) -> Iterable[str]:
    """Quote the names that would break the line, or control a terminal."""
    texts = map(str, items)
    return (
        text if text.isprintable() and not {",", ";"} & set(text) else repr(text) for text in texts
    )


def _select(tables: Tables, name: str, column: str, value: int | str) -> pa.Table:
    """Return a table's rows that have this value, reading a part at a time."""

    def keep_matches(part: pa.Table) -> pa.Table:
        return part.filter(pc.equal(spell_ids(part[column].combine_chunks()), str(value)))

    return pa.concat_tables(map(keep_matches, tables.parts_with_names(name)))
