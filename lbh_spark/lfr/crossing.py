"""Which pairs of nodes lie in different communities."""

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.core.jit import inlined, kernel


@inlined
def share_community(cover: Cover, node: int, other: int) -> bool:
    shared = False
    for own in range(cover.offsets[node], cover.offsets[node + 1]):
        for theirs in range(cover.offsets[other], cover.offsets[other + 1]):
            shared |= cover.communities[own] == cover.communities[theirs]
    return shared


@kernel
def crossing_count(src: np.ndarray, dst: np.ndarray, cover: Cover) -> int:
    """The edges whose ends have no community in common."""
    crossing = 0
    for link in range(len(src)):
        crossing += not share_community(cover, src[link], dst[link])
    return crossing
