"""Drawing degrees and community sizes."""

import math

import numpy as np

from lbh_spark.config.generating import LfrOptions
from lbh_spark.errors import InputError


def draw_degrees(options: LfrOptions, rng: np.random.Generator) -> np.ndarray:
    """Draw from a power law up to the largest degree, with the lower cut-off that gives the mean.

    The lowest degree keeps only part of its weight, since a whole cut-off can miss the mean by 10%.
    """
    degrees = np.arange(options.max_degree, 0, -1)
    weights = degrees**-options.degree_exponent
    excess = np.cumsum(weights * (degrees - options.mean_degree))
    if excess[-1] > 0:
        least_mean = math.ceil(100 * np.average(degrees, weights=weights)) / 100
        raise InputError(
            f"--mean-degree must be at least {least_mean:g} with --max-degree "
            f"{options.max_degree} and --degree-exponent {options.degree_exponent:g}"
        )
    lowest = np.argmax(excess <= 0)
    if lowest > 0:
        weights[lowest] = excess[lowest - 1] / (options.mean_degree - degrees[lowest])
    weights[lowest + 1 :] = 0
    return rng.choice(degrees, options.nodes, p=weights / weights.sum())


def draw_sizes(options: LfrOptions, rng: np.random.Generator) -> np.ndarray:
    """Draw power-law sizes, within bounds and adding up to the memberships, largest first."""
    total = options.total_memberships
    allowed = np.arange(options.min_size, options.max_size + 1)
    weights = allowed**-options.size_exponent
    sizes = rng.choice(allowed, total // options.min_size, p=weights / weights.sum())
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), total) + 1]
    while gap := total - sizes.sum():
        movable = np.flatnonzero(sizes != (options.max_size if gap > 0 else options.min_size))
        sizes[rng.permutation(movable)[: abs(gap)]] += np.sign(gap)
    return -np.sort(-sizes)
