"""A region's border, the values that cross it as plain bytes, and changes to those."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.node_values import (
    CoverValues,
    NodeValues,
    concatenate_nodes,
    slice_nodes,
    take_nodes,
)
from lbh_spark.graph.regions.region import Region
from lbh_spark.runtime.kernels.arrays import group_by, narrow_integers, offsets_of
from lbh_spark.runtime.kernels.jit import kernel


class Border(NamedTuple):
    """`regions[r]` has `nodes[ends[r]:ends[r + 1]]` in its halo."""

    regions: list[int]
    ends: np.ndarray
    nodes: np.ndarray  # in the region's own numbering, ascending for each other region


class Patch(NamedTuple):
    nodes: np.ndarray  # ascending
    cover: Cover  # of those alone


def find_border(region: Region, bounds: np.ndarray) -> Border:
    """Find which own nodes lie in which halos. Links run both ways, so no message is needed."""
    region_of = np.arange(len(bounds) - 1, dtype=np.int32)
    region_of = region_of.repeat(np.diff(np.searchsorted(region.halo, bounds)))
    region_of = np.append(np.full(region.size, -1, np.int32), region_of)
    nodes, regions = _list_border(*region.adjacency[:2], region_of)
    ends, order = group_by(regions, len(bounds) - 1)
    return Border(np.flatnonzero(np.diff(ends)).tolist(), np.unique(ends), nodes[order])


@kernel
def _list_border(
    offsets: np.ndarray, neighbours: np.ndarray, region_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pair each node with each other region that it has a neighbour in."""
    nodes, regions = np.empty((2, len(neighbours) + 1), np.int32)
    filled = 0
    for node in range(len(offsets) - 1):
        last = -1
        for slot in range(offsets[node], offsets[node + 1]):
            other = region_of[neighbours[slot]]
            nodes[filled], regions[filled] = node, other
            filled, last = filled + (other != last), other
    return nodes[:filled], regions[:filled]


def encode_border(values: NodeValues, border: Border) -> list[Any]:
    """Return a piece for each bordering region, as bytes, which are the quickest to pickle."""
    return _encode_runs(take_nodes(values, border.nodes), border.ends)


def _encode_runs(values: NodeValues, ends: np.ndarray) -> list[Any]:
    if isinstance(values, CoverValues):
        extra = _encode_runs(values.values, values.cover.offsets[ends])
        return list(zip(_encode_runs(values.cover, ends), extra, strict=True))
    if isinstance(values, Cover):
        held, communities = narrow_integers(values.counts), values.communities
        pieces = zip(
            _encode_runs(held, ends), _encode_runs(communities, values.offsets[ends]), strict=True
        )
        return [(held.dtype.char, *piece) for piece in pieces]
    if isinstance(values, np.ndarray):
        return [values[first:end].tobytes() for first, end in pairwise(ends.tolist())]
    return [slice_nodes(values, slice(*run)) for run in pairwise(ends.tolist())]


def decode_halo(own: NodeValues, pieces: Sequence[Any]) -> Any:
    """Append the pieces that `encode_border` made for a region to its own values."""
    if isinstance(own, CoverValues):
        return CoverValues(
            *(decode_halo(own[at], [piece[at] for piece in pieces]) for at in (0, 1))
        )
    if isinstance(own, Cover):
        held = [np.frombuffer(counts, kind) for kind, counts, _ in pieces]
        offsets = offsets_of(np.concatenate([own.counts, *held]))
        return Cover(offsets, decode_halo(own.communities, [piece[2] for piece in pieces]))
    if isinstance(own, np.ndarray):
        pieces = [np.frombuffer(b"".join(pieces), own.dtype).reshape(-1, *own.shape[1:])]
    return concatenate_nodes([own, *pieces])


def make_patch(earlier: Cover, cover: Cover, most: int) -> Patch | None:
    """Return the nodes that have changed, or None if there are more than `most`."""
    changed = np.empty(0, bool) if earlier is cover else cover.mark_different(earlier)
    nodes = np.flatnonzero(changed).astype(np.int32)
    return Patch(nodes, cover.select_nodes(nodes)) if len(nodes) <= most else None


def apply_patch(cover: Cover, region: Region, patch: Patch) -> Cover:
    if len(patch.nodes) == 0:
        return cover
    own = (region.first <= patch.nodes) & (patch.nodes < region.own.stop)
    places = region.size + np.searchsorted(region.halo, patch.nodes)
    places = np.minimum(np.where(own, patch.nodes - region.first, places), cover.node_count - 1)
    rows, here = np.arange(cover.node_count, dtype=np.int32), region.nodes[places] == patch.nodes
    rows[places[here]] = cover.node_count + np.flatnonzero(here)
    return concatenate_nodes([cover, patch.cover]).select_nodes(rows)
