"""Hubs that touch most of a graph. A link to one says little about where its other end belongs.

The null model expects several links between a hub and any busy node, where there can be only one.
It holds up to the *structural cutoff*, a degree of the root of the graph's volume. Past that, the
model would explain a hub's links by putting its neighbours into one community with it.
"""

import math
from functools import partial

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.arrays import segment_ids

# Lesser hubs lie inside communities, which they help to hold together.
_TOUCHED_SHARE, _TIMES_CUTOFF = 0.5, 2


def discount_hubs(regions: Regions, touched_share: float = _TOUCHED_SHARE) -> Regions:
    """Return the graph with the links of such hubs made lighter, by (cutoff / degree)^2."""
    cutoff = math.sqrt(2 * regions.link_count)
    hubs = np.flatnonzero(
        regions.links > max(touched_share * regions.node_count, _TIMES_CUTOFF * cutoff)
    )
    if len(hubs) == 0:
        return regions
    factors = (cutoff / regions.links[hubs]) ** 2
    return regions.with_view(partial(_lighten_links, hubs=hubs, factors=factors))


def _lighten_links(region: Region, hubs: np.ndarray, factors: np.ndarray) -> Region:
    offsets, neighbours, weights, _ = region.adjacency
    nodes = region.nodes
    places = np.minimum(np.searchsorted(hubs, nodes), len(hubs) - 1)
    by_node = np.where(hubs[places] == nodes, factors[places], 1).astype(np.float32)
    lighter = np.minimum(by_node[segment_ids(offsets)], by_node[neighbours])
    lighter = lighter * weights if len(weights) else lighter
    return region._replace(adjacency=Adjacency.from_lists(offsets, neighbours, lighter))
