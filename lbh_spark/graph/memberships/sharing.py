"""Which communities hold both ends of each link."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover, find_slot
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.tables import Table
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel, no_alloc_kernel, unsigned

# A node's memberships are looked up in a table of this size, by their communities' low bits.
_TABLE = 1 << 12
# Searching a list costs as much as reading this many of its entries.
_SEARCH_COST = 8


class SharedLinks(NamedTuple):
    """An entry for each link and each community that holds both its ends, in that order."""

    links: np.ndarray  # int32: the link's place in the adjacency
    near: np.ndarray  # int32: the membership of the region's own node
    far: np.ndarray  # int32: that of its neighbour


def list_shared(region: Region, cover: Cover) -> SharedLinks:
    """List the links of the region's nodes. One between two of them is listed from both ends."""
    return SharedLinks(*_list_entries(region.adjacency, cover, 0, cover.node_count))


def list_shared_once(region: Region, cover: Cover) -> SharedLinks:
    """List each link from its higher end only. The cover may leave out the halo."""
    end = min(region.size + int(np.searchsorted(region.halo, region.first)), cover.node_count)
    return SharedLinks(*_list_entries(region.adjacency, cover, region.size, end))


def mark_unexplained(region: Region, cover: Cover) -> np.ndarray:
    """Mark the links whose ends share no community."""
    marks = np.ones(len(region.adjacency.neighbours), bool)
    marks[list_shared(region, cover).links] = False
    return marks


def share_by_size(region: Region, cover: Cover, shared: SharedLinks, sizes: Table) -> np.ndarray:
    """Return each entry's weight. A link that several communities hold counts most in the least."""
    weights, pulls = region.adjacency.weights, cover.communities[: cover.offsets[region.size]]
    shares = divide_links(shared.links, (1 / sizes.look_up(pulls))[shared.near])
    return (shares * weights[shared.links] if len(weights) else shares).astype(np.float32)


@kernel
def _list_entries(
    adjacency: Adjacency, cover: Cover, first: int, end: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List each node's links to lower numbers, and to those from `first` up to `end`."""
    (offsets, neighbours, _, degrees), starts = adjacency, cover.offsets
    entries, filled = np.empty((3, len(neighbours) + 1), np.int32), 0
    table = np.full(_TABLE, -1, np.int32)
    for node in range(len(degrees)):
        held = starts[node + 1] - starts[node]
        most = filled + held * (offsets[node + 1] - offsets[node]) + 1
        if most > entries.shape[1]:
            most = filled + 1
            for other in neighbours[offsets[node] : offsets[node + 1]]:
                most += (
                    min(held, starts[other + 1] - starts[other]) if other < len(starts) - 1 else 0
                )
        if most > entries.shape[1]:
            entries = np.concatenate((entries, np.empty((3, most), np.int32)), axis=1)
        if held:
            filled = _list_for_node(adjacency, cover, node, first, end, table, entries, filled)
    return entries[0, :filled], entries[1, :filled], entries[2, :filled]


@no_alloc_kernel
def _list_for_node(
    adjacency: Adjacency,
    cover: Cover,
    node: int,
    first: int,
    end: int,
    table: np.ndarray,
    entries: np.ndarray,
    filled: int,
) -> int:
    """Add a node's entries. A hub's list of communities is searched, and never read through."""
    (offsets, neighbours, _, _), (starts, communities) = adjacency, cover
    own_first, own_end, clash = starts[node], starts[node + 1], False
    for slot in range(own_first, own_end):
        clash |= table[communities[slot] & (_TABLE - 1)] >= own_first
        table[communities[slot] & (_TABLE - 1)] = slot
    for link in range(offsets[node], offsets[node + 1]):
        prefetch(starts, neighbours[unsigned(min(link + 8, len(neighbours) - 1))])
        other = int(neighbours[unsigned(link)] + 0)
        if not (other < node or first <= other < end):
            continue
        their_first, their_end = starts[unsigned(other)], starts[unsigned(other + 1)]
        if their_end - their_first > _SEARCH_COST * (own_end - own_first):
            for near in range(own_first, own_end):
                far = find_slot(starts, communities, other, communities[near])
                filled = _add_entry(entries, filled, link, near, far, far >= 0)
        else:
            for far in range(their_first, their_end):
                community = communities[unsigned(far)]
                near = max(table[unsigned(community & (_TABLE - 1))], own_first)
                if clash:
                    near = max(find_slot(starts, communities, node, community), own_first)
                shared = communities[unsigned(near)] == community
                filled = _add_entry(entries, filled, link, near, far, shared)
    return filled


@inline_kernel
def _add_entry(entries: np.ndarray, filled: int, link: int, near: int, far: int, kept: bool) -> int:
    """Write an entry whether or not it is kept, since a branch here would be mispredicted."""
    place = unsigned(filled)
    entries[0, place], entries[1, place], entries[2, place] = link, near, far
    return filled + kept


@kernel
def divide_links(links: np.ndarray, pulls: np.ndarray) -> np.ndarray:
    """Return each entry's share of its link, in proportion to its pull."""
    shares, first = np.empty(len(links)), 0
    total = 0.0
    for entry in range(len(links)):
        total += pulls[entry]
        if entry + 1 == len(links) or links[entry + 1] != links[entry]:
            for own in range(first, entry + 1):
                shares[own] = pulls[own] / total
            first, total = entry + 1, 0.0
    return shares
