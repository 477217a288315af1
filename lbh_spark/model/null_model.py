"""The configuration null model: by chance, nodes i and j have k_i k_j / 2m links between them.

The factor 1 / 2m is the *rate*. Modularity multiplies it by the resolution, and the background
under a cover has a lower one. Each formula takes numbers or arrays, and kernels compile it in.
"""

from typing import Any

import numpy as np

from lbh_spark.runtime.kernels.jit import formula


@formula
def null_rate(graph_volume: Any, resolution: Any = 1.0) -> Any:
    return resolution / graph_volume


@formula
def expected_links(rate: Any, volume: Any, other_volume: Any) -> Any:
    """Return the links expected between two nodes, or two groups, of these volumes."""
    return rate * volume * other_volume


@formula
def modularity_gain(links: Any, rate: Any, volume: Any, other_volume: Any) -> Any:
    """Return the links between two groups beyond those expected: the gain from joining them."""
    return links - expected_links(rate, volume, other_volume)


@formula
def modularity_term(inside: Any, rate: Any, volume: Any) -> Any:
    """Return the links inside a community beyond those expected: its term of m times modularity."""
    return inside - expected_links(rate, volume, volume) / 2


@formula
def exposure(volume: Any, squares: Any) -> Any:
    """Return the sum of k_i k_j over pairs of members. Times a rate, it is the links expected."""
    return np.maximum(volume * volume - squares, 1e-12 * volume * volume) / 2
