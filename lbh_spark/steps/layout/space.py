"""The drawing space. Each connected component has a plane of its own, kept at radius 1."""

import numpy as np

# Distances are sqrt(d^2 + SOFTENING^2). Smaller tells more black holes apart, but takes longer
# to collapse them.
SOFTENING = 2e-4
# Points are kept within this many radii of the centre, or outliers would shrink all the rest.
MAX_RADIUS = 8.0


def axes_of(positions: np.ndarray) -> tuple[int, ...]:
    """Return (0, ..., dim - 1). Its length is in its type, so kernels compile per dimension."""
    return tuple(range(positions.shape[1]))
