"""How often a random set of nodes would be as unusual as a community is."""

import math

import numpy as np
from scipy.special import gammaincc, ndtr

from lbh_spark.runtime.kernels.jit import formula, kernel


@formula
def log_choose(count: float, chosen: float) -> float:
    return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)


@kernel
def hypergeometric_tails(
    hits: np.ndarray, drawn: np.ndarray, marked: np.ndarray, total: int
) -> np.ndarray:
    """Return the chance of `hits` or more among `drawn` of `total` items, of which some are marked.

    The hits must be above their mean. scipy's function would take longer than the whole search.
    """
    tails = np.empty(len(hits))
    for row in range(len(hits)):
        found, size, good = float(hits[row]), float(drawn[row]), float(marked[row])
        ways = log_choose(good, found) + log_choose(total - good, size - found)
        tail = term = math.exp(ways - log_choose(total, size))
        while term > 1e-12 * tail:
            term *= (good - found) * (size - found)
            found += 1
            term /= found * (total - good - size + found)
            tail += term
        tails[row] = tail
    return tails


def standardise_ranks(values: np.ndarray) -> np.ndarray:
    """Return the values' ranks, equals sharing theirs, with mean 0 and variance 1. NaN stays."""
    known, ranks = ~np.isnan(values), np.full(len(values), np.nan)
    _, groups, counts = np.unique(values[known], return_inverse=True, return_counts=True)
    if len(counts) > 1:
        middles = (np.cumsum(counts) - counts / 2)[groups]
        ranks[known] = (middles - middles.mean()) / middles.std()
    return ranks


def rank_sum_tails(sums: np.ndarray, drawn: np.ndarray, total: int, skewness: float) -> np.ndarray:
    """Return the chance of so extreme a sum of `drawn` standardised ranks, out of `total`.

    Ranks are skewed if most values are equal. A Pearson III curve then stands for the longer tail,
    where the normal one would call many accidents significant.
    """
    variances = drawn * (total - drawn) / (total - 1)
    scores = np.abs(sums) / np.sqrt(variances)
    skews = np.sign(sums) * skewness * (total - 2 * drawn) / max(total - 2, 1) / np.sqrt(variances)
    shapes = 4 / np.maximum(skews, 1e-3) ** 2
    return np.where(skews > 1e-3, gammaincc(shapes, shapes + scores * shapes**0.5), ndtr(-scores))
