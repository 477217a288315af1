"""Where each community of a cover would best be cut in two."""

import numpy as np
from scipy import sparse

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.sharing import list_shared, share_by_size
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
    """Return the links from the region's own memberships to those of its nodes and its halo."""
    count, shared = cover.offsets[region.size], list_shared(region, cover)
    (_, near, far), shares = shared, share_by_size(region, cover, shared, sizes)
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
