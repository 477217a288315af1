"""Under `--max-size`: giving the nodes that were left out a neighbour's community that has room."""

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.arrays import rank_within_labels


def fill_room(regions: Regions, cover: Cover, most: float, wanted: np.ndarray) -> Cover:
    """Attach `wanted` nodes that have no community, until none has a neighbour's with room."""
    while (waiting := wanted & (cover.counts == 0)).any():
        room = most - cover.sizes
        offered = attach_uncovered(regions, cover.keep(room[cover.communities] > 0))
        offered = offered.keep(waiting[offered.nodes])
        if len(offered.communities) == 0:
            break
        taken = rank_within_labels(offered.communities) < room[offered.communities]
        cover = cover.add_memberships(offered.nodes[taken], offered.communities[taken])
    return cover
