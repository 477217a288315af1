"""Where each community of a cover would best be cut in two."""

import numpy as np
from scipy import sparse
from scipy.special import entr

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.sharing import divide_links, list_shared
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.node_values import CoverValues
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.regions.tables import Table
from lbh_spark.runtime.kernels.arrays import group_by
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import uniform

# Rounds of averaging, and passes in each.
_ROUNDS, _PASSES = 3, 4


def bisect_communities(regions: Regions, cover: Cover, seed: int) -> np.ndarray:
    """Find two sides in each community, and return each membership's links to each side.

    Noise that is averaged along links lasts longest between two sides that few links join.
    """
    values, sizes = _draw_noise(len(cover.communities), seed), cover.sizes
    tables = regions.scatter_rows(cover, sizes)
    for _ in range(_ROUNDS):
        values = regions.concatenate(
            _average_own, noise=with_halo(CoverValues(cover, values)), sizes=tables
        )
        values -= (np.bincount(cover.communities, values) / sizes).astype("f4")[cover.communities]
    sides = values > 0
    for _ in range(2):
        links = regions.concatenate(
            _count_by_side, sides=with_halo(CoverValues(cover, sides)), sizes=tables
        )
        sides = links[:, 1] > links[:, 0]
    return links


def mark_sparse_cuts(cover: Cover, links: np.ndarray) -> np.ndarray:
    """Mark the communities whose two sides tell more about links than it takes to name them."""
    sides, count = 2 * cover.communities + (links[:, 1] > links[:, 0]), 2 * cover.community_count
    ends = np.stack([np.bincount(sides, links[:, side], count) for side in (0, 1)], axis=1)
    ends, nodes = ends.reshape(-1, 2, 2), np.bincount(sides, minlength=count).reshape(-1, 2)

    def information(counts: np.ndarray) -> np.ndarray:
        counts = counts.reshape(len(counts), -1)
        return entr(counts).sum(axis=1) - entr(counts.sum(axis=1))

    told = information(ends.sum(axis=1)) + information(ends.sum(axis=2)) - information(ends)
    return told / 2 > information(nodes) + 1e-6


@kernel
def _draw_noise(count: int, seed: int) -> np.ndarray:
    return np.array([uniform(seed, item, 0) - 0.5 for item in range(count)], np.float32)


def _average_own(region: Region, noise: CoverValues, sizes: Table) -> np.ndarray:
    links, values = _membership_graph(region, noise.cover, sizes), noise.values
    _average(links.indptr.astype(np.int64), links.indices.astype(np.int32), links.data, values)
    return values[: links.shape[0]]


def _count_by_side(region: Region, sides: CoverValues, sizes: Table) -> np.ndarray:
    columns = np.column_stack((~sides.values, sides.values)).astype(np.float32)
    return _membership_graph(region, sides.cover, sizes) @ columns


def _membership_graph(region: Region, cover: Cover, sizes: Table) -> sparse.csr_array:
    """Return the links from the region's own memberships to those of its nodes and its halo.

    A link that several communities hold counts most in the smallest.
    """
    count, weights = cover.offsets[region.size], region.adjacency.weights
    links, near, far = list_shared(region, cover)
    shares = divide_links(links, (1 / sizes.look_up(cover.communities[:count]))[near])
    shares = (shares * weights[links] if len(weights) else shares).astype(np.float32)
    offsets, order = group_by(near, count)
    return sparse.csr_array((shares[order], far[order], offsets), (count, len(cover.communities)))


@kernel
def _average(
    offsets: np.ndarray, others: np.ndarray, weights: np.ndarray, values: np.ndarray
) -> None:
    """Replace each value in turn by the weighted mean of its neighbours' values."""
    for _ in range(_PASSES):
        for own in range(len(offsets) - 1):
            total, weight = 0.0, 1e-9
            for link in range(offsets[own], offsets[own + 1]):
                total, weight = total + weights[link] * values[others[link]], weight + weights[link]
            values[own] = total / weight
