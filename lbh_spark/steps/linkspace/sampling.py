"""Link sampling (LinkBlackHole*, Eq. 5)."""

import math
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.arrays import longest_segment
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel
from lbh_spark.runtime.kernels.randomness import uniform


class Sampling(NamedTuple):
    """A link with k neighbour links keeps min(k, alpha + beta ln k) of them."""

    alpha: float
    beta: float
    seed: int


KEEP_ALL = Sampling(math.inf, 0.0, 0)


@kernel
def sample_size(neighbours: int, alpha: float, beta: float) -> int:
    """Return Eq. 5 rounded to the nearest integer, and at least 1 if there are neighbours."""
    if neighbours <= max(alpha, 1):
        return neighbours
    return min(neighbours, max(1, int(alpha + beta * math.log(neighbours) + 0.5)))


@kernel
def sample_sizes(graph: Graph, sampling: Sampling) -> np.ndarray:
    """Return how many neighbour links each link keeps, as int32 (links,)."""
    offsets = graph.offsets
    by_count = np.empty(2 * longest_segment(offsets), np.int32)
    for neighbours in range(len(by_count)):
        by_count[neighbours] = sample_size(neighbours, sampling.alpha, sampling.beta)
    sizes = np.empty(len(graph.src), np.int32)
    for link in range(len(sizes)):
        src, dst = graph.src[link], graph.dst[link]
        degrees = offsets[src + 1] - offsets[src] + offsets[dst + 1] - offsets[dst]
        sizes[link] = by_count[degrees - 2]
    return sizes


@inline_kernel
def draw_sample(
    seed: int, link: int, count: int, size: int, taken: np.ndarray, out: np.ndarray
) -> None:
    """Fill out[:size] with a uniform sample of range(count), without replacement.

    Floyd's algorithm has the distribution of reservoir sampling, but takes only `size` steps.
    `taken` is scratch space of `count` zeros, and is left that way.
    """
    for slot in range(size):
        last = count - size + slot
        pick = int(uniform(seed, link, slot) * (last + 1))
        out[slot] = last if taken[pick] else pick
        taken[out[slot]] = 1
    for slot in range(size):
        taken[out[slot]] = 0


def link_space_size(degrees: np.ndarray) -> int:
    """Count the ties of the unsampled link space: a node of degree k makes k (k - 1) / 2."""
    return int((degrees * (degrees - 1) // 2).sum())


def estimate_tie_count(graph: Graph, sampling: Sampling) -> int:
    """Return an upper bound on the number of ties that sampling keeps."""
    draws = int(sample_sizes(graph, sampling).sum(dtype=np.int64))
    return min(draws, link_space_size(graph.degrees))
