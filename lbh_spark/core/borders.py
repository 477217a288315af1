"""A region's border, the values that cross it as plain bytes, and changes to those."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lbh_spark.core.arrays import group_by, narrowed, offsets_of
from lbh_spark.core.by_node import ByNode, Marked, of_nodes, of_run, stacked
from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel

if TYPE_CHECKING:
    from lbh_spark.core.region import Region


class Border(NamedTuple):
    """`regions[r]` has `nodes[ends[r]:ends[r + 1]]` in its halo."""

    regions: list[int]
    ends: np.ndarray
    nodes: np.ndarray  # in the region's own numbering, ascending for each other region


class Patch(NamedTuple):
    nodes: np.ndarray  # ascending
    cover: Cover  # of those alone


def border_of(region: "Region", bounds: np.ndarray) -> Border:
    """Links run both ways, so a region knows who sees which of its nodes without being told."""
    homes = np.arange(len(bounds) - 1, dtype=np.int32)
    homes = homes.repeat(np.diff(np.searchsorted(region.halo, bounds)))
    homes = np.append(np.full(region.size, -1, np.int32), homes)
    nodes, regions = _facing(*region.evidence[:2], homes)
    ends, order = group_by(regions, len(bounds) - 1)
    return Border(np.flatnonzero(np.diff(ends)).tolist(), np.unique(ends), nodes[order])


@kernel
def _facing(
    offsets: np.ndarray, neighbours: np.ndarray, homes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each node with each other region that it has a neighbour in."""
    nodes, regions = np.empty((2, len(neighbours) + 1), np.int32)
    filled = 0
    for node in range(len(offsets) - 1):
        last = -1
        for slot in range(offsets[node], offsets[node + 1]):
            home = homes[neighbours[slot]]
            nodes[filled], regions[filled] = node, home
            filled, last = filled + (home != last), home
    return nodes[:filled], regions[:filled]


def sealed(values: ByNode, border: Border) -> list[Any]:
    """A piece for each bordering region. There are many, and bytes are the quickest to pickle."""
    return _pieces(of_nodes(values, border.nodes), border.ends)


def _pieces(values: ByNode, ends: np.ndarray) -> list[Any]:
    if isinstance(values, Marked):
        marks = _pieces(values.marks, values.cover.offsets[ends])
        return list(zip(_pieces(values.cover, ends), marks, strict=True))
    if isinstance(values, Cover):
        held, communities = narrowed(np.diff(values.offsets)), values.communities
        pieces = zip(_pieces(held, ends), _pieces(communities, values.offsets[ends]), strict=True)
        return [(held.dtype.char, *piece) for piece in pieces]
    if isinstance(values, np.ndarray):
        return [values[first:end].tobytes() for first, end in pairwise(ends.tolist())]
    return [of_run(values, slice(*run)) for run in pairwise(ends.tolist())]


def opened(own: ByNode, pieces: Sequence[Any]) -> Any:
    """A region's own values, and then those that were sealed for it."""
    if isinstance(own, Marked):
        return Marked(*(opened(own[at], [piece[at] for piece in pieces]) for at in (0, 1)))
    if isinstance(own, Cover):
        held = [np.frombuffer(counts, kind) for kind, counts, _ in pieces]
        offsets = offsets_of(np.concatenate([np.diff(own.offsets), *held]))
        return Cover(offsets, opened(own.communities, [piece[2] for piece in pieces]))
    if isinstance(own, np.ndarray):
        pieces = [np.frombuffer(b"".join(pieces), own.dtype).reshape(-1, *own.shape[1:])]
    return stacked([own, *pieces])


def patch_between(earlier: Cover, cover: Cover, most: int) -> Patch | None:
    """The nodes that have changed, unless there are more than `most`."""
    nodes = np.empty(0, np.int32) if earlier is cover else _changed(earlier, cover, most + 1)
    return Patch(nodes, cover.picked(nodes)) if len(nodes) <= most else None


@kernel
def _changed(earlier: Cover, cover: Cover, most: int) -> np.ndarray:
    (starts, before), (offsets, after) = earlier, cover
    nodes, found = np.empty(most, np.int32), 0
    for node in range(len(offsets) - 1):
        held = offsets[node + 1] - offsets[node]
        same = held == starts[node + 1] - starts[node]
        for slot in range(held * same):
            same &= before[starts[node] + slot] == after[offsets[node] + slot]
        if not same:
            nodes[found], found = node, found + 1
            if found == most:
                break
    return nodes[:found]


def patched(seen: Cover, region: "Region", patch: Patch) -> Cover:
    if len(patch.nodes) == 0:
        return seen
    own = (region.first <= patch.nodes) & (patch.nodes < region.own.stop)
    places = region.size + np.searchsorted(region.halo, patch.nodes)
    places = np.minimum(np.where(own, patch.nodes - region.first, places), seen.node_count - 1)
    rows, here = np.arange(seen.node_count, dtype=np.int32), region.nodes[places] == patch.nodes
    rows[places[here]] = seen.node_count + np.flatnonzero(here)
    return stacked([seen, patch.cover]).picked(rows)
