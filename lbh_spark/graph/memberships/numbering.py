"""The fixed order of communities."""

from itertools import pairwise

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.jit import kernel


def canonical_numbers(
    cover: Cover, count: int, least: int = 2, names: np.ndarray | None = None
) -> np.ndarray:
    """Number each of `count` communities: largest first, then by their members.

    Equal communities get the same number, and those with fewer than `least` nodes get -1. Node i
    counts as `names[i]`, if those are given.
    """
    names = np.arange(cover.node_count, dtype=np.int32) if names is None else names
    sizes, firsts = _sizes_and_firsts(cover, names, count)
    _, ranks, alike = np.unique(-sizes << 32 | firsts, return_inverse=True, return_counts=True)
    if (tied := (alike[ranks] > 1) & (sizes > 0)).any():
        within = _rank_by_members(cover.keep(tied[cover.communities]), names, count)
        ranks = np.unique(ranks << 32 | within, return_inverse=True)[1]
    return np.where(sizes >= least, ranks, -1).astype(np.int32)


def _rank_by_members(cover: Cover, names: np.ndarray, count: int) -> np.ndarray:
    offsets, members = Cover.from_pairs(count, cover.communities, names[cover.nodes])
    held = np.flatnonzero(np.diff(offsets))
    # Big-endian bytes compare as the numbers do.
    encoded, bounds = members.astype(">u4").tobytes(), [*(4 * offsets[held]).tolist(), None]
    keys = [encoded[start:end] for start, end in pairwise(bounds)]
    places, ranks = {key: at for at, key in enumerate(sorted(set(keys)))}, np.zeros(count, int)
    ranks[held] = [places[key] for key in keys]
    return ranks


@kernel
def _sizes_and_firsts(cover: Cover, names: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    starts, communities = cover
    sizes, firsts = np.zeros(count, np.int64), np.full(count, 2**31 - 1, np.int32)
    for node, name in enumerate(names):
        for slot in range(starts[node], starts[node + 1]):
            sizes[communities[slot]] += 1
            firsts[communities[slot]] = min(firsts[communities[slot]], name)
    return sizes, firsts
