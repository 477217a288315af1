"""Randomness as a hash of (seed, item, draw), so no result depends on how work is split."""

import numpy as np

from lbh_spark.runtime.kernels.jit import kernel


@kernel
def mix_bits(bits: np.uint64) -> np.uint64:
    """Scramble 64 bits with the SplitMix64 finaliser."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(seed: int, item: int, draw: int) -> float:
    """Return a pseudo-random number in [0, 1) that depends only on the arguments."""
    step = np.uint64(0x9E3779B97F4A7C15)
    stream = mix_bits(mix_bits(np.uint64(seed) + step) + np.uint64(item) * step)
    bits = mix_bits(stream + np.uint64(draw) * step)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@kernel
def random_order(count: int, seed: int) -> np.ndarray:
    """Return a random permutation of range(count)."""
    order = np.arange(count, dtype=np.int32)
    for last in range(count - 1, 0, -1):
        other = int(uniform(seed, last, 0) * (last + 1))
        order[last], order[other] = order[other], order[last]
    return order


@kernel
def uniform_for_link(seed: int, node: int, other: int) -> float:
    """Draw a number for a link. Both of its ends draw the same one, in any regions."""
    return uniform(seed, 0, int(np.int64(min(node, other)) << 32 | max(node, other)))
