"""What a user knows of the scale, and how well each candidate agrees with it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover, typical_size
from lbh_spark.inference.partitions.candidates import Candidate

# A size that is off by this much, in logarithms, counts half. Nearer ones are almost alike, so a
# hint can be rough.
_ROUGH, _STEEP = 0.5, 6
# The least share of the best score that a candidate gets, or a faint scale could not be asked for.
_LEAST_SCORE = 0.05
# How near a finer candidate counts to a count of communities, which merging them can reach.
_MERGED = 0.1
# What it costs to part two nodes with one label, against joining two with different ones. It is
# less, since a label joins its pieces again.
_PARTING = 0.25


class Hint(NamedTuple):
    size: float | None = None
    by_count: bool = False  # the size is the nodes over the count of communities
    known: Cover | None = None  # labels for a few nodes
    dominant: bool = False  # the component is most of the graph, so a guess beats leaving it whole

    def measure_size(self, sizes: np.ndarray, nodes: float | None = None) -> float:
        """Return the size to compare. Overlapping communities must give their `nodes` in all."""
        return float(nodes or sizes.sum()) / len(sizes) if self.by_count else typical_size(sizes)

    def nearness(self, size: np.ndarray | float) -> np.ndarray:
        """Return 1 at the hinted size, and ever less away from it."""
        assert self.size is not None
        distance = np.abs(np.log(size / self.size)) / _ROUGH * (2 if self.by_count else 1)
        return 1 / (1 + distance**_STEEP)

    def covers(self, nodes: Any) -> Any:
        """Tell whether a component of so many nodes is within the size, and so stays whole."""
        return nodes <= (0 if self.size is None or self.by_count else self.size)

    def may_suit_with_overlaps(self, candidate: Candidate) -> bool:
        """Tell whether the communities may reach the size. Overlap can make them twice as large."""
        if self.size is None or self.by_count:
            return False
        return bool(0 < np.log(self.size / typical_size(candidate.sizes)) < np.log(2) + _ROUGH)

    def rate(self, candidates: Sequence[Candidate]) -> np.ndarray | None:
        """Rate each candidate by its score and the hint, up to 1. None if the hint says nothing."""
        scores = np.array([candidate.score for candidate in candidates])
        # The whole graph always competes. A candidate with no score does only if all are like it.
        competes = (scores > 0) | (np.arange(len(scores)) == 0) | (scores.max() <= 0)
        competes &= [candidate.sizes.max() > 1 for candidate in candidates]  # single nodes are none
        scores = np.where(competes, np.maximum(scores / max(scores.max(), 1e-9), _LEAST_SCORE), 0)
        if self.size is not None:
            sizes = np.array([self.measure_size(own.sizes) for own in candidates])
            merged = _MERGED * (self.by_count & (sizes < self.size))
            return scores * np.maximum(self.nearness(sizes), merged)
        if self.known is None or self.known.community_count < 2:
            return None
        return np.sqrt(scores) * np.array([_agreement(c, self.known) for c in candidates])


def _agreement(candidate: Candidate, known: Cover) -> float:
    """Return how well it agrees on which pairs of known nodes lie together."""

    def count_pairs(keys: np.ndarray) -> int:
        counts = np.unique(keys, return_counts=True)[1]
        return int(counts @ (counts - 1)) // 2

    known = known.keep(known.counts[known.nodes] == 1)  # several labels suit no partition
    labels = candidate.partition.select_nodes(known.nodes).by_node
    both = count_pairs(labels.astype(np.int64) << 32 | known.communities)
    joined, parted = count_pairs(labels) - both, count_pairs(known.communities) - both
    return (both + 1) / (both + 1 + joined + _PARTING * parted)
