"""New communities, from the links that no community explains.

A community that the cover lacks leaves such links among its members. So each node follows one of
them, to the neighbour that comes first in a random order, and a node with its followers is a
*star*. In a community, some nodes have two links into one star. In the background, hardly any do.
"""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.sharing import mark_unexplained
from lbh_spark.graph.regions.arguments import retain, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.arrays import offsets_of, segment_ids
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import uniform

# A star is a seed if so many nodes have two links into it. One often does by chance.
_CLOSING = 2


def add_seeds(regions: Regions, cover: Cover, seed: int) -> Cover:
    """Make a community of each star that nodes have two links into, and add those nodes to it."""
    handle, marks, own = regions.step(_find_stars, cover=with_halo(cover), seed=seed)
    closest = regions.concatenate(_find_closest_stars, centres=handle, marks=marks)
    closed = np.bincount(closest + 1, minlength=len(closest) + 1)[1:] >= _CLOSING
    numbers = np.append(np.where(closed, np.cumsum(closed) - 1 + cover.community_count, -1), -1)
    seeds = np.stack([numbers[:-1], numbers[np.concatenate(own)], numbers[closest]])
    return cover.add_memberships(np.nonzero(seeds >= 0)[1], seeds[seeds >= 0])


def _find_stars(region: Region, cover: Cover, seed: int) -> tuple[np.ndarray, ...]:
    """Return the centre of each node's star, for the halos and the driver, and the links' marks."""
    marks = mark_unexplained(region, cover)
    centres = _pick_centres(region.adjacency, marks, region.nodes, seed)
    return with_halo(centres), retain(np.packbits(marks)), centres


def _find_closest_stars(region: Region, centres: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Return for each node the star to which it has most unexplained links, if two, or else -1."""
    offsets, neighbours, *_ = region.adjacency
    links = np.flatnonzero(np.unpackbits(marks))
    nodes, stars = segment_ids(offsets)[links], centres[neighbours[links]]
    keys = np.sort((nodes.astype(np.int64) << 32 | stars)[stars != nodes + region.first])
    keys, repeats = np.unique(keys[1:][keys[1:] == keys[:-1]], return_counts=True)
    rows = offsets_of(np.bincount(keys >> 32, minlength=region.size))
    best = Cover(rows, keys.astype(np.int32)).keep_strongest(repeats)
    closest = np.full(region.size, -1, np.int32)
    closest[best.counts > 0] = best.communities
    return closest


@kernel
def _pick_centres(
    adjacency: Adjacency, marks: np.ndarray, nodes: np.ndarray, seed: int
) -> np.ndarray:
    """Return for each node the one with the lowest draw, of itself and its marked neighbours."""
    offsets, neighbours, _, degrees = adjacency
    centres = nodes[: len(degrees)].copy()
    for row in range(len(degrees)):
        lowest = uniform(seed, nodes[row], 0)
        for slot in range(offsets[row], offsets[row + 1]):
            drawn = uniform(seed, nodes[neighbours[slot]], 0) if marks[slot] else 1.0
            if drawn < lowest:
                lowest, centres[row] = drawn, nodes[neighbours[slot]]
    return centres
