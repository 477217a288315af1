"""What passes between two rounds of Gibbs moves. A region is given only its own share of it."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.reach import find_reachable
from lbh_spark.graph.regions.arguments import retain
from lbh_spark.graph.regions.node_values import concatenate_nodes, slice_nodes
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.tables import Table
from lbh_spark.model.statistics import Totals, cover_statistics
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.arrays import distinct

# The share of its links that every node is taken to have inside, before they have been counted.
_FIRST_COHESION = 0.7


class Settings(NamedTuple):
    """What stays the same from round to round."""

    volume: float
    overlapping: bool
    seed: int
    engine: Engine
    unpenalised_sweeps: float  # so many come first, or true overlap would pass for clumping
    pinned: bool
    all_statistics: bool = False  # every region is sent those of all communities, and asks for none
    refitting: bool = False  # nodes refit all their memberships at once, and make no Gibbs moves


class Memory(NamedTuple):
    """What a region keeps for its own next round."""

    communities: np.ndarray  # int32, ascending: those that it reports or asks for statistics of
    inside: np.ndarray  # float32 (memberships,): the node's links in the community
    pins: np.ndarray  # int32 (nodes,): a community that each may not leave; empty at first


class Round(NamedTuple):
    """What a round starts from. On the driver, the first five are handles."""

    cover: Cover  # of the region's own nodes and its halo
    memory: Memory
    statistics: np.ndarray  # float32, of the communities in the memory, or of all
    degrees: np.ndarray
    triangles: np.ndarray
    totals: Totals
    histogram: np.ndarray  # int64: the graph's nodes with each number of communities
    sweeps: int  # so far
    settings: Settings


def end_round(region: Region, own: Cover, memory: Memory) -> tuple[Memory, Table, np.ndarray]:
    """Return what a region retains, and its shares of the statistics and of the histogram."""
    table, degrees = Table(memory.communities, np.empty(0)), region.adjacency.degrees
    rows = Cover(own.offsets, table.find(own.communities))
    statistics = cover_statistics(rows, degrees, memory.inside, len(memory.communities))
    return retain(memory), table._replace(rows=statistics.astype("f4")), np.bincount(own.counts)


def start_chain(
    region: Region, cover: Cover, settings: Settings
) -> tuple[Memory, Table, np.ndarray]:
    """Return what `end_round` does, for the cover that a chain starts from."""
    own = slice_nodes(cover, slice(0, region.size))
    inside = _FIRST_COHESION * region.adjacency.degrees / np.maximum(own.counts, 1)
    inside = np.repeat(inside.astype(np.float32), own.counts)
    communities = list_communities(region, own, cover, settings)
    return end_round(region, own, Memory(communities, inside, np.empty(0, np.int32)))


def list_communities(region: Region, own: Cover, seen: Cover, settings: Settings) -> np.ndarray:
    """List those of the region's own nodes, and any in its halo that it must ask about."""
    if settings.all_statistics:
        return distinct(own.communities)
    halo = slice_nodes(seen, slice(region.size, seen.node_count))
    return find_reachable(region.adjacency, concatenate_nodes([own, halo]))
