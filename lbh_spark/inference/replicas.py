"""*Replicas*: the graph with some links all but removed, to see whether communities come back."""

from dataclasses import replace
from functools import partial

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import uniform_for_link

# A replica all but loses this share of the links. They keep a trace, so no node is cut off.
_THINNED, _TRACE = 0.15, 0.05


def replica_seed(seed: int, replica: int) -> int:
    return seed + (replica << 40)


def make_replica(regions: Regions, seed: int) -> Regions:
    """Return a replica that stores no links: each task thins its region afresh."""
    return replace(regions, view=partial(thin_region, seed=seed)).with_degrees()


def thin_region(region: Region, seed: int) -> Region:
    offsets, neighbours, *_ = region.adjacency
    weights = _thin_weights(region.adjacency, region.nodes, seed)
    return region._replace(adjacency=Adjacency.from_lists(offsets, neighbours, weights))


@kernel
def _thin_weights(adjacency: Adjacency, nodes: np.ndarray, seed: int) -> np.ndarray:
    """Return a replica's weights."""
    offsets, neighbours, weights, degrees = adjacency
    kept = weights.copy() if len(weights) else np.ones(len(neighbours), np.float32)
    for row in range(len(degrees)):
        for slot in range(offsets[row], offsets[row + 1]):
            lost = uniform_for_link(seed, nodes[row], nodes[neighbours[slot]]) < _THINNED
            kept[slot] *= _TRACE if lost else 1.0
    return kept
