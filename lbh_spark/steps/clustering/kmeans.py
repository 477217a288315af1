"""k-means on an embedding."""

import warnings

import numpy as np

from lbh_spark.runtime.kernels.randomness import random_order

# Centres are fitted to at most this many points each; the rest only pick the nearest.
_POINTS_PER_CENTRE = 200


def k_means(points: np.ndarray, count: int, seed: int) -> np.ndarray:
    if min(count, len(points)) <= 1:
        return np.zeros(len(points), np.int32)
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    sample = points[random_order(len(points), seed)[: _POINTS_PER_CENTRE * count]]
    model = KMeans(min(count, len(sample)), n_init=1, max_iter=30, random_state=seed % 2**32)
    # One thread, since the order in which threads add up their sums would change the result.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct points than centres
        return model.fit(sample).predict(points).astype(np.int32)
