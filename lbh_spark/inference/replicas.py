"""*Replicas*: the graph with some links all but removed, to see whether communities come back."""

from functools import partial

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.jit import kernel, unsigned
from lbh_spark.runtime.kernels.randomness import uniform_for_link

# A replica all but loses this share of the links. They keep a trace, so no node is cut off.
_THINNED, _TRACE = 0.15, 0.05


def replica_seed(seed: int, replica: int) -> int:
    return seed + (replica << 40)


def make_replica(regions: Regions, seed: int) -> Regions:
    """Return a replica that stores no links: each task thins its region afresh."""
    return regions.with_view(partial(thin_region, seed=seed))


def thin_region(region: Region, seed: int) -> Region:
    weights, degrees = _thin_weights(region.adjacency, region.nodes, seed)
    return region._replace(adjacency=region.adjacency._replace(weights=weights, degrees=degrees))


@kernel
def _thin_weights(
    adjacency: Adjacency, nodes: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return a replica's weights and degrees."""
    offsets, neighbours, weights, _ = adjacency
    kept, degrees = np.empty(len(neighbours), np.float32), np.empty(len(offsets) - 1)
    shares = np.array([1.0, _TRACE])
    for row in range(len(degrees)):
        node, degree = nodes[row], 0.0
        for slot in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            lost = uniform_for_link(seed, node, nodes[unsigned(neighbours[slot])]) < _THINNED
            kept[slot] = shares[int(lost)] * (weights[slot] if len(weights) else 1.0)
            degree += kept[slot]
        degrees[row] = degree
    return kept, degrees
