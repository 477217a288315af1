"""The quotient graph of a finished cover, small enough for the driver."""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import SIZE
from lbh_spark.runtime.kernels.arrays import sum_by_label
from lbh_spark.runtime.kernels.hashing import factorize

# The edges of a community that a region sends: so many for each member, and at least so many.
# A small region may send `_FREE_EDGES` in all.
_EDGES, _LEAST_EDGES, _FREE_EDGES = 0.5, 2, 1 << 14


class _Share(NamedTuple):
    communities: np.ndarray
    statistics: np.ndarray
    left: np.ndarray
    right: np.ndarray
    weights: np.ndarray


def community_graph(regions: Regions, cover: Cover) -> QuotientGraph:
    """Collect each community's statistics and its heaviest edges, which say what is closest to it.

    A node in several communities lends its links to one of them.
    """
    count = cover.community_count
    shares = regions.map(_contract_cover, cover=with_halo(cover), spare=count)
    names, rows, left, right, weights = map(np.concatenate, zip(*shares, strict=True))
    statistics = sum_by_label(names, rows, count + 1)
    graph = QuotientGraph.from_edges(left, right, weights, statistics, mirrored=True)
    vertices = np.arange(count + 1, dtype=np.int32)
    return graph.subgraph(vertices[:-1], vertices)


def _contract_cover(region: Region, cover: Cover, spare: int) -> _Share:
    """Contract the region. Nodes in no community go to the `spare` one."""
    counts = cover.counts
    slots = np.where(counts > 0, cover.offsets[:-1] + region.nodes % np.maximum(counts, 1), -1)
    local, names = factorize(np.append(cover.communities, np.int32(spare))[slots])
    graph = QuotientGraph.of(region.adjacency).contract(local)
    share = max(_EDGES, _FREE_EDGES / region.size) if len(region.halo) else np.inf
    limits = np.clip(share * graph.statistics[:, SIZE], _LEAST_EDGES, len(names))
    left, right, weights = graph.heaviest_edges(limits.astype(np.int64))
    return _Share(names[: graph.size], graph.statistics, names[left], names[right], weights)
