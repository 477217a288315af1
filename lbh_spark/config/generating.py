"""Parameters of a generated benchmark graph."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lbh_spark.config.declare import Options, parameter
from lbh_spark.errors import InputError

# Edge ends and memberships are numbered with 32 bits; the margin allows for an unlucky draw.
_MOST_ITEMS = 2 * 10**9


@dataclass(frozen=True)
class LfrOptions(Options):
    """LFR benchmark"""

    nodes: int = parameter(5000, "number of nodes, N", at_least=2, at_most=_MOST_ITEMS)
    mean_degree: float = parameter(10.0, "mean degree, k", at_least=1)
    max_degree: int = parameter(50, "largest degree", at_least=1)
    mu: float = parameter(
        0.3, "mixing: the share of a node's edges that leave its communities", at_least=0, at_most=1
    )
    min_size: int = parameter(20, "fewest nodes in a community", at_least=2)
    max_size: int = parameter(100, "most nodes in a community", at_least=2)
    overlap: float = parameter(
        0.3, "share of nodes that are in several communities, On", at_least=0, at_most=1
    )
    memberships: int = parameter(
        2, "communities of each overlapping node, Om", at_least=2, at_most=1000
    )
    degree_exponent: float = parameter(
        2.0, "degree k has probability proportional to k^-X", at_least=0, at_most=10
    )
    size_exponent: float = parameter(
        1.0, "community size s has probability proportional to s^-X", at_least=0, at_most=10
    )
    seed: int = parameter(0, "seed of all randomness", at_least=0, below=2**62)

    @property
    def overlapping_nodes(self) -> int:
        return round(self.overlap * self.nodes)

    @property
    def total_memberships(self) -> int:
        """The sum of the community sizes."""
        return self.nodes + self.overlapping_nodes * (self.memberships - 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_degrees()
        self._check_sizes()

    def _check_degrees(self) -> None:
        if self.max_degree >= self.nodes:
            raise InputError(
                f"--max-degree ({self.max_degree}) must be below --nodes ({self.nodes})"
            )
        if self.mean_degree > self.max_degree:
            raise InputError(
                f"--mean-degree ({self.mean_degree:g}) must be at most "
                f"--max-degree ({self.max_degree})"
            )
        if max(self.nodes * self.mean_degree, self.total_memberships) > _MOST_ITEMS:
            raise InputError(
                f"--nodes ({self.nodes}) gives over {_MOST_ITEMS:,} edge ends or memberships"
            )

    def _check_sizes(self) -> None:
        if self.min_size > self.max_size:
            raise InputError(
                f"--min-size ({self.min_size}) must be at most --max-size ({self.max_size})"
            )
        if self.max_size > self.nodes:
            raise InputError(f"--max-size ({self.max_size}) must be at most --nodes ({self.nodes})")
        most_communities = self.total_memberships // self.min_size
        if most_communities * self.max_size < self.total_memberships:
            raise InputError(
                f"no sizes from --min-size ({self.min_size}) to --max-size ({self.max_size}) "
                f"add up to {self.total_memberships} memberships"
            )
        if self.overlapping_nodes and most_communities < self.memberships:
            raise InputError(
                f"--memberships ({self.memberships}) is more than the {most_communities} "
                f"communities that --min-size ({self.min_size}) allows"
            )
        # Rounded first, because 0.7 x 50 is not exactly 35 in binary.
        inside = math.ceil(round((1 - self.mu) * self.max_degree, 9))
        if self.overlapping_nodes == self.nodes:
            inside = math.ceil(inside / self.memberships)
        if inside >= self.max_size:
            raise InputError(
                f"--max-size ({self.max_size}) must be above {inside}, the neighbours that a node "
                f"of --max-degree ({self.max_degree}) has in one community at --mu {self.mu:g}"
            )


class Shape(NamedTuple):
    """A kind of large graph. `evaluation/shapes.py` draws it."""

    nodes: int
    mean_degree: float
    mixing: float  # the share of links that are drawn without regard to communities
    sizes: tuple[int, ...]  # of the communities; with a `tail`, the least and the most
    tail: float = 0  # Pareto index of the nodes' activity. Only with one do communities overlap
    memberships: float = 1  # of the average node
    hubs: int = 0  # nodes that are linked to half of the graph


SHAPES = {
    "wide": Shape(200_000, 10, 0.2, (5_000,)),
    "giant": Shape(200_000, 10, 0.2, (20_000,)),
    "mixed": Shape(250_000, 10, 0.2, (5, 50, 500, 5_000, 50_000)),
    "hubs": Shape(200_000, 10, 0.2, (50,), hubs=3),
    "youtube": Shape(1_134_890, 5.3, 0.3, (6, 3_000), 1.3, 0.7),
    "livejournal": Shape(3_997_962, 17.3, 0.25, (10, 5_000), 1.7, 1.6),
    "orkut": Shape(3_072_441, 76.3, 0.3, (30, 10_000), 1.9, 3.0),
}


@dataclass(frozen=True)
class ShapeOptions(Options):
    """large benchmark"""

    shape: str = parameter("wide", "a kind of large graph", choices=tuple(SHAPES))
    nodes: int | None = parameter(None, "number of nodes", at_least=1000, at_most=_MOST_ITEMS)
    seed: int = parameter(0, "seed of all randomness", at_least=0, below=2**62)

    @property
    def definition(self) -> Shape:
        return SHAPES[self.shape]

    @property
    def node_count(self) -> int:
        return self.nodes or self.definition.nodes

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.node_count * self.definition.memberships > _MOST_ITEMS:
            raise InputError(f"--nodes ({self.nodes}) gives over {_MOST_ITEMS:,} memberships")
