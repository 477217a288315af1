"""Confidence: the chance that a membership is right.

Retention alone is too sure, since it takes all other nodes to be where they are. So it is one term
of a logistic regression, whose weights were fitted on generated graphs.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, pdtr

from lbh_spark.graph.memberships.finishing import FinishedCover

# So few sweeps cannot show a share to be nearer to 0 or 1.
_UNSEEN = 0.02
# A community that is less stable than this says ever less of its members.
_UNSTABLE = 0.3
# The weights were fitted on no cover with a lower mean retention.
_LEAST_MEAN_RETENTION = 0.85
# The chance of too few links is taken as at least this, so that its logarithm stays finite.
_LEAST_TAIL = 1e-4


class _LightWeights:
    """The regression where a partition won. The log odds of retention have the weight 1."""

    LOG_SHARE_OF_MEAN_LINKS = 1.1
    AGREEMENT = 3
    STABILITY = 5
    INTERCEPT = -6


class _HeavyWeights:
    """The regression where the cover search won."""

    LOG_POISSON_TAIL = 1.5
    LOG_ODDS_OF_RETENTION = 0.45
    LOG_MEAN_LINKS = 4.1
    MEAN_RETENTION = 24
    INTERCEPT = -27


class Support(NamedTuple):
    """The links that members have inside their communities."""

    communities: np.ndarray  # of each membership
    links: np.ndarray
    in_clique: np.ndarray  # Gibbs moves undervalue those members, and a fit puts them back
    mean: float  # of the links, over the whole cover
    median: float

    def select(self, chosen: np.ndarray) -> "Support":
        """Keep the chosen memberships, with the mean and median of all."""
        return Support(
            self.communities[chosen],
            self.links[chosen],
            self.in_clique[chosen],
            self.mean,
            self.median,
        )

    def correct_retention(self, retention: np.ndarray) -> np.ndarray:
        """Count the members of cliques as always kept."""
        return np.where(self.in_clique, 1, retention)


def measure_support(final: FinishedCover) -> Support:
    """Count each member's links inside its community, and mark those linked to all the others."""
    cover, links = final.cover, np.maximum(final.counts.inside, 1)
    in_clique = final.counts.inside_weight >= np.maximum(cover.sizes - 1, 2)[cover.communities]
    if len(links) == 0:
        return Support(cover.communities, links, in_clique, 1, 1)
    mean, median = float(links.mean()), float(np.median(links))
    return Support(cover.communities, links, in_clique, mean, median)


def estimate_confidence(
    support: Support,
    retention: np.ndarray,
    agreement: np.ndarray,
    stability: np.ndarray,
    *,
    heavy_overlap: bool,
    mean_retention: float,
    added_overlap: bool,
) -> np.ndarray:
    """Return the chance that each membership is right.

    `retention` and `agreement` are the shares of sweeps and of replicas that keep each membership,
    and `stability` is by community. `added_overlap` says that `--overlap` has added memberships.
    """
    retention = support.correct_retention(retention)
    if heavy_overlap:
        return _estimate_for_heavy_overlap(support, retention, mean_retention)
    stability = stability[support.communities]
    floor = _find_floor(retention, stability, added_overlap)
    return floor + (1 - floor) * _estimate_for_light_overlap(
        support, retention, agreement, stability
    )


def _find_floor(retention: np.ndarray, stability: np.ndarray, added_overlap: bool) -> np.ndarray:
    """Return the least confidence of each membership, where a partition won."""
    # What the model chose is right about half the time, however weak it looks. An added membership
    # that the sweeps hardly ever keep is not.
    floor = np.interp(retention, (0, 0.1), (0 if added_overlap else 0.4, 0.5))
    return floor * np.minimum(stability / _UNSTABLE, 1)


def _estimate_for_light_overlap(
    support: Support, retention: np.ndarray, agreement: np.ndarray, stability: np.ndarray
) -> np.ndarray:
    """Combine each membership's support, retention and agreement with its community's stability."""
    share = np.where(support.in_clique, 1, np.minimum(support.links / support.mean, 1))
    return expit(
        _log_odds(retention)
        + _LightWeights.LOG_SHARE_OF_MEAN_LINKS * np.log(share)
        + _LightWeights.AGREEMENT * agreement
        + _LightWeights.STABILITY * stability
        + _LightWeights.INTERCEPT
    )


def _estimate_for_heavy_overlap(
    support: Support, retention: np.ndarray, mean_retention: float
) -> np.ndarray:
    """Combine each membership's support and retention with the whole cover's.

    The cover search grants a membership for a few links that may be chance. What gives those away
    is how seldom a true member, with a Poisson count of links, would have so few.
    """
    lower_tail = pdtr(np.arange(support.links.max(initial=0) + 1), support.median)
    log_tail = np.log(lower_tail + _LEAST_TAIL)
    return expit(
        _HeavyWeights.LOG_POISSON_TAIL * np.where(support.in_clique, 0, log_tail[support.links])
        + _HeavyWeights.LOG_ODDS_OF_RETENTION * _log_odds(retention)
        + _HeavyWeights.LOG_MEAN_LINKS * np.log(support.mean)
        + _HeavyWeights.MEAN_RETENTION * max(mean_retention, _LEAST_MEAN_RETENTION)
        + _HeavyWeights.INTERCEPT
    )


def _log_odds(shares: np.ndarray) -> np.ndarray:
    return logit(_UNSEEN + (1 - 2 * _UNSEEN) * shares)
