"""How strongly a layout is clustered."""

import math

import numpy as np
from scipy.spatial import KDTree

from lbh_spark.runtime.kernels.arrays import connected_components, count_labels

# More probes steady the figure. More than a tenth of the points would not be independent.
_MOST_PROBES = 2000
_POINTS_PER_PROBE = 10


def layout_measures(
    ends: np.ndarray, positions: np.ndarray, seed: int, step: int = 1
) -> dict[str, float]:
    """Score a layout. `ends` holds each link's nodes, `positions` every `step`-th link's point.

    Only the largest component counts: the gaps between components would pass for clustering.
    """
    src, dst = np.ascontiguousarray(ends.T)
    component = connected_components(count_labels(ends), src, dst)[src[::step]]
    points = positions[component == np.bincount(component).argmax()]
    return {"hopkins": hopkins(points[np.isfinite(points).all(axis=1)], seed)}


def hopkins(points: np.ndarray, seed: int) -> float:
    """Return W / (U + W): about 0.5 for uniform points, and near 0 for tight clusters.

    W sums the distances from sampled points to their nearest neighbours. U sums those from as
    many uniform places in the bounding box to the nearest point.
    """
    if len(points) < 2:
        return math.nan
    rng = np.random.default_rng(seed)
    probes = min(math.ceil(len(points) / _POINTS_PER_PROBE), _MOST_PROBES)
    sampled = points[rng.choice(len(points), probes, replace=False)]
    places = rng.uniform(points.min(axis=0), points.max(axis=0), sampled.shape)
    tree = KDTree(points, balanced_tree=False)
    from_points = float(tree.query(sampled, k=2)[0][:, 1].sum())
    from_places = float(tree.query(places)[0].sum())
    return from_points / (from_points + from_places) if from_places > 0 else math.nan
