"""The graph with some of its links all but removed, to see whether communities come back."""

from dataclasses import replace
from functools import partial

import numpy as np

from lbh_spark.core.jit import kernel
from lbh_spark.core.randomness import uniform
from lbh_spark.core.region import Evidence, Region, Regions

# A replica all but loses this share of the links. They keep a trace, so no node is cut off.
_THINNED, _TRACE = 0.15, 0.05


def replica_of(regions: Regions, seed: int) -> Regions:
    """It holds no links of its own: each task thins its region afresh."""
    return replace(regions, view=partial(thinned, seed=seed)).measured()


def thinned(region: Region, seed: int) -> Region:
    offsets, neighbours, *_ = region.evidence
    counts = _counts(region.evidence, region.nodes, seed)
    return region._replace(evidence=Evidence.counting(offsets, neighbours, counts))


@kernel
def _counts(evidence: Evidence, nodes: np.ndarray, seed: int) -> np.ndarray:
    """Both ends of a link draw the same number, in whichever regions they lie."""
    offsets, neighbours, counts, degrees = evidence
    kept = counts.copy() if len(counts) else np.ones(len(neighbours), np.float32)
    for row in range(len(degrees)):
        for slot in range(offsets[row], offsets[row + 1]):
            node, other = nodes[row], nodes[neighbours[slot]]
            lost = uniform(seed, 0, np.int64(min(node, other)) << 32 | max(node, other)) < _THINNED
            kept[slot] *= _TRACE if lost else 1.0
    return kept
