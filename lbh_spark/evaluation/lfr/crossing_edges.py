"""Whether the two ends of an edge share a community."""

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel


@inline_kernel
def share_community(cover: Cover, node: int, other: int) -> bool:
    shared = False
    for own in range(cover.offsets[node], cover.offsets[node + 1]):
        for theirs in range(cover.offsets[other], cover.offsets[other + 1]):
            shared |= cover.communities[own] == cover.communities[theirs]
    return shared


@kernel
def count_crossing_edges(src: np.ndarray, dst: np.ndarray, cover: Cover) -> int:
    """Count the edges whose ends have no community in common."""
    crossing = 0
    for link in range(len(src)):
        crossing += not share_community(cover, src[link], dst[link])
    return crossing
