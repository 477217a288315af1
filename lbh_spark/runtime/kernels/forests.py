"""Connected components of pairs that arrive in blocks.

A block's spanning forest connects what its pairs connect, with fewer pairs than it has vertices.
"""

from collections.abc import Iterable

import numpy as np

from lbh_spark.runtime.kernels.arrays import connected_components
from lbh_spark.runtime.kernels.jit import kernel


def build_spanning_forest(count: int, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """Return a spanning forest, int32 (pairs, 2), of these pairs among `count` vertices."""
    return _union_pairs(np.zeros(count, np.int32), src, dst)


def merge_forests(count: int, forests: Iterable[np.ndarray]) -> np.ndarray:
    """Label connected components, holding one forest and under `count` other pairs at a time."""
    below = np.zeros(count, np.int32)
    kept = [_union_pairs(below, *forest.T.copy()) for forest in forests]
    pairs = np.concatenate([np.empty((0, 2), np.int32), *kept])
    return connected_components(count, *pairs.T.copy())


@kernel
def _union_pairs(below: np.ndarray, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """Run union-find, and return the two roots for each pair that joins two trees.

    The parent of v is `v - below[v]`, so fresh zeros are a valid start and a small block touches
    few of their pages.
    """
    joins = np.empty((min(len(src), len(below)), 2), np.int32)
    count = 0
    for pair in range(len(src)):
        left, right = _find_root(below, src[pair]), _find_root(below, dst[pair])
        if left != right:
            high, low = max(left, right), min(left, right)
            below[high] = high - low
            joins[count, 0], joins[count, 1] = high, low
            count += 1
    return joins[:count].copy()


@kernel
def _find_root(below: np.ndarray, vertex: int) -> int:
    while below[vertex]:
        below[vertex] += below[vertex - below[vertex]]
        vertex -= below[vertex]
    return vertex
