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

    LOG_POISSON_TAIL = 0.87
    LOG_POISSON_TAIL_OVER_MEAN_LINKS = 7.1
    SINGLE_LINK = -3
    SINGLE_LINK_OVER_MEAN_LINKS = 15
    ONE_OVER_MEAN_LINKS = -28.3
    INTERCEPT = 9.7


class Support(NamedTuple):
    """The links that members have inside their communities, with an entry for each membership."""

    communities: np.ndarray
    links: np.ndarray  # to other members
    labelled: np.ndarray  # the links labelled with the community; each link has only one label
    in_clique: np.ndarray  # Gibbs moves undervalue those members, and a fit puts them back
    mean: float  # of `links`, over the whole cover
    histogram: np.ndarray  # of `labelled`, over the whole cover

    def select(self, chosen: np.ndarray) -> "Support":
        """Keep the chosen memberships, with the figures of the whole cover."""
        return self._replace(
            communities=self.communities[chosen],
            links=self.links[chosen],
            labelled=self.labelled[chosen],
            in_clique=self.in_clique[chosen],
        )

    def correct_retention(self, retention: np.ndarray) -> np.ndarray:
        """Count the members of cliques as always kept."""
        return np.where(self.in_clique, 1, retention)


class Resampling(NamedTuple):
    """How often the memberships are kept when the search is repeated."""

    retention: np.ndarray  # the share of sweeps that keep each membership
    agreement: np.ndarray  # the share of replicas that do
    stability: np.ndarray  # of each community
    added_overlap: bool  # `--overlap` has added memberships


def measure_support(final: FinishedCover, degrees: np.ndarray) -> Support:
    """Count each member's links inside its community, and mark those linked to all the others.

    `degrees` are the nodes' numbers of links.
    """
    cover, links = final.cover, np.maximum(final.counts.inside, 1)
    labelled = np.rint(final.counts.belonging * degrees[cover.nodes]).clip(1).astype(np.int32)
    in_clique = final.counts.inside_weight >= np.maximum(cover.sizes - 1, 2)[cover.communities]
    mean = float(links.mean()) if len(links) else 1
    return Support(cover.communities, links, labelled, in_clique, mean, np.bincount(labelled))


def estimate_confidence(support: Support, resampling: Resampling | None) -> np.ndarray:
    """Return the chance that each membership is right.

    Where the cover search won, give no `resampling`: sweeps drop many true memberships of a sparse
    cover, and keep false ones of a dense cover.
    """
    if len(support.links) == 0:
        return np.empty(0)
    if resampling is not None:
        return _estimate_confidence_by_resampling(support, resampling)
    table = _tabulate_confidence(support.histogram)
    return np.where(support.in_clique, table.max(), table[support.labelled])


def _estimate_confidence_by_resampling(support: Support, resampling: Resampling) -> np.ndarray:
    # Retention alone is too sure, since it takes all other nodes to be where they are.
    retention = support.correct_retention(resampling.retention)
    stability = resampling.stability[support.communities]
    share = np.where(support.in_clique, 1, np.minimum(support.links / support.mean, 1))
    chance = expit(
        logit(_UNSEEN + (1 - 2 * _UNSEEN) * retention)
        + _LightWeights.LOG_SHARE_OF_MEAN_LINKS * np.log(share)
        + _LightWeights.AGREEMENT * resampling.agreement
        + _LightWeights.STABILITY * stability
        + _LightWeights.INTERCEPT
    )
    floor = _find_floor(retention, stability, resampling.added_overlap)
    return floor + (1 - floor) * chance


def _find_floor(retention: np.ndarray, stability: np.ndarray, added_overlap: bool) -> np.ndarray:
    """Return the least confidence of each membership."""
    # What the model chose is right about half the time, however weak it looks. An added membership
    # that the sweeps hardly ever keep is not.
    floor = np.interp(retention, (0, 0.1), (0 if added_overlap else 0.4, 0.5))
    return floor * np.minimum(stability / _UNSTABLE, 1)


def _tabulate_confidence(histogram: np.ndarray) -> np.ndarray:
    """Return, for each number of labelled links, the confidence of a member that has so many.

    The cover search grants a membership for a few links that may be chance. What gives those away
    is how seldom a true member, with a Poisson count of links, would have so few. A single link has
    weights of its own, since it is also how a node that belongs nowhere gets a community.
    """
    links, shares = np.arange(len(histogram)), histogram / histogram.sum()
    mean = (links * shares).sum()
    # Interpolated, since a step of one in the median would move every confidence far.
    median = np.interp(0.5, np.cumsum(shares), links + 0.5)
    log_tail, single = np.log(pdtr(links, median) + _LEAST_TAIL), links == 1
    return expit(
        _HeavyWeights.LOG_POISSON_TAIL * log_tail
        + _HeavyWeights.LOG_POISSON_TAIL_OVER_MEAN_LINKS * log_tail / mean
        + _HeavyWeights.SINGLE_LINK * single
        + _HeavyWeights.SINGLE_LINK_OVER_MEAN_LINKS * single / mean
        + _HeavyWeights.ONE_OVER_MEAN_LINKS / mean
        + _HeavyWeights.INTERCEPT
    )
