"""Disjoint communities across regions. Tasks move nodes, until what is left is to merge blocks.

A region's nodes move against the labels and totals that it was last sent.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.core import tasks
from lbh_spark.core.arrays import label_count, owners, renumber, sort_in_place, summed
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Region, Regions
from lbh_spark.model.length import NODES
from lbh_spark.search.blocks import Blocks
from lbh_spark.search.greedy import Prices, moved, tight_groups
from lbh_spark.search.partitions import FIRST_LABEL_COST, prices_of
from lbh_spark.search.replicas import thinned

# The partners of a community that leave its region: so many for each member, and at least so many.
# A small region may send `_FREE_PARTNERS` in all.
_PARTNERS, _LEAST_PARTNERS, _FREE_PARTNERS = 0.5, 2, 1 << 14
# Rounds of node moves before blocks are merged. After one, too many nodes are still astray.
_SWEEPS = 3
# Up to here a ladder is climbed on the nodes. Past it, that one task would be most of the run.
_MOST_NODES, _MOST_LINKS = 1 << 17, 1 << 22


class Footing(NamedTuple):
    """What a ladder is climbed on: the nodes, or in a large graph small communities."""

    replica: int  # 0 is the graph itself
    blocks: Blocks
    start: np.ndarray  # int32 (blocks,)


class Partners(NamedTuple):
    """A region's part of a graph of communities."""

    communities: np.ndarray
    totals: np.ndarray  # float64 (communities, 4)
    left: np.ndarray
    right: np.ndarray
    links: np.ndarray


def _keeps_nodes(regions: Regions) -> bool:
    """Whether one task can climb on the nodes themselves, which blocks never quite equal."""
    small = regions.node_count <= _MOST_NODES and regions.link_count <= _MOST_LINKS
    return small or regions.count == 1


def footings(
    regions: Regions, clusters: np.ndarray, replicas: int, seed: int
) -> tuple[Sequence[Footing] | tasks.Blocks, list[np.ndarray]]:
    """For the graph and for each replica: its footing, to be released, and each node's block."""
    start = renumber(regions.joined(_tightened, (clusters, 1 / regions.volume, seed)))
    if _keeps_nodes(regions):
        labels = [np.arange(regions.node_count, dtype=np.int32)] * (replicas + 1)
        shuffle = tasks.Shuffle(_all_partners, partial(_footing, start=start), len(labels))
        size = len(labels) * regions.link_count
    else:
        labels = [start] * (replicas + 1)
        for turn in range(_SWEEPS):
            labels = _swept(regions, labels, seed, turn)
        shuffle = tasks.Shuffle(_partners, _footing, len(labels))
        size = len(labels) * regions.node_count
    return regions.engine.exchange(shuffle, regions.blocks, (labels, seed), size), labels


def community_graph(regions: Regions, labels: np.ndarray, count: int) -> Blocks:
    """Each of `count` communities' totals and its strongest partners."""
    return _joined([own for (own,) in regions.map(_partners, ([labels], 0))], count)


def _joined(parts: list[Partners], count: int = 0) -> Blocks:
    ids, sums, left, right, links = map(np.concatenate, zip(*parts, strict=True))
    totals = summed(ids, sums, count or label_count(ids))
    return Blocks.between(left, right, links, totals, mirrored=True)


def _footing(replica: int, parts: list[Partners], start: np.ndarray | None = None) -> Footing:
    blocks = _joined(parts)
    return Footing(
        replica, blocks, np.arange(blocks.size, dtype=np.int32) if start is None else start
    )


def _swept(
    regions: Regions, labels: Sequence[np.ndarray], seed: int, turn: int
) -> list[np.ndarray]:
    totals = []
    for parts in zip(*regions.map(_totals, (labels, seed)), strict=True):
        ids, sums = map(np.concatenate, zip(*parts, strict=True))
        totals.append(summed(ids, sums, label_count(ids)))
    prices = [prices_of(sums, FIRST_LABEL_COST) for sums in totals]
    found = regions.map(_moved, (labels, totals, prices, seed, turn))
    return [renumber(np.concatenate(parts)) for parts in zip(*found, strict=True)]


def _tightened(region: Region, shared: tuple[np.ndarray, float, int]) -> np.ndarray:
    """The clusters in small groups, since no later move can split a community."""
    clusters, rate, seed = shared
    labels = np.append(clusters[region.own], np.full(len(region.halo), -1, np.int32))
    return tight_groups(Blocks.of(region.evidence), labels, rate, seed) + np.int32(region.first)


def _views(
    region: Region, labels: Sequence[np.ndarray], seed: int
) -> Iterator[tuple[Blocks, np.ndarray, np.ndarray]]:
    """Each replica's nodes; their labels, numbered from the region's own; and the true numbers."""
    for replica, own in enumerate(labels):
        seen = region.seen(own)
        local = renumber(seen)
        ids = np.empty(label_count(local), np.int32)
        ids[local] = seen
        yield _nodes(region, replica, seed), local, ids


def _totals(
    region: Region, shared: tuple[Sequence[np.ndarray], int]
) -> list[tuple[np.ndarray, ...]]:
    found = [(ids, nodes.totals_by(local)) for nodes, local, ids in _views(region, *shared)]
    return [(ids[: len(sums)], sums) for ids, sums in found]


def _moved(
    region: Region,
    shared: tuple[Sequence[np.ndarray], Sequence[np.ndarray], Sequence[Prices], int, int],
) -> list[np.ndarray]:
    labels, totals, prices, seed, turn = shared
    views = zip(_views(region, labels, seed), totals, prices, strict=True)
    return [
        ids[moved(nodes, local, sums[ids], price, seed + turn)]
        for (nodes, local, ids), sums, price in views
    ]


def _partners(region: Region, shared: tuple[Sequence[np.ndarray], int]) -> list[Partners]:
    share = max(_PARTNERS, _FREE_PARTNERS / region.size) if len(region.halo) else np.inf
    found = []
    for nodes, local, ids in _views(region, *shared):
        blocks = nodes.contracted(local)
        left, right, links = _strongest(blocks, share)
        totals = blocks.totals
        found.append(Partners(ids[: blocks.size], totals, ids[left], ids[right], links))
    return found


def _all_partners(region: Region, shared: tuple[Sequence[np.ndarray], int]) -> list[Partners]:
    """Each node is a block, with every link."""
    ids, found = region.nodes, []
    left, right = ids[owners(region.evidence.offsets)], ids[region.evidence.neighbours]
    for replica in range(len(shared[0])):
        nodes = _nodes(region, replica, shared[1])
        found.append(Partners(ids[: region.size], nodes.totals, left, right, nodes.weights))
    return found


def _nodes(region: Region, replica: int, seed: int) -> Blocks:
    """Replica 0 is the graph itself."""
    return Blocks.of((thinned(region, seed + (replica << 40)) if replica else region).evidence)


@kernel
def _strongest(blocks: Blocks, share: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each block's heaviest ties, `share` for each of its nodes, as pairs with their links."""
    offsets, neighbours, weights, totals = blocks
    left, slots, filled = np.empty_like(neighbours), np.empty(len(neighbours), np.int64), 0
    for block in range(len(totals)):
        start, end = offsets[block], offsets[block + 1]
        room, floor = int(min(max(share * totals[block, NODES], _LEAST_PARTNERS), end - start)), 0.0
        if room < end - start:
            ordered = weights[start:end].copy()
            sort_in_place(ordered)
            floor = ordered[end - start - room]
        for level in range(2):  # those above the floor, then as many as fit of those on it
            for slot in range(start, end):
                if room and (weights[slot] == floor if level else weights[slot] > floor):
                    left[filled], slots[filled] = block, slot
                    filled, room = filled + 1, room - 1
    return left[:filled], neighbours[slots[:filled]], weights[slots[:filled]]
