"""The communities of new nodes, by the likelihood of `model/likelihood.py`, with all else fixed.

Each node adds communities greedily, for as long as that makes its links more probable. Nothing is
compiled, so that a first call is quick too.
"""

from typing import NamedTuple

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.interpretation.bridges import Background
from lbh_spark.model.likelihood import (
    background_beside,
    count_prior,
    mean_cohesion,
    membership_rate,
    smoothed_cohesion,
)
from lbh_spark.runtime.kernels.arrays import segment_ids

# Rounds in which new nodes learn from each other. A longer chain of them ends in no community.
_MOST_ROUNDS = 10


class FittedModel(NamedTuple):
    volumes: np.ndarray  # of each community, a member's links being shared among its communities
    cohesions: np.ndarray
    log_shares: np.ndarray  # of all memberships
    log_prior: np.ndarray  # of each number of communities, up to the most that any node has
    background: float

    @classmethod
    def of(cls, cover: Cover, belonging: np.ndarray, null: Background) -> "FittedModel":
        """Estimate it from what a result's tables hold, taking a community's members as alike."""
        sizes, counts = cover.sizes, cover.counts
        degrees = null.volumes / sizes
        shared = degrees * np.bincount(cover.communities, 1 / counts[cover.nodes])
        inside = degrees * np.bincount(cover.communities, belonging) / 2
        mean = mean_cohesion(inside.sum(), shared.sum())
        cohesions = np.minimum(smoothed_cohesion(inside, shared, mean), 1)
        log_shares, prior = np.log(sizes / sizes.sum()), count_prior(np.bincount(counts))[0]
        return cls(shared, cohesions, log_shares, prior, background_beside(mean, null.total))


def place_nodes(adjacency: Adjacency, known: Cover, model: FittedModel) -> tuple[Cover, np.ndarray]:
    """Return the new nodes' cover, and the share of each one's links that each membership holds.

    `adjacency` has the lists of the new nodes, which are numbered first. `known` has the rest.
    """
    count = len(adjacency.degrees)
    placed, shares = Cover(np.zeros(count + 1, np.int64), known.communities[:0]), np.empty(0)
    for _ in range(_MOST_ROUNDS):
        offsets = np.append(placed.offsets, placed.offsets[-1] + known.offsets[1:])
        before = Cover(offsets, np.append(placed.communities, known.communities))
        earlier, (placed, shares) = placed, _choose_communities(adjacency, before, model)
        if np.array_equal(earlier.keys, placed.keys) or (adjacency.neighbours >= count).all():
            break
    return placed, shares


def _choose_communities(
    adjacency: Adjacency, cover: Cover, model: FittedModel
) -> tuple[Cover, np.ndarray]:
    count, sources = len(adjacency.degrees), segment_ids(adjacency.offsets)
    reached = cover.select_nodes(adjacency.neighbours)
    weights = adjacency.weights if len(adjacency.weights) else np.ones(len(sources))
    weights = weights * (reached.counts > 0)  # a neighbour with no community says nothing
    degrees = np.bincount(sources, weights, count)
    # An entry is a link with one of the communities at its far end.
    links, communities = reached.nodes, reached.communities
    candidates = Cover.from_pairs(count, sources[links], communities)
    slots, nodes = candidates.find(sources[links], communities), candidates.nodes
    rates = membership_rate(
        model.cohesions[communities], model.volumes[communities], 0, reached.counts[links]
    )
    cohesions, log_shares = (own[candidates.communities] for own in model[1:3])
    chosen, held = np.zeros(len(nodes), bool), np.zeros(len(sources))
    best, growing = np.full(count, -np.inf), np.ones(count, bool)
    for size in range(1, len(model.log_prior)):
        without = np.log(model.background + held / size)
        gains = np.log(model.background + (held[links] + rates) / size) - without[links]
        own_terms = log_shares - cohesions * degrees[nodes] / size
        base = np.bincount(sources, weights * without, count) + model.log_prior[size]
        base += np.bincount(nodes[chosen], own_terms[chosen], count)
        scores = base[nodes] + own_terms + np.bincount(slots, weights[links] * gains, len(nodes))
        scores[chosen | ~growing[nodes]] = -np.inf
        added = candidates.mark_strongest(scores) & (scores > best[nodes])
        if not added.any():
            break
        chosen |= added
        best[nodes[added]], growing = scores[added], np.bincount(nodes[added], minlength=count) > 0
        held += np.bincount(links, rates * added[slots], len(held))
    parts = weights[links] * rates / np.maximum(held[links], rates) / degrees[sources[links]]
    return candidates.keep(chosen), np.bincount(slots, parts, len(nodes))[chosen]
