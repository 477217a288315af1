"""The model that covers are fitted to: overlapping communities over a random background.

Node i has degree k_i and s_i communities, and gives each a volume k_i / s_i. Nodes i and j
expect this many links between them:

    k_i k_j (background + sum over shared c of cohesion_c / (s_i s_j volume_c))

A community's cohesion is the share of its volume that stays inside it.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import kernel

# A community's tallies: its members, their volume, and the links inside it.
SIZE, VOLUME, INSIDE = 0, 1, 2
# Their moments: the sums of those over communities, then of volume squared and of size ln size.
SQUARES, ORDERS = 3, 4
# Some background must remain, or one stray link would force a membership.
_MOST_COHESION = 0.98


@kernel
def tallied(cover: Cover, inside: np.ndarray, degrees: np.ndarray, count: int) -> np.ndarray:
    """Of each of `count` communities, from the links that each membership has `inside`."""
    starts, communities = cover
    tallies = np.zeros((count, 3))
    for node, degree in enumerate(degrees):
        for slot in range(starts[node], starts[node + 1]):
            tallies[communities[slot], SIZE] += 1
            tallies[communities[slot], VOLUME] += degree / (starts[node + 1] - starts[node])
            tallies[communities[slot], INSIDE] += inside[slot] / 2
    return tallies


def moments_of(tallies: np.ndarray) -> np.ndarray:
    sizes, volumes, inside = tallies.T
    sums = (sizes, volumes, inside, volumes**2, xlogy(sizes, np.maximum(sizes, 1)))
    return np.array([terms.sum() for terms in sums])


def mean_cohesion(inside: float, volume: float) -> float:
    """The background is the rest, spread over the graph's `volume`."""
    return min(max(2 * float(inside) / volume, 0.01), _MOST_COHESION)


def count_prior(nodes: np.ndarray) -> np.ndarray:
    """ln(s! P(s)) up to a constant, where `nodes[s]` nodes are in s communities.

    Row 1 is for a node that is itself among those, and must not count as its own precedent. The
    added tail falls slowly, so a hub can reach a count that no other node has.
    """
    counts = np.arange(len(nodes))
    others = np.maximum([nodes, nodes - 1], 0) + 1 / (counts + 1.0) ** 2
    return np.log(others) + gammaln(counts + 1)
