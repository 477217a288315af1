"""Values that have an entry or a list for each node: cutting them up, and joining them."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.arrow import to_arrow
from lbh_spark.runtime.kernels.arrays import offsets_of


class CoverValues(NamedTuple):
    cover: Cover
    values: np.ndarray  # one for each membership


NodeValues: TypeAlias = np.ndarray | pa.Array | Cover | CoverValues


def slice_nodes(values: NodeValues, run: slice) -> Any:
    """Return the values of consecutive nodes. They may share memory with the whole."""
    if isinstance(values, CoverValues):
        first, end = values.cover.offsets[[run.start, run.stop]]
        return CoverValues(slice_nodes(values.cover, run), values.values[first:end])
    if isinstance(values, Cover):
        offsets = values.offsets[run.start : run.stop + 1]
        return Cover(offsets - offsets[0], values.communities[offsets[0] : offsets[-1]])
    # A slice of Arrow's would be pickled with all of its buffer.
    return values[run] if isinstance(values, np.ndarray) else pa.concat_arrays([values[run]])


def take_nodes(values: NodeValues, nodes: np.ndarray) -> Any:
    if isinstance(values, CoverValues):
        cover, slots = values.cover.select_with_slots(nodes)
        return CoverValues(cover, values.values.take(slots, axis=0))
    if isinstance(values, Cover):
        return values.select_nodes(nodes)
    return values.take(nodes, 0) if isinstance(values, np.ndarray) else values.take(to_arrow(nodes))


def concatenate_nodes(parts: Sequence[Any]) -> Any:
    """Join the values of consecutive runs of nodes."""
    if isinstance(parts[0], CoverValues):
        return CoverValues(*map(concatenate_nodes, zip(*parts, strict=True)))
    if isinstance(parts[0], Cover):
        counts = np.concatenate([cover.counts for cover in parts])
        return Cover(offsets_of(counts), np.concatenate([cover.communities for cover in parts]))
    return np.concatenate(parts) if isinstance(parts[0], np.ndarray) else pa.concat_arrays(parts)


def disjoint_union(covers: Sequence[Cover]) -> Cover:
    """Join the covers of consecutive runs of nodes, each of which numbers communities from 0."""
    if not covers:
        return Cover.of_labels(np.empty(0, np.int32))
    cover, counts = concatenate_nodes(covers), np.array([own.community_count for own in covers])
    firsts = offsets_of(counts)[:-1].repeat([len(own.communities) for own in covers])
    return Cover(cover.offsets, cover.communities + firsts.astype(np.int32))


def concatenate_labels(labels: Sequence[np.ndarray]) -> np.ndarray:
    """Return the `disjoint_union` of partitions that are given as labels."""
    return disjoint_union(list(map(Cover.of_labels, labels))).communities
