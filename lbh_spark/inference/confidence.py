"""Confidence: the chance that a membership is right."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from lbh_spark.graph.memberships.finishing import FinishedCover


class _Weights(NamedTuple):
    base: float
    retention: float
    replicas: float
    support: float
    stability: float
    floor: float  # what is likeliest is right this often, however weak it looks


# Logistic regressions on generated graphs. Retention alone is too sure, since it takes all other
# nodes to be where they are. The cover search grants memberships more readily, so under heavy
# overlap few links say more.
_LIGHT_OVERLAP = _Weights(-6.0, 1.0, 3.0, 1.1, 5.0, 0.5)
_HEAVY_OVERLAP = _Weights(0.65, 0.5, 0.45, 2.5, 2.4, 0.0)
# So few sweeps cannot show a share to be nearer to 0 or 1.
_UNSEEN = 0.02
# What comes back less often than this was never the likeliest, and the floor falls away.
_SELDOM = 0.1


def measure_support(final: FinishedCover) -> np.ndarray:
    """Return each membership's links inside as a share of the mean member's, up to 1.

    It is infinite for a member of a clique. Gibbs moves undervalue those, and a fit puts them back.
    """
    cover, links = final.cover, np.maximum(final.counts.inside, 1, dtype=np.float32)
    in_clique = final.counts.inside_weight >= np.maximum(cover.sizes - 1, 2)[cover.communities]
    mean = links.sum(dtype=float) / max(len(links), 1)
    return np.where(in_clique, np.float32("inf"), np.minimum(links / np.float32(mean), 1))


def estimate_confidence(
    support: np.ndarray,
    retention: np.ndarray,
    kept: np.ndarray,
    stability: np.ndarray,
    heavy_overlap: bool,
) -> np.ndarray:
    """Combine for each membership its support, the shares of sweeps and of replicas that keep it,
    and its community's stability."""
    retention = np.where(support > 1, 1, retention)
    weights = _HEAVY_OVERLAP if heavy_overlap else _LIGHT_OVERLAP
    odds = weights.retention * logit(_UNSEEN + (1 - 2 * _UNSEEN) * retention)
    odds += weights.support * np.log(np.minimum(support, 1), dtype=float)
    odds += weights.base + weights.replicas * kept + weights.stability * stability
    floor = weights.floor * np.minimum(np.minimum(retention, stability) / _SELDOM, 1)
    return floor + (1 - floor) * expit(odds)
