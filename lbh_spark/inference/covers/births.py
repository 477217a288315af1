"""New communities, from the links that no community explains.

A community that the cover lacks leaves such links at each of its members, so one member's are a
seed for it. Gibbs moves then grow the seed, or let it die.
"""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover, shared_communities
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.arrays import longest_segment, renumber, segment_ids
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import uniform

_LEAST_SEED = 4


def add_seeds(regions: Regions, cover: Cover, unexplained: np.ndarray, seed: int) -> Cover:
    """Let each node follow one neighbour, and make a seed of the followers that close triangles.

    Nodes with more `unexplained` links are likelier to be followed.
    """
    ranks = _draw_ranks(unexplained, seed)
    leaders = regions.concatenate(_pick_leaders, cover=with_halo(cover), ranks=with_halo(ranks))
    followed = np.unique(leaders)
    leaders[followed] = followed
    kept = regions.concatenate(_mark_closing, cover=with_halo(cover), leaders=with_halo(leaders))
    nodes = np.flatnonzero(kept & (np.bincount(leaders, kept)[leaders] >= _LEAST_SEED))
    return cover.add_memberships(nodes, renumber(leaders[nodes]) + cover.community_count)


@kernel
def _draw_ranks(weights: np.ndarray, seed: int) -> np.ndarray:
    """Draw ranks so that, in any set, a node is highest in proportion to its weight squared."""
    ranks = np.empty(len(weights), np.float32)
    for node, weight in enumerate(weights):
        ranks[node] = weight**2 / -np.log(uniform(seed, node, 0))
    return ranks


def _pick_leaders(region: Region, cover: Cover, ranks: np.ndarray) -> np.ndarray:
    open_links = mark_unexplained(region.adjacency, cover)
    return region.nodes[_find_highest(region.adjacency, open_links, ranks)]


def _mark_closing(region: Region, cover: Cover, leaders: np.ndarray) -> np.ndarray:
    adjacency = region.adjacency
    together = leaders[adjacency.neighbours] == leaders[segment_ids(adjacency.offsets)]
    together &= mark_unexplained(adjacency, cover)
    return np.add.reduceat(together, adjacency.offsets[:-1], dtype=np.int32) >= 2


@kernel
def mark_unexplained(adjacency: Adjacency, cover: Cover) -> np.ndarray:
    """Mark the links whose ends share no community."""
    offsets, neighbours, _, degrees = adjacency
    starts, communities = cover
    marks = np.empty(len(neighbours), np.bool_)
    slots = np.empty((longest_segment(starts), 2), np.int64)
    for node in range(len(degrees)):
        for near in range(offsets[node], offsets[node + 1]):
            marks[near] = (
                shared_communities(starts, communities, node, neighbours[near], slots) == 0
            )
    return marks


@kernel
def _find_highest(adjacency: Adjacency, marks: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Find the highest in rank of each node and its neighbours over marked links."""
    offsets, neighbours, _, degrees = adjacency
    best = np.arange(len(degrees))
    for node in range(len(degrees)):
        for near in range(offsets[node], offsets[node + 1]):
            if marks[near] and ranks[neighbours[near]] > ranks[best[node]]:
                best[node] = neighbours[near]
    return best
