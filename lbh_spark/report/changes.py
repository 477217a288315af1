"""What the report shows of the changes since the previous run."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from lbh_spark.graph.ids import find_names
from lbh_spark.interpretation.attributes import Attributes
from lbh_spark.report.levels import LONGEST_TEXT

_MOST_ROWS = 5000


def list_changes(
    tables: dict[str, pa.Table], names: pa.Array, attributes: Attributes
) -> dict[str, Any] | None:
    """Return the first births, splits, merges, deaths and moves, and how many there are."""
    if "changes" not in tables:
        return None
    kinds = pa.array(["born", "split", "merged", "died"], tables["changes"]["change"].type)
    events = tables["changes"].filter(pc.is_in(tables["changes"]["change"], kinds))
    # An older release's result has no moves.
    moves = tables["moves"].drop_columns("time") if "moves" in tables else events[:0]
    rows = moves[:_MOST_ROWS].to_pylist()
    nodes = find_names(pa.array([row["node"] for row in rows]), names)
    shown = attributes.show_names(names, nodes.clip(0))
    return {
        "events": events.select(["change", "community", "previous"])[:_MOST_ROWS].to_pylist(),
        "eventCount": len(events),
        "moves": [
            [
                (name if node >= 0 else str(row["node"]))[:LONGEST_TEXT],
                row["change"],
                row["community"],
            ]
            for row, node, name in zip(rows, nodes, shown, strict=True)
        ],
        "moveCount": len(moves),
    }
