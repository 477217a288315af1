"""What the report shows of the changes since the previous run."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_MOST_ROWS = 5000


def list_changes(tables: dict[str, pa.Table], longest_name: int) -> dict[str, Any] | None:
    """Return the first births, splits, merges, deaths and moves, and how many there are."""
    if "changes" not in tables:
        return None
    kinds = pa.array(["born", "split", "merged", "died"], tables["changes"]["change"].type)
    events = tables["changes"].filter(pc.is_in(tables["changes"]["change"], kinds))
    # An older release's result has no moves.
    moves = tables["moves"].drop_columns("time") if "moves" in tables else events[:0]
    return {
        "events": events.select(["change", "community", "previous"])[:_MOST_ROWS].to_pylist(),
        "eventCount": len(events),
        "moves": [
            [str(row["node"])[:longest_name], row["change"], row["community"]]
            for row in moves[:_MOST_ROWS].to_pylist()
        ],
        "moveCount": len(moves),
    }
