"""Black holes spread into discs. Each would be one dot, in a crowd far from a few outliers."""

import numpy as np

from lbh_spark.report.discs import GOLDEN_ANGLE, separate_discs, spread_evenly
from lbh_spark.runtime.kernels.arrays import group_by, segment_ids

# The share of the picture that links cover.
_FILLED = 0.4
# With more communities, their discs are too small to hide each other.
_MOST_SEPARATED = 3000


def fan_out_links(positions: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Spread each community's links over a disc at their median. A neutral link is its own disc.

    Links fill a disc in a sunflower spiral, from the nearest to the median outwards.
    """
    if len(positions) == 0:
        return positions
    keys = np.where(labels < 0, -1 - np.arange(len(labels)), labels)
    _, discs, counts = np.unique(keys, return_inverse=True, return_counts=True)
    starts, _ = group_by(discs.astype(np.int32), len(counts))
    middles = starts[:-1] + counts // 2
    centres = np.column_stack([axis[np.lexsort((axis, discs))[middles]] for axis in positions.T])
    order = np.lexsort((np.hypot(*(positions - centres[discs]).T), discs))

    step = np.sqrt(_FILLED / len(labels))
    centres, radii = spread_evenly(centres, counts), step * (np.sqrt(counts) + 0.7)
    largest = np.argsort(-counts, kind="stable")[:_MOST_SEPARATED]
    centres[largest] = separate_discs(centres[largest], radii[largest])

    turn = np.arange(len(order)) - starts[segment_ids(starts)]
    directions = np.column_stack((np.cos(turn * GOLDEN_ANGLE), np.sin(turn * GOLDEN_ANGLE)))
    spread = np.empty(positions.shape)
    spread[order] = centres[discs[order]] + step * np.sqrt(turn)[:, None] * directions
    return spread
