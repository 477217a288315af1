"""The way back from communities of nodes to communities of links."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover, find_slot
from lbh_spark.graph.memberships.sharing import SharedLinks, list_shared
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.node_values import CoverValues
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.regions.tables import Table
from lbh_spark.runtime.arrow import to_arrow, to_numpy
from lbh_spark.runtime.engine import Parts
from lbh_spark.runtime.kernels.arrays import lower_bound, narrow_integers, segment_ids
from lbh_spark.runtime.kernels.jit import kernel, no_alloc_kernel


class Links(NamedTuple):
    """Some of a graph's links, in the order of its names."""

    src: np.ndarray
    dst: np.ndarray
    communities: np.ndarray  # int32; -1 is neutral
    positions: np.ndarray | None  # float32 (links, dimensions)


class LinkCounts(NamedTuple):
    """The first three have an entry for each membership."""

    belonging: np.ndarray  # the share of the node's links that are labelled with the community
    inside: np.ndarray  # the node's links to other members, however they are labelled
    inside_weight: np.ndarray
    neutral: int  # links that no community holds


def count_links(regions: Regions, cover: Cover, reported: Cover | None = None) -> LinkCounts:
    """Count the links of each membership. If `reported` is given, only its members count."""
    found = regions.map(
        _count_own_links,
        cover=with_halo(cover),
        sizes=regions.scatter_rows(cover, cover.sizes),
        reported=reported and with_halo(reported),
    )
    *arrays, neutral = zip(*found, strict=True)
    belonging, inside, weight = map(np.concatenate, arrays)
    weight = weight if len(weight) else inside.astype(np.float32)
    return LinkCounts(belonging, inside.astype(np.int32), weight, sum(neutral) // 2)


def _count_own_links(
    region: Region, cover: Cover, sizes: Table, reported: Cover | None
) -> LinkCounts:
    ids = cover.communities
    if reported is not None:
        ids = reported.find(cover.nodes, cover.communities).astype(np.int32)
    belonging, inside, weight, labels = _label_links(region, CoverValues(cover, ids), sizes)
    # With no weights it would repeat `inside`, so it is not sent.
    weight = weight if len(region.adjacency.weights) else weight[:0]
    return LinkCounts(belonging, narrow_integers(inside), weight, int((labels < 0).sum()))


@dataclass(frozen=True)
class LinkLabels:
    """A graph's links with their communities. They stay in the regions.

    A link is drawn at its community's centre, and a neutral one midway between its ends.
    """

    regions: Regions
    cover: Cover
    reported: np.ndarray  # int32 (memberships,): the number that each is reported under, or -1
    places: np.ndarray | None = None  # float32 (nodes, dimensions), in the order of the names
    centres: np.ndarray | None = None  # float32 (communities, dimensions)

    def parts(self, ids: np.ndarray, columns: Sequence[pa.Array]) -> Parts:
        """Return for each region its `Links`, on which community c is called `ids[c]`, and the
        rows of each of the node `columns` that the ends of those links number."""
        regions, cover, order = self.regions, self.cover, to_arrow(self.regions.order)
        named = np.append(ids, np.int32(-1))[self.reported]
        places = centres = None
        if self.places is not None:
            rows = np.zeros((named.max(initial=0) + 2, self.places.shape[1]), np.float32)
            rows[ids] = self.centres
            centres = regions.scatter_rows(Cover(cover.offsets, named), rows)
            places = with_halo(self.places.take(regions.order, axis=0))
        return regions.parts(
            _list_links,
            ids=with_halo(CoverValues(cover, named)),
            sizes=regions.scatter_rows(cover, cover.sizes),
            centres=centres,
            places=places,
            order=with_halo(regions.order),
            columns=[with_halo(column.take(order)) for column in columns],
        )

    def collect(self) -> np.ndarray:
        """Return the community of every link, in the order of the names."""
        ids = np.arange(self.reported.max(initial=-1) + 1, dtype=np.int32)
        numbers = to_arrow(np.arange(self.regions.node_count, dtype=np.int32))
        parts = self.parts(ids, [numbers]).collect()
        src = np.concatenate([to_numpy(own, np.int32)[links.src] for links, (own,) in parts])
        labels = np.concatenate([links.communities for links, _ in parts])
        return labels[np.argsort(src, kind="stable")]


def _list_links(
    region: Region,
    ids: CoverValues,
    sizes: Table,
    centres: Table | None,
    places: np.ndarray | None,
    order: np.ndarray,
    columns: list[pa.Array],
) -> tuple[Links, list[pa.Array]]:
    """List the links whose lower end is the region's, in the order of the names."""
    src, dst = segment_ids(region.adjacency.offsets), region.adjacency.neighbours
    first, second = order[src], order[dst]
    slots = np.flatnonzero(first < second)
    slots = slots[np.argsort(first[slots].astype(np.int64) << 32 | second[slots])]
    links = Links(src[slots], dst[slots], _label_links(region, ids, sizes)[-1][slots], None)
    if places is None or centres is None:
        return links, columns
    positions = (places.take(links.src, axis=0) + places.take(links.dst, axis=0)) / 2
    rows = centres.find(links.communities)
    held = np.flatnonzero((links.communities >= 0) & (rows < len(centres.rows)))
    positions[held] = centres.rows.take(rows[held], axis=0)
    return links._replace(positions=positions), columns


def _label_links(region: Region, ids: CoverValues, sizes: Table) -> tuple[np.ndarray, ...]:
    """Return the three arrays of `LinkCounts`, and the id of each link's community."""
    adjacency, (cover, reported) = region.adjacency, ids
    own = sizes.look_up(cover.communities[: cover.offsets[region.size]])
    near, far = np.full((2, len(adjacency.neighbours)), -1, np.int32)
    inside, weight = np.zeros(len(own), np.int32), np.zeros(len(own), np.float32)
    filled = (near, far, inside, weight)
    _find_smallest(list_shared(region, cover), adjacency.weights, own, reported, filled)
    belonging = _rebalance_links(adjacency, cover, near, far)
    reported = np.append(reported, np.int32(-1))
    return belonging, inside, weight, np.maximum(reported[near], reported[far])


@no_alloc_kernel
def _find_smallest(
    shared: SharedLinks,
    weights: np.ndarray,
    sizes: np.ndarray,
    reported: np.ndarray,
    filled: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Find for each link the smallest community that holds both its ends.

    `sizes` are those of the own memberships' communities. `filled` gets the membership at each
    link's near and far end, and each membership's links to other members with their weight.
    """
    near, far, inside, inside_weight = filled
    for entry, link in enumerate(shared.links):
        own, theirs = shared.near[entry], shared.far[entry]
        if near[link] < 0 or sizes[own] < sizes[near[link]]:
            near[link], far[link] = own, theirs
        if reported[theirs] >= 0:
            inside[own] += 1
            inside_weight[own] += weights[link] if len(weights) else 1.0


@kernel
def _rebalance_links(
    adjacency: Adjacency, cover: Cover, near: np.ndarray, far: np.ndarray
) -> np.ndarray:
    """Give each member that has no link in its community one that another community can spare.

    Only links within the region are relabelled. Return each membership's belonging.
    """
    offsets, neighbours, weights, degrees = adjacency
    starts, communities = cover
    held = np.zeros(starts[len(degrees)] + 1, np.int32)
    for own in near:
        held[own] += 1
    for node in range(len(degrees)):
        for slot in range(starts[node], starts[node + 1]):
            for link in range(offsets[node], offsets[node + 1]):
                other = neighbours[link]
                if held[slot] > 0 or other >= len(degrees):
                    break
                theirs = find_slot(starts, communities, other, communities[slot])
                if theirs >= 0 and held[near[link]] > 1 and held[far[link]] > 1:
                    held[near[link]] -= 1
                    held[far[link]] -= 1
                    held[slot] += 1
                    held[theirs] += 1
                    back = lower_bound(neighbours, offsets[other], offsets[other + 1], node)
                    near[link] = far[back] = slot
                    far[link] = near[back] = theirs
    belonging = np.zeros(len(held))
    for node in range(len(degrees)):
        for link in range(offsets[node], offsets[node + 1]):
            belonging[near[link]] += weights[link] if len(weights) else 1.0
        for slot in range(starts[node], starts[node + 1]):
            belonging[slot] /= degrees[node]
    return belonging[:-1]
