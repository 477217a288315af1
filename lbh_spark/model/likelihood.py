"""The model that covers are fitted to: overlapping communities over a random background.

Node i has degree k_i and s_i communities, and gives each a volume k_i / s_i. Nodes i and j
expect this many links between them:

    k_i k_j (background + sum over shared c of w_c / (s_i s_j V_c))

V_c is the community's volume, and its *cohesion* w_c is the share of that which stays inside it.
Given all other nodes, a node's set S of s communities has the log probability, with x = k / s,

    ln(s! P(s)) - (s - 1) penalty
    + sum over c in S of (ln share_c - e_c ln(1 + x / V_c) - w_c x / 2)
    + sum over neighbours j of ln(background + sum over shared c of r_c / s_j)

where share_c is c's part of all memberships, e_c its links inside, and r_c = w_c / (s (V_c + x)).
"""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln

from lbh_spark.model.null_model import exposure, null_rate
from lbh_spark.runtime.kernels.intrinsics import quick_log
from lbh_spark.runtime.kernels.jit import formula, kernel

# Some background must remain, or one link to the outside would force a membership.
_MOST_COHESION = 0.98
# A community's cohesion is drawn towards the mean as if by this much volume, so that a few nodes
# cannot live on a lucky link.
_COHESION_PRIOR = 20.0


@formula
def community_rate(inside: Any, volume: Any, squares: Any) -> Any:
    """Return the maximum-likelihood rate of the links inside a community."""
    return inside / exposure(volume, squares)


def background_rate(graph_volume: Any, inside: Any, squared_volumes: Any) -> Any:
    """Return the rate of the links outside communities, over the pairs of nodes that share none."""
    outside = np.maximum(graph_volume / 2 - inside, 0.5)
    return outside / np.maximum((graph_volume**2 - squared_volumes) / 2, graph_volume / 2)


@kernel
def community_likelihood(size: float, volume: float, inside: float, squares: float) -> float:
    """Return the log likelihood of a community's links at their best rate, less that rate's cost.

    No pair is linked twice, which makes a dense community cheaper to state than the Poisson model
    allows. The last terms say how much.
    """
    if inside <= 0 or size < 2:
        return 0.0
    pairs = size * (size - 1) / 2
    missing = max(pairs - inside, 1e-9)
    poisson = inside * math.log(community_rate(inside, volume, squares)) - math.log(1 + inside) / 2
    return poisson + missing * math.log(missing / pairs) + min(inside, pairs)


@formula
def background_likelihood(rate: float, volume: Any, inside: Any, squares: Any) -> Any:
    """Return the log likelihood of a community's links if they were background of this rate."""
    return inside * (math.log(rate) + 1) - rate * exposure(volume, squares)


def mean_cohesion(inside: float, graph_volume: float) -> float:
    return min(max(2 * float(inside) / graph_volume, 0.01), _MOST_COHESION)


def background_beside(cohesion: float, graph_volume: float) -> float:
    """Return the background's rate, if communities hold a share `cohesion` of the links."""
    return null_rate(graph_volume, 1 - cohesion)


@formula
def smoothed_cohesion(inside: float, volume: float, mean: float) -> float:
    return (2 * inside + _COHESION_PRIOR * mean) / (volume + _COHESION_PRIOR)


@formula
def membership_rate(cohesion: float, volume: float, added: float, count: int) -> float:
    """Return r_c for a node that has `count` communities, and adds a volume x to this one."""
    return cohesion / (count * (volume + added))


@formula
def membership_cost(cohesion: float, volume: float, inside: float, added: float) -> float:
    """Return the nats that a new member costs: it dilutes the links inside, and more are due."""
    return inside * quick_log(1 + added / volume) + cohesion * added / 2


def count_prior(nodes: np.ndarray) -> np.ndarray:
    """Return ln(s! P(s)) up to a constant, where `nodes[s]` nodes are in s communities.

    Row 1 is for a node that is itself among those, and must not count as its own precedent. The
    added tail falls slowly, so a hub can reach a count that no other node has.
    """
    counts = np.arange(len(nodes))
    others = np.maximum([nodes, nodes - 1], 0) + 1 / (counts + 1.0) ** 2
    return np.log(others) + gammaln(counts + 1)
