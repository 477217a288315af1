"""The sufficient statistics of communities: a row for each, in one layout for all of the code.

A node of degree k in s communities gives each of them a volume k / s.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.kernels.jit import inline_kernel, kernel

# The members, their volume, the links inside, and the sum of the members' squared volumes.
SIZE, VOLUME, INSIDE, SQUARES = range(4)
COLUMNS = 4


class Totals(NamedTuple):
    """Sums over all communities."""

    memberships: float
    volume: float
    inside: float
    squared_volumes: float
    size_log_size: float

    @classmethod
    def of(cls, statistics: np.ndarray) -> "Totals":
        sizes, volumes, inside, _ = statistics.T
        terms = (sizes, volumes, inside, volumes**2, xlogy(sizes, np.maximum(sizes, 1)))
        return cls(*(term.sum() for term in terms))


@inline_kernel
def add_member(
    statistics: np.ndarray, community: int, volume: float, inside: float, sign: float
) -> None:
    """Add a member that has this volume and these links inside. A `sign` of -1 removes it."""
    statistics[community, SIZE] += sign
    statistics[community, VOLUME] += sign * volume
    statistics[community, INSIDE] += sign * inside / 2
    statistics[community, SQUARES] += sign * volume * volume


@kernel
def cover_statistics(
    cover: Cover, degrees: np.ndarray, inside: np.ndarray, count: int
) -> np.ndarray:
    """Return the rows of `count` communities. `inside` has each membership's links, or is empty."""
    starts, communities = cover
    statistics = np.zeros((count, COLUMNS))
    for node, degree in enumerate(degrees):
        for slot in range(starts[node], starts[node + 1]):
            volume = degree / (starts[node + 1] - starts[node])
            add_member(
                statistics, communities[slot], volume, inside[slot] if len(inside) else 0, 1.0
            )
    return statistics
