"""New communities, from the links that no community explains.

A community that the cover lacks leaves such links among its members, and the two ends of one are a
seed for it. Their common neighbours then join the seed, or it dies.
"""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.sharing import mark_unexplained
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import uniform_for_link


def add_seeds(regions: Regions, cover: Cover, seed: int) -> Cover:
    """Make a community of each pair in a random matching of the unexplained links."""
    partners = regions.concatenate(_pick_partners, cover=with_halo(cover), seed=seed)
    nodes = np.arange(len(partners), dtype=np.int32)
    matched = np.flatnonzero((partners[partners] == nodes) & (partners != nodes))
    pairs = renumber(np.minimum(nodes, partners)[matched])
    return cover.add_memberships(matched, pairs + cover.community_count)


def _pick_partners(region: Region, cover: Cover, seed: int) -> np.ndarray:
    return _draw_partners(region.adjacency, mark_unexplained(region, cover), region.nodes, seed)


@kernel
def _draw_partners(
    adjacency: Adjacency, marks: np.ndarray, nodes: np.ndarray, seed: int
) -> np.ndarray:
    """Return for each node the other end of its marked link with the lowest draw, or itself."""
    offsets, neighbours, _, degrees = adjacency
    partners = nodes[: len(degrees)].copy()
    for row in range(len(degrees)):
        lowest = np.inf
        for slot in range(offsets[row], offsets[row + 1]):
            if marks[slot]:
                drawn = uniform_for_link(seed, nodes[row], nodes[neighbours[slot]])
                if drawn < lowest:
                    lowest, partners[row] = drawn, nodes[neighbours[slot]]
    return partners
