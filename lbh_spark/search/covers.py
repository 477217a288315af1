"""The search over covers: nodes move, then whole communities do, until neither gains.

Nothing is charged for clumping here. In an unfinished cover, true overlap would pass for it.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from lbh_spark.core.cover import Cover
from lbh_spark.model.length import nats_saved
from lbh_spark.search.founding import founded
from lbh_spark.search.reshaping import dropped, merged, split
from lbh_spark.search.sampler import Sampler

# The rounds of Gibbs moves in one turn. A seed takes about ten sweeps to grow or die.
_ROUNDS = 4
# The search ends when two turns together gain fewer nats than this for each link.
_STALLED = 0.02


def turns_from(seeds: Cover, sampler: Sampler) -> Iterator[tuple[Cover, float]]:
    """The cover after each turn, and the nats that it saves for each link."""
    regions, cover, saved = sampler.regions, seeds, [-math.inf] * 2
    for turn in count(1):
        moved, inside = sampler.free.advanced(cover, _ROUNDS, turn)
        seed = sampler.seed + (turn << 48)
        cover = split(regions, merged(regions, moved.compacted()), seed)
        saved.append(nats_saved(regions, cover) / (regions.volume / 2))
        # Until the cover beats chance, its communities are seeds, and none can pay its way yet.
        if saved[-1] > 0:
            cover = dropped(regions, cover)
        yield cover, saved[-1]
        if saved[-1] - saved[-3] < _STALLED:
            return
        explained = np.bincount(moved.nodes, inside, regions.node_count)
        cover = founded(regions, cover, np.maximum(regions.degrees - explained, 0), seed)
