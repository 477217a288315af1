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


class Support(NamedTuple):
    """The links that members have inside their communities."""

    links: np.ndarray  # for each membership
    in_clique: np.ndarray  # Gibbs moves undervalue those members, and a fit puts them back
    mean: float  # of the links, over the whole cover
    median: float

    def select(self, chosen: np.ndarray) -> "Support":
        return self._replace(links=self.links[chosen], in_clique=self.in_clique[chosen])


def measure_support(final: FinishedCover) -> Support:
    cover, links = final.cover, np.maximum(final.counts.inside, 1)
    in_clique = final.counts.inside_weight >= np.maximum(cover.sizes - 1, 2)[cover.communities]
    if len(links) == 0:
        return Support(links, in_clique, 1, 1)
    return Support(links, in_clique, float(links.mean()), float(np.median(links)))


def estimate_for_light_overlap(
    support: Support, retention: np.ndarray, kept: np.ndarray, stability: np.ndarray, widened: bool
) -> np.ndarray:
    """Combine for each membership its support, the shares of sweeps and of replicas that keep it,
    and its community's stability. If `widened`, `--overlap` has added some to the model's own.
    """
    retention = np.where(support.in_clique, 1, retention)
    share = np.where(support.in_clique, 1, np.minimum(support.links / support.mean, 1))
    odds = _log_odds(retention) + 1.1 * np.log(share) + 3 * kept + 5 * stability - 6
    # What the model chose is right about half the time, however weak it looks. An added membership
    # that the sweeps hardly ever keep is not.
    floor = np.interp(retention, (0, 0.1), (0 if widened else 0.4, 0.5))
    floor *= np.minimum(stability / _UNSTABLE, 1)
    return floor + (1 - floor) * expit(odds)


def estimate_for_heavy_overlap(
    support: Support, retention: np.ndarray, mean_retention: float
) -> np.ndarray:
    """Combine each membership's support and retention with the whole cover's.

    The cover search grants a membership for a few links that may be chance. What gives those away
    is how seldom a true member, with a Poisson count of links, would have so few.
    """
    retention = np.where(support.in_clique, 1, retention)
    lower_tail = pdtr(np.arange(support.links.max(initial=0) + 1), support.median)
    odds = np.where(support.in_clique, 0, 1.5 * np.log(lower_tail + 1e-4)[support.links])
    odds += 0.45 * _log_odds(retention) + 4.1 * np.log(support.mean)
    return expit(odds - 24 * (1 - max(mean_retention, _LEAST_MEAN_RETENTION)) - 3)


def _log_odds(shares: np.ndarray) -> np.ndarray:
    return logit(_UNSEEN + (1 - 2 * _UNSEEN) * shares)
