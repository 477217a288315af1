"""New communities, from the links that no community explains.

A community that the cover lacks leaves such links at each of its members, so one member's are a
seed for it. Gibbs moves then grow the seed, or let it die.
"""

import numpy as np

from lbh_spark.core.arrays import owners, renumber, widest
from lbh_spark.core.cover import Cover, in_common
from lbh_spark.core.dealing import Seen
from lbh_spark.core.jit import kernel
from lbh_spark.core.randomness import uniform
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.membership.attaching import joined_by

_LEAST_SEED = 4


def founded(regions: Regions, cover: Cover, unexplained: np.ndarray, seed: int) -> Cover:
    """Each node follows one neighbour, and stays with its followers if it closes a triangle there.

    Nodes with more `unexplained` links are likelier to be followed.
    """
    ranks = _ranks(unexplained, seed)
    leaders = regions.joined(_leaders, (Seen(cover), Seen(ranks)))
    followed = np.unique(leaders)
    leaders[followed] = followed
    staying = regions.joined(_staying, (Seen(cover), Seen(leaders)))
    staying &= np.bincount(leaders, staying)[leaders] >= _LEAST_SEED
    nodes = np.flatnonzero(staying)
    seeds = renumber(leaders[nodes]) + cover.community_count
    return joined_by(cover, [np.column_stack((nodes, seeds))])


@kernel
def _ranks(weights: np.ndarray, seed: int) -> np.ndarray:
    """The greatest of any few is each one's with a chance in proportion to its weight squared."""
    ranks = np.empty(len(weights), np.float32)
    for node, weight in enumerate(weights):
        ranks[node] = weight**2 / -np.log(uniform(seed, node, 0))
    return ranks


def _leaders(region: Region, shared: tuple[Cover, np.ndarray]) -> np.ndarray:
    open_links = unexplained_links(region.evidence, shared[0])
    return region.nodes[_highest(region.evidence, open_links, shared[1])]


def _staying(region: Region, shared: tuple[Cover, np.ndarray]) -> np.ndarray:
    evidence, leaders = region.evidence, shared[1]
    together = leaders[evidence.neighbours] == leaders[owners(evidence.offsets)]
    together &= unexplained_links(evidence, shared[0])
    return np.add.reduceat(together, evidence.offsets[:-1], dtype=np.int32) >= 2


@kernel
def unexplained_links(evidence: Evidence, cover: Cover) -> np.ndarray:
    """Marks the links whose ends share no community."""
    offsets, neighbours, _, degrees = evidence
    starts, communities = cover
    marks, slots = np.empty(len(neighbours), np.bool_), np.empty((widest(starts), 2), np.int64)
    for node in range(len(degrees)):
        for near in range(offsets[node], offsets[node + 1]):
            marks[near] = in_common(starts, communities, node, neighbours[near], slots) == 0
    return marks


@kernel
def _highest(evidence: Evidence, marks: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Of each node and its neighbours over marked links, the one of highest rank."""
    offsets, neighbours, _, degrees = evidence
    best = np.arange(len(degrees))
    for node in range(len(degrees)):
        for near in range(offsets[node], offsets[node + 1]):
            if marks[near] and ranks[neighbours[near]] > ranks[best[node]]:
                best[node] = neighbours[near]
    return best
