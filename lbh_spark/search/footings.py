"""Disjoint communities across regions. Tasks move nodes, until what is left is to merge blocks.

A region's nodes move against the labels that its halo last had, and the totals that it was sent.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.core import tasks
from lbh_spark.core.arrays import label_count, owners, renumber, summed
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Each, Own, Seen
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.core.tables import Table, distinct, first_come, totalled
from lbh_spark.model.length import NODES, VOLUME
from lbh_spark.search.blocks import Blocks
from lbh_spark.search.greedy import Prices, moved, tight_groups
from lbh_spark.search.partitions import FIRST_LABEL_COST, prices_of
from lbh_spark.search.reach import within_reach
from lbh_spark.search.replicas import thinned

# The partners of a community that leave its region: so many for each member, and at least so many.
# A small region may send `_FREE_PARTNERS` in all, and ask about as many communities.
_PARTNERS, _LEAST_PARTNERS, _FREE_PARTNERS = 0.5, 2, 1 << 14
# In a larger one, a node with more links than this waits until two of them agree.
_FEW_LINKS = 3.0
# Rounds of node moves across regions, after one within each. Fewer leave too many nodes astray.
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


def keeps_nodes(regions: Regions) -> bool:
    """Whether one task can climb on the nodes themselves, which blocks never quite equal."""
    small = regions.node_count <= _MOST_NODES and regions.link_count <= _MOST_LINKS
    return small or regions.count == 1


def on_nodes(
    regions: Regions, clusters: np.ndarray, count: int, seed: int
) -> tuple[tasks.Blocks, list[np.ndarray]]:
    """For each of `count` replicas: its footing, and each node's block, which is itself.

    They have every link, so they stay with the engine, to be released.
    """
    start = renumber(regions.joined(_tightened, (Own(clusters), regions.volume, seed)))
    parts, size = regions.parts(_all_partners, (count, seed)), count * regions.link_count
    alone = np.arange(regions.node_count, dtype=np.int32)
    return parts.exchanged(partial(_of_nodes, start=start), count, size), [alone] * count


def on_blocks(
    regions: Regions, clusters: np.ndarray, count: int, seed: int
) -> tuple[Sequence[Footing], Sequence[np.ndarray]]:
    """The same, of small communities. They have fewer ties than nodes, and come to the driver."""
    (seen,) = regions.step(_grouped, (Own(clusters), regions.volume, seed, count))
    shares = regions.map(_shares, (seen, seed))
    for turn in range(1, _SWEEPS + 1):
        totals, tables = zip(*map(totalled, zip(*shares, strict=True)), strict=True)
        prices = [prices_of(sums[sums[:, NODES] > 0], FIRST_LABEL_COST) for sums in totals]
        own = Each(list(zip(*tables, strict=True)))
        seen, shares = regions.step(_moved, (seen, own, prices, seed, turn))
    partners = zip(*regions.map(_partners, (seen, seed)), strict=True)
    found = list(enumerate(zip(partners, zip(*shares, strict=True), strict=True)))
    grounds, blocks = zip(*regions.engine.driver.map(_of_blocks, found), strict=True)
    return grounds, blocks


def _of_blocks(
    found: tuple[int, tuple[Sequence[Partners], Sequence[np.ndarray]]], _: None
) -> tuple[Footing, np.ndarray]:
    """Blocks keep the order of their labels, and so lie region by region."""
    replica, (parts, labels) = found
    ids, sums, left, right, links = map(np.concatenate, zip(*parts, strict=True))
    names, numbers = distinct(ids), np.empty(sum(map(len, labels)), np.int32)
    numbers[names] = alone = np.arange(len(names), dtype=np.int32)
    blocks = _joined([Partners(numbers[ids], sums, numbers[left], numbers[right], links)])
    return Footing(replica, blocks, alone), numbers[np.concatenate(labels)]


def community_graph(regions: Regions, cover: Cover) -> Blocks:
    """Each community's totals and its strongest partners.

    A node in several lends its links to one. One in none lends them to a spare, after the last.
    """
    spare = cover.community_count
    return _joined(regions.map(_of_communities, (Seen(cover), spare)), spare + 1)


def _of_communities(region: Region, shared: tuple[Cover, int]) -> Partners:
    (offsets, communities), spare = shared
    held = np.diff(offsets)
    slots = np.where(held > 0, offsets[:-1] + region.nodes % np.maximum(held, 1), -1)
    return _partners(region, (np.append(communities, np.int32(spare))[slots, None], 0))[0]


def _joined(parts: Sequence[Partners], count: int = 0) -> Blocks:
    ids, sums, left, right, links = map(np.concatenate, zip(*parts, strict=True))
    totals = summed(ids, sums, count or label_count(ids))
    return Blocks.between(left, right, links, totals, mirrored=True)


def _of_nodes(replica: int, parts: list[Partners], start: np.ndarray) -> Footing:
    return Footing(replica, _joined(parts), start)


def _tightened(region: Region, shared: tuple[np.ndarray, float, int]) -> np.ndarray:
    """The clusters in small groups, since no later move can split a community."""
    clusters, volume, seed = shared
    labels = np.append(clusters, np.full(len(region.halo), -1, np.int32))
    groups = tight_groups(Blocks.of(region.evidence), labels, 1 / volume, seed)
    return groups + np.int32(region.first)


def _grouped(region: Region, shared: tuple[np.ndarray, float, int, int]) -> tuple[Seen]:
    """A column of labels for each replica, after moves between the region's own groups."""
    clusters, volume, seed, count = shared
    groups, columns = _tightened(region, (clusters, volume, seed)) - np.int32(region.first), []
    start = np.append(groups, np.full(len(region.halo), label_count(groups), np.int32))
    copies = volume / region.evidence.degrees.sum()
    for replica in range(count):
        nodes = _nodes(region, replica, seed)
        totals = nodes.totals_by(start)
        prices = prices_of(totals, FIRST_LABEL_COST, copies=copies)
        columns.append(moved(nodes, start, totals, prices, seed))
    return (Seen(np.column_stack(columns) + np.int32(region.first)),)


def _shares(region: Region, shared: tuple[np.ndarray, int]) -> list[Table]:
    seen, seed = shared
    return [_share(_nodes(region, at, seed), labels.copy()) for at, labels in enumerate(seen.T)]


def _share(nodes: Blocks, seen: np.ndarray) -> Table:
    """The region's share of the totals, for each community that its nodes might join."""
    local, names = first_come(seen)
    evidence = Evidence(*nodes[:3], nodes.totals[:, VOLUME].copy())
    most_links = _FEW_LINKS if len(seen) > _FREE_PARTNERS else np.inf
    wanted = within_reach(evidence, Cover.of_labels(local), most_links)
    totals = nodes.totals_by(local)
    rows = np.zeros((len(wanted), 4), np.float32)
    rows[: len(totals)], order = totals, np.argsort(names[wanted])
    return Table(names[wanted[order]], rows[order])


def _moved(
    region: Region, shared: tuple[np.ndarray, Sequence[Table], Sequence[Prices], int, int]
) -> tuple[Seen, list[Any]]:
    """The new labels, and the shares for the next round. After the last, the labels again."""
    seen, tables, prices, seed, turn = shared
    columns, shares = [], list[Any]()
    for replica, (table, price) in enumerate(zip(tables, prices, strict=True)):
        nodes, labels = _nodes(region, replica, seed), seen[:, replica].copy()
        own = table.communities[moved(nodes, table.places(labels), table.rows, price, seed + turn)]
        labels[: region.size] = own
        columns.append(own)
        shares.append(_share(nodes, labels) if turn < _SWEEPS else own)
    return Seen(np.column_stack(columns)), shares


def _partners(region: Region, shared: tuple[np.ndarray, int]) -> list[Partners]:
    share = max(_PARTNERS, _FREE_PARTNERS / region.size) if len(region.halo) else np.inf
    (seen, seed), found = shared, []
    for replica, labels in enumerate(seen.T):
        local, ids = first_come(labels.copy())
        blocks = _nodes(region, replica, seed).contracted(local)
        rooms = np.clip(share * blocks.totals[:, NODES], _LEAST_PARTNERS, len(ids))
        left, right, links = blocks.strongest(rooms.astype(np.int64))
        found.append(Partners(ids[: blocks.size], blocks.totals, ids[left], ids[right], links))
    return found


def _all_partners(region: Region, shared: tuple[int, int]) -> list[Partners]:
    """Each node is a block, with every link."""
    ids, found = region.nodes, []
    left, right = ids[owners(region.evidence.offsets)], ids[region.evidence.neighbours]
    for replica in range(shared[0]):
        nodes = _nodes(region, replica, shared[1])
        found.append(Partners(ids[: region.size], nodes.totals, left, right, nodes.weights))
    return found


def _nodes(region: Region, replica: int, seed: int) -> Blocks:
    """Replica 0 is the graph itself."""
    return Blocks.of((thinned(region, seed + (replica << 40)) if replica else region).evidence)
