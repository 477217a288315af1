"""Lasting ids for today's communities, and the table of what became of the earlier ones."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.core.buffers import strings_of, to_arrow
from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Previous
from lbh_spark.errors import InputError
from lbh_spark.membership.continuity import lineage
from lbh_spark.results.tables import null_if_negative

_KINDS = ("stayed", "grew", "shrank", "born", "split", "merged", "died")
_STAYED, _GREW, _SHRANK, _BORN, _SPLIT, _MERGED, _DIED = range(len(_KINDS))


class Identities(NamedTuple):
    ids: np.ndarray  # int32 (communities,)
    next_id: int
    changes: pa.Table | None = None
    counts: dict[str, int] | None = None


def identify(cover: Cover, previous: Previous | None) -> Identities:
    """The table has a row for each of today's communities, then one for each id that ends."""
    count, sizes = cover.community_count, cover.sizes
    if previous is None:
        return Identities(np.arange(count, dtype=np.int32), count)
    known = previous.known[cover.nodes]
    comparable = Cover.from_pairs(cover.node_count, cover.nodes[known], cover.communities[known])
    continued, sources, ended, sinks = lineage(previous.cover, comparable, previous.sizes, sizes)

    next_id = previous.next_id + int((~continued).sum())
    if next_id > 2**31:
        raise InputError("--previous has used up all 2^31 ids; start again without it")
    ids = _at(previous.ids, sources.community)
    ids[~continued] = np.arange(previous.next_id, next_id)

    growth = sizes - _at(previous.sizes, sources.community)
    present = np.select(
        [sources.community < 0, ~continued, growth > 0, growth < 0],
        [_BORN, _SPLIT, _GREW, _SHRANK],
        _STAYED,
    )
    kinds = np.append(present, np.where(sinks.community[ended] < 0, _DIED, _MERGED))
    lines = np.append(np.arange(count), sinks.community[ended])
    earlier = np.append(sources.community, np.flatnonzero(ended))
    columns = {
        "change": strings_of(_KINDS).take(to_arrow(kinds)),
        "community": null_if_negative(_at(ids, lines)),
        "previous": null_if_negative(_at(previous.ids, earlier)),
        "size": null_if_negative(_at(sizes, lines)),
        "previous_size": null_if_negative(_at(previous.sizes, earlier)),
        "shared": to_arrow(np.append(sources.shared, sinks.shared[ended])),
        "line": null_if_negative(lines),
    }
    counts = np.bincount(kinds, minlength=len(_KINDS)).tolist()
    return Identities(ids, next_id, pa.table(columns), dict(zip(_KINDS, counts, strict=True)))


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`values[places]`, and -1 where the place is -1."""
    return np.append(values, values.dtype.type(-1))[places]
