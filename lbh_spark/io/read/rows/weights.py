"""One weight for each link, from the rows that list it. Larger always means closer."""

from typing import NamedTuple

import numpy as np

from lbh_spark.config.reading import ReadOptions
from lbh_spark.graph.graph import NO_WEIGHTS

# A weight between this and its inverse is unchanged. Beyond, float32 keeps only its order.
_EXACT = 1e36
_SQUEEZE = 1 / 200
# Any positive distance gets a smaller weight than this, and any negative distance a larger.
_ZERO_DISTANCE_WEIGHT = 1e200
# Repeats are many if this share of the rows list a pair for the third time or more, and uneven if
# their counts vary by this share of the mean.
_MANY, _UNEVEN = 0.25, 0.5
# Rows are directed if this share of the pairs are listed both ways, and this share are not.
_SOME = 0.01


class Pooling(NamedTuple):
    """How a pair's repeated rows combine. Their weights are added, unless one of these is set."""

    counted: bool = False
    closest: bool = False

    @classmethod
    def of(cls, options: ReadOptions) -> "Pooling":
        return cls(options.count_repeats, options.distances)


def invert_distances(distances: np.ndarray) -> np.ndarray:
    """Return positive weights that fall as the distances grow. NaN where one is not finite."""
    with np.errstate(all="ignore"):
        sizes = np.abs(distances)
        inverse = np.where(sizes < 1 / _EXACT, (_EXACT / np.sqrt(sizes) / 1e18), 1 / sizes)
        # Negative distances, such as logarithms of e-values, use the orders of magnitude left over.
        beyond = _ZERO_DISTANCE_WEIGHT * np.where(sizes > 0, 1e54 * sizes ** (1 / 6.1), 1)
        return np.where(np.isfinite(distances), np.where(distances > 0, inverse, beyond), np.nan)


def pool_weights(
    keys: np.ndarray, weight: np.ndarray | None, pooling: Pooling
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct pairs in ascending order, their weights, and a tally of the repeats.

    A key is a node << 32 | the other << 1 | the row's direction. A pair has no such last bit.
    """
    if weight is None:
        keys.sort()
    else:
        # A pair's weights are added smallest first, so row order cannot change the rounding.
        order = np.lexsort((weight, keys >> 1))
        keys, weight = keys[order], weight[order]
    steps = np.bitwise_xor(keys[1:], keys[:-1])
    first, tally, weights = (
        np.append(np.ones(len(keys[:1]), bool), steps > 1),
        np.zeros(6),
        NO_WEIGHTS,
    )
    tally[5] = np.count_nonzero(np.diff(keys[1:][steps == 1] >> 1, prepend=-1))
    del steps
    if weight is not None:
        with np.errstate(over="ignore"):
            combine = np.maximum if pooling.closest else np.add
            sums = combine.reduceat(weight, np.flatnonzero(first))
        within = np.clip(sums, 1 / _EXACT, _EXACT)
        tally[4] = not pooling.closest and (within != sums).any()
        weights = (within * (np.minimum(sums, 1e308) / within) ** _SQUEEZE).astype(np.float32)
    elif pooling.counted or not first.all():
        counts = np.diff(np.flatnonzero(first), append=len(keys)).astype(np.float32)
        weights = counts if pooling.counted else weights
        tally[2:4] = (
            np.square(counts, dtype=float).sum() - len(counts),
            np.maximum(counts - 2, 0).sum(dtype=float),
        )
    tally[:2] = len(keys), np.count_nonzero(first)
    keys = keys[first]
    return keys >> 32 << 32 | (keys & 0xFFFFFFFF) >> 1, weights, tally


def has_informative_repeats(tally: np.ndarray) -> bool:
    """Whether repeats are many and uneven, unlike those from both directions or from snapshots."""
    rows, links, further_squares, beyond_two, *_ = tally
    spread = (further_squares + links) * links / rows**2 - 1
    return bool(beyond_two >= _MANY * rows and spread >= _UNEVEN**2)


def describe_direction(tally: np.ndarray, weighted: bool) -> list[str]:
    links, mutual = tally[1], tally[5]
    if min(mutual, links - mutual) < max(_SOME * links, 2):
        return []
    advice = "" if weighted else "; --count-repeats favours the mutual ones"
    return [f"direction is ignored: {mutual / links:.0%} of the pairs are listed both ways{advice}"]


def describe_pooling(tally: np.ndarray, pooling: Pooling) -> list[str]:
    if tally[4]:
        return [f"weights beyond {_EXACT:g} or its inverse keep their order, but not their ratios"]
    if has_informative_repeats(tally) and not pooling.counted:
        return [
            f"pairs are listed {tally[0] / tally[1]:.1f} times on average, some far more than "
            "others; repeats were dropped, and --count-repeats makes them the weights"
        ]
    return []
