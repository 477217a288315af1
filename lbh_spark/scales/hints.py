"""What a user knows of the scale, and the rung that it points to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbh_spark.core.cover import Cover, typical_size
from lbh_spark.scales.ladder import Rung

# A size that is off by this much, in logarithms, counts half. Nearer ones are almost alike, so a
# hint can be rough.
_ROUGH, _STEEP = 0.5, 6
# The least share of the best merit that a rung is given, or a faint scale could not be asked for.
_LEAST_MERIT = 0.05
# What it costs to part two nodes with one label, against joining two with different ones. It is
# less, since a label joins its pieces again.
_PARTING = 0.25


class Wish(NamedTuple):
    size: float | None = None
    by_count: bool = False  # the size is the nodes over the count of communities
    known: Cover | None = None  # labels for a few nodes

    def size_of(self, sizes: np.ndarray, nodes: float | None = None) -> float:
        """Communities that overlap must say how many `nodes` they have in all."""
        return float(nodes or sizes.sum()) / len(sizes) if self.by_count else typical_size(sizes)


def nearness(sizes: np.ndarray, wish: Wish) -> np.ndarray:
    """From 1 at the wished size, and falling for ever."""
    assert wish.size is not None
    distances = np.abs(np.log(sizes / wish.size)) / _ROUGH * (2 if wish.by_count else 1)
    return 1 / (1 + distances**_STEEP)


def may_grow_into(rung: Rung, wish: Wish) -> bool:
    """A rung is a partition. With their overlaps its communities may be twice as large."""
    if wish.size is None or wish.by_count:
        return False
    return bool(0 < np.log(wish.size / typical_size(rung.sizes)) < np.log(2) + _ROUGH)


def appeals(rungs: Sequence[Rung], wish: Wish) -> np.ndarray | None:
    """How well each rung meets the wish, up to 1. None if the wish says nothing of these."""
    merits = np.array([rung.merit for rung in rungs])
    # The whole always has a claim, and a rung of no merit has one only if all are like it.
    claims = (merits > 0) | (np.arange(len(rungs)) == 0) | (merits.max() <= 0)
    merits = np.where(claims, np.maximum(merits / max(merits.max(), 1e-9), _LEAST_MERIT), 0)
    if wish.size is not None:
        return merits * nearness(np.array([wish.size_of(rung.sizes) for rung in rungs]), wish)
    if wish.known is None or wish.known.community_count < 2:
        return None
    return np.sqrt(merits) * np.array([_agreement(rung, wish.known) for rung in rungs])


def _agreement(rung: Rung, known: Cover) -> float:
    """On which pairs of known nodes lie together. Those with several labels suit no partition."""

    def pairs(keys: np.ndarray) -> int:
        counts = np.unique(keys, return_counts=True)[1]
        return int(counts @ (counts - 1)) // 2

    known, (labels, block_of) = (
        known.keeping(np.diff(known.offsets)[known.nodes] == 1),
        rung.partition,
    )
    homes = labels[block_of[known.nodes]]
    both = pairs(homes.astype(np.int64) << 32 | known.communities)
    joined, parted = pairs(homes) - both, pairs(known.communities) - both
    return (both + 1) / (both + 1 + joined + _PARTING * parted)
