"""Making black holes visible: each would be drawn as one dot, in a crowd far from a few strays."""

import numpy as np

from lbh_spark.core.arrays import group_by, owners
from lbh_spark.report.spacing import GOLDEN_ANGLE, evened, separated

# The share of the picture that links cover.
_FILLED = 0.4
# With more communities, their discs are too small to hide each other.
_MOST_SEPARATED = 3000


def fanned(positions: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A disc for each community, at the median of its links. Its links fill it like the seeds of a
    sunflower, from the nearest outwards. Each neutral link is a disc of its own."""
    if len(positions) == 0:
        return positions
    own = np.where(labels < 0, -1 - np.arange(len(labels)), labels)
    _, discs, counts = np.unique(own, return_inverse=True, return_counts=True)
    starts, _ = group_by(discs.astype(np.int32), len(counts))
    middles = starts[:-1] + counts // 2
    centres = np.column_stack([axis[np.lexsort((axis, discs))[middles]] for axis in positions.T])
    order = np.lexsort((np.hypot(*(positions - centres[discs]).T), discs))

    step = np.sqrt(_FILLED / len(labels))
    centres, radii = evened(centres, counts), step * (np.sqrt(counts) + 0.7)
    largest = np.argsort(-counts, kind="stable")[:_MOST_SEPARATED]
    centres[largest] = separated(centres[largest], radii[largest])

    turn = np.arange(len(order)) - starts[owners(starts)]
    seeds = np.column_stack((np.cos(turn * GOLDEN_ANGLE), np.sin(turn * GOLDEN_ANGLE)))
    spread = np.empty(positions.shape)
    spread[order] = centres[discs[order]] + step * np.sqrt(turn)[:, None] * seeds
    return spread
