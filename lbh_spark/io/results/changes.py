"""Community ids that last from run to run, and the table of what became of the earlier ones."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.detection import Previous
from lbh_spark.errors import InputError
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.lineage import trace_lineage
from lbh_spark.io.results.columns import look_up, null_if_negative
from lbh_spark.runtime.arrow import to_arrow, to_string_array

_KINDS = ("stayed", "grew", "shrank", "born", "split", "merged", "died")
_STAYED, _GREW, _SHRANK, _BORN, _SPLIT, _MERGED, _DIED = range(len(_KINDS))


class Identities(NamedTuple):
    ids: np.ndarray  # int32 (communities,)
    next_id: int
    changes: pa.Table | None = None
    counts: dict[str, int] | None = None


def assign_ids(cover: Cover, previous: Previous | None) -> Identities:
    """Give each community an id, keeping the id of the earlier community that it continues.

    The `changes` table has a row for each of today's communities, then one for each id that ends.
    """
    count, sizes = cover.community_count, cover.sizes
    if previous is None:
        return Identities(np.arange(count, dtype=np.int32), count)
    known = previous.known[cover.nodes]
    comparable = Cover.from_pairs(cover.node_count, cover.nodes[known], cover.communities[known])
    continued, sources, ended, sinks = trace_lineage(
        previous.cover, comparable, previous.sizes, sizes
    )

    next_id = previous.next_id + int((~continued).sum())
    if next_id > 2**31:
        raise InputError("--previous has used up all 2^31 ids; start again without it")
    ids = look_up(previous.ids, sources.community)
    ids[~continued] = np.arange(previous.next_id, next_id)

    growth = sizes - look_up(previous.sizes, sources.community)
    present = np.select(
        [sources.community < 0, ~continued, growth > 0, growth < 0],
        [_BORN, _SPLIT, _GREW, _SHRANK],
        _STAYED,
    )
    kinds = np.append(present, np.where(sinks.community[ended] < 0, _DIED, _MERGED))
    lines = np.append(np.arange(count), sinks.community[ended])
    earlier = np.append(sources.community, np.flatnonzero(ended))
    columns = {
        "change": to_string_array(_KINDS).take(to_arrow(kinds)),
        "community": null_if_negative(look_up(ids, lines)),
        "previous": null_if_negative(look_up(previous.ids, earlier)),
        "size": null_if_negative(look_up(sizes, lines)),
        "previous_size": null_if_negative(look_up(previous.sizes, earlier)),
        "shared": to_arrow(np.append(sources.shared, sinks.shared[ended])),
        "line": null_if_negative(lines),
    }
    counts = np.bincount(kinds, minlength=len(_KINDS)).tolist()
    return Identities(ids, next_id, pa.table(columns), dict(zip(_KINDS, counts, strict=True)))


def stamp_rows(table: pa.Table, number: int, time: datetime) -> pa.Table:
    """Add the run's number and time, so that the tables of several nights can be put together."""
    microseconds = to_arrow(np.full(len(table), round(time.timestamp() * 1e6)))
    table = table.append_column("run", to_arrow(np.full(len(table), number, np.int32)))
    return table.append_column("time", microseconds.view(pa.timestamp("us", "UTC")))
