"""Connected components of pairs that arrive in blocks.

A block's spanning forest connects what its pairs connect, with fewer pairs than it has vertices.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lbh_spark.core.arrays import components
from lbh_spark.core.jit import kernel

PairsOf = Callable[[Any, Any], tuple[np.ndarray, np.ndarray]]


def forest_of(count: int, pairs_of: PairsOf, block: Any, shared: Any) -> np.ndarray:
    """int32 (pairs, 2)."""
    return _joining(np.zeros(count, np.int32), *pairs_of(block, shared))


def components_of(count: int, forests: Iterable[np.ndarray]) -> np.ndarray:
    """Holds one forest at a time, and fewer than `count` pairs besides."""
    below = np.zeros(count, np.int32)
    kept = [_joining(below, *forest.T.copy()) for forest in forests]
    return components(count, *np.concatenate([np.empty((0, 2), np.int32), *kept]).T.copy())


@kernel
def _joining(below: np.ndarray, src: np.ndarray, dst: np.ndarray) -> np.ndarray:
    """Union-find: a pair of roots for each pair that joins two trees.

    The parent of v is `v - below[v]`, so fresh zeros are a valid start and a small block touches
    few of their pages.
    """
    joins = np.empty((min(len(src), len(below)), 2), np.int32)
    joined = 0
    for pair in range(len(src)):
        left, right = _root(below, src[pair]), _root(below, dst[pair])
        if left != right:
            high, low = max(left, right), min(left, right)
            below[high] = high - low
            joins[joined, 0], joins[joined, 1] = high, low
            joined += 1
    return joins[:joined].copy()


@kernel
def _root(below: np.ndarray, vertex: int) -> int:
    while below[vertex]:
        below[vertex] += below[vertex - below[vertex]]
        vertex -= below[vertex]
    return vertex
