"""Digests of each node's links, by which a later run tells where the graph has changed.

They depend on names and not on node numbers, which differ from one graph to the next.
"""

from functools import partial

import numpy as np

from lbh_spark.graph.network import Network
from lbh_spark.graph.shards import Shard
from lbh_spark.io.read.rows.hashes import hash_names
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import mix_bits

# The columns: a sum of the links' hashes, and an odd sketch, in which each link flips one bit.
CHECKSUM, SKETCH = range(2)
_BITS = 64


def sign_nodes(network: Network, driver: Engine) -> np.ndarray:
    """Return uint64 (nodes, 2), from each node's neighbours and weights."""
    return network.shards(driver).map_nodes(partial(_sign_shard, hashes=hash_names(network.names)))


def count_changes(earlier: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Estimate the links that each node gained or lost. One with a new weight counts as both.

    The estimate is Mitzenmacher, Pagh and Pham's (2014). It is 0 only if nothing changed, and it
    stops rising at about a hundred.
    """
    differing = np.flatnonzero(earlier[:, CHECKSUM] != present[:, CHECKSUM])
    flipped = (earlier[differing, SKETCH] ^ present[differing, SKETCH]).view(np.uint8)
    bits = np.unpackbits(flipped).reshape(-1, _BITS).sum(axis=1)
    changes = np.zeros(len(present), np.float32)
    estimates = np.log(np.maximum(1 - 2 * bits / _BITS, 2 / _BITS)) / np.log(1 - 2 / _BITS)
    changes[differing] = np.where(bits > 0, estimates.round(), 2)
    return changes


def _sign_shard(shard: Shard, hashes: np.ndarray) -> np.ndarray:
    return _sign_lists(shard.offsets, hashes[shard.neighbours], shard.weights.view(np.uint32))


@kernel
def _sign_lists(offsets: np.ndarray, hashes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    signatures = np.zeros((len(offsets) - 1, 2), np.uint64)
    for row in range(len(signatures)):
        for slot in range(offsets[row], offsets[row + 1]):
            hashed = mix_bits(hashes[slot])
            if len(weights):
                hashed = mix_bits(hashed + np.uint64(weights[slot]))
            signatures[row, CHECKSUM] += hashed
            signatures[row, SKETCH] ^= np.uint64(1) << (hashed % np.uint64(_BITS))
    return signatures
