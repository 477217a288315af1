"""The fixed order of communities."""

from itertools import pairwise

import numpy as np

from lbh_spark.core.cover import Cover


def canonical_numbers(cover: Cover, count: int, least: int = 2) -> np.ndarray:
    """A number for each of `count` communities: largest first, then by their members.

    Equal communities get the same number, and those with fewer than `least` nodes get -1.
    """
    offsets, nodes = cover.members()
    # Big-endian bytes compare as the numbers do.
    packed, bounds = nodes.astype(">u4").tobytes(), (4 * offsets).tolist()
    keys = [(start - end, packed[start:end]) for start, end in pairwise(bounds)]
    ranks = {
        key: rank for rank, key in enumerate(sorted({k for k in keys if len(k[1]) >= 4 * least}))
    }
    numbers = np.full(count, -1, np.int32)
    numbers[: len(keys)] = [ranks.get(key, -1) for key in keys]
    return numbers
