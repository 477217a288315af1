"""Values that have an entry or a list for each node: cutting them up, and joining them."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from lbh_spark.core.arrays import offsets_of
from lbh_spark.core.buffers import to_arrow
from lbh_spark.core.cover import Cover


class Marked(NamedTuple):
    cover: Cover
    marks: np.ndarray  # one for each membership


ByNode: TypeAlias = np.ndarray | pa.Array | Cover | Marked


def of_run(values: ByNode, run: slice) -> Any:
    """Those of consecutive nodes. It may share memory with the whole."""
    if isinstance(values, Marked):
        first, end = values.cover.offsets[[run.start, run.stop]]
        return Marked(of_run(values.cover, run), values.marks[first:end])
    if isinstance(values, Cover):
        offsets = values.offsets[run.start : run.stop + 1]
        return Cover(offsets - offsets[0], values.communities[offsets[0] : offsets[-1]])
    # A slice of Arrow's would be pickled with all of its buffer.
    return values[run] if isinstance(values, np.ndarray) else pa.concat_arrays([values[run]])


def of_nodes(values: ByNode, nodes: np.ndarray) -> Any:
    if isinstance(values, Marked):
        cover, slots = values.cover.of_nodes(nodes)
        return Marked(cover, values.marks.take(slots, axis=0))
    if isinstance(values, Cover):
        return values.picked(nodes)
    return values.take(nodes, 0) if isinstance(values, np.ndarray) else values.take(to_arrow(nodes))


def stacked(parts: Sequence[Any]) -> Any:
    """Those of consecutive runs of nodes, as one."""
    if isinstance(parts[0], Marked):
        return Marked(*map(stacked, zip(*parts, strict=True)))
    if isinstance(parts[0], Cover):
        held = np.concatenate([np.diff(cover.offsets) for cover in parts])
        return Cover(offsets_of(held), np.concatenate([cover.communities for cover in parts]))
    return np.concatenate(parts) if isinstance(parts[0], np.ndarray) else pa.concat_arrays(parts)
