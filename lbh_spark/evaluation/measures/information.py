"""Entropy and mutual information, in bits."""

import numpy as np


def entropy_terms(counts: np.ndarray, total: int) -> np.ndarray:
    """Return -p log2 p for each p = count / total, and 0 for a count of 0."""
    return -(counts / total) * np.log2(np.maximum(counts, 1) / total)


def entropy(labels: np.ndarray) -> float:
    return float(entropy_terms(np.unique(labels, return_counts=True)[1], len(labels)).sum())


def mutual_information(left: np.ndarray, right: np.ndarray) -> float:
    """Return the mutual information of two labellings by non-negative 32-bit integers."""
    joint = left.astype(np.int64) << 32 | right
    return max(0.0, entropy(left) + entropy(right) - entropy(joint))
