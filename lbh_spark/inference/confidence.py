"""Confidence: the chance that a membership is right.

It comes from one of two logistic regressions, by whether a partition or the cover search won. Their
weights were fitted on generated graphs.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, pdtr

from lbh_spark.graph.memberships.finishing import FinishedCover

# So few sweeps cannot show a share to be nearer to 0 or 1.
_UNSEEN = 0.02
# A community that is less stable than this says ever less of its members.
_UNSTABLE = 0.3
# The chance of too few links is taken as at least this, so that its logarithm stays finite.
_LEAST_TAIL = 1e-9


class _LightWeights:
    """The regression where a partition won. The log odds of retention have the weight 1."""

    LOG_SHARE_OF_MEAN_LINKS = 1.1
    AGREEMENT = 3
    STABILITY = 5
    INTERCEPT = -6


class _HeavyWeights:
    """The regression where the cover search won."""

    LOG_POISSON_TAIL = 0.97
    LOG_POISSON_TAIL_OVER_MEAN_LINKS = 5.65
    ONE_OVER_MEAN_LINKS = -28.4
    INTERCEPT = 9.5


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


def estimate_for_light_overlap(
    support: Support,
    retention: np.ndarray,
    agreement: np.ndarray,
    stability: np.ndarray,
    *,
    added_overlap: bool,
) -> np.ndarray:
    """Return the chance that each membership is right, where a partition won.

    `retention` and `agreement` are the shares of sweeps and of replicas that keep each membership,
    and `stability` is by community. `added_overlap` says that `--overlap` has added memberships.
    Retention alone is too sure, since it takes all other nodes to be where they are.
    """
    retention, stability = support.correct_retention(retention), stability[support.communities]
    share = np.where(support.in_clique, 1, np.minimum(support.links / support.mean, 1))
    chance = expit(
        logit(_UNSEEN + (1 - 2 * _UNSEEN) * retention)
        + _LightWeights.LOG_SHARE_OF_MEAN_LINKS * np.log(share)
        + _LightWeights.AGREEMENT * agreement
        + _LightWeights.STABILITY * stability
        + _LightWeights.INTERCEPT
    )
    floor = _find_floor(retention, stability, added_overlap)
    return floor + (1 - floor) * chance


def _find_floor(retention: np.ndarray, stability: np.ndarray, added_overlap: bool) -> np.ndarray:
    """Return the least confidence of each membership."""
    # What the model chose is right about half the time, however weak it looks. An added membership
    # that the sweeps hardly ever keep is not.
    floor = np.interp(retention, (0, 0.1), (0 if added_overlap else 0.4, 0.5))
    return floor * np.minimum(stability / _UNSTABLE, 1)


def estimate_for_heavy_overlap(support: Support) -> np.ndarray:
    """Return the chance that each membership is right, where the cover search won.

    The cover search grants a membership for a few links that may be chance. What gives those away
    is how seldom a true member, with a Poisson count of links, would have so few. Retention is not
    used: sweeps drop many true memberships of a sparse graph, and keep false ones of a dense graph.
    """
    lower_tail = pdtr(np.arange(support.links.max(initial=0) + 1), support.median)
    log_tail = np.where(support.in_clique, 0, np.log(lower_tail + _LEAST_TAIL)[support.links])
    return expit(
        _HeavyWeights.LOG_POISSON_TAIL * log_tail
        + _HeavyWeights.LOG_POISSON_TAIL_OVER_MEAN_LINKS * log_tail / support.mean
        + _HeavyWeights.ONE_OVER_MEAN_LINKS / support.mean
        + _HeavyWeights.INTERCEPT
    )
