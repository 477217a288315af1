"""Parameters that decide which communities are found."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

from lbh_spark.config.declare import Options, flag_of, parameter, parameters_of
from lbh_spark.errors import InputError

METHODS = ("linkblackhole", "blackhole", "linkscan", "hypergraph", "led")
_LAYOUT, _LINK_SPACE = ("linkblackhole", "blackhole"), ("linkblackhole", "linkscan")
_HYPERGRAPH = ("hypergraph",)
_OVERLAPPING = tuple(method for method in METHODS if method != "blackhole")
_SCALES = ("community_size", "communities", "level", "resolution")
_CONDITIONS = ("communities", "min_size", "max_size", "known")
_HYPERGRAPH_DIMENSIONS = 5
_MOST_DIMENSIONS = {"linkblackhole": 3, "blackhole": 10}


@dataclass(frozen=True)
class MethodOptions(Options):
    """Method"""

    method: str = parameter("linkblackhole", "the algorithm", choices=METHODS)
    preset: str = parameter(
        "default",
        "`paper` is the published steps alone; `default` is the most accurate pipeline",
        choices=("default", "paper"),
    )
    seed: int = parameter(0, "seed of all randomness", at_least=0, below=2**62)
    sampling: bool = parameter(
        True,
        "sample the link space; without it, plain LinkBlackHole or LinkSCAN",
        methods=_LINK_SPACE,
    )
    alpha: float | None = parameter(
        None,
        "a link with k neighbour links keeps alpha + beta ln k of them; unless set 2, or half the "
        "mean degree under `--preset paper`, or twice it for linkscan. For led, the similarity "
        "under which an edge is deleted",
        at_least=0,
        methods=(*_LINK_SPACE, "led"),
    )
    beta: float = parameter(1.0, "see `--alpha`", at_least=0, at_most=10**6, methods=_LINK_SPACE)
    attraction: float = parameter(
        -0.95, "exponent a of the attractive force", above=-1, at_most=2, methods=_LAYOUT
    )
    repulsion: float = parameter(
        -1.0, "exponent r of the repulsive force; below a", at_least=-3, below=0, methods=_LAYOUT
    )
    theta: float = parameter(
        1.0, "Barnes-Hut accuracy; 0 is exact", at_least=0, at_most=2, methods=_LAYOUT
    )
    dimensions: int = parameter(
        2,
        "dimensions of the layout: up to 3, or 10 for blackhole; for hypergraph 5 unless set",
        at_least=2,
        at_most=128,
        methods=_LAYOUT + _HYPERGRAPH,
    )
    max_steps: int = parameter(
        20,
        "most layout steps on the full graph, if its energy keeps falling",
        at_least=1,
        methods=_LAYOUT,
    )
    eps: float | None = parameter(
        None,
        "DBSCAN's radius, as a share of the layout's, or linkscan's similarity threshold; "
        "from the knee of a curve unless set",
        at_least=1e-9,
        methods=(*_LAYOUT, "linkscan"),
    )
    min_points: int | None = parameter(
        None,
        "DBSCAN's MinPts; twice the dimensions plus one unless set",
        at_least=2,
        below=2**20,
        methods=_LAYOUT,
    )
    mu: float = parameter(
        0.7,
        "a link is a core if this share of its neighbour links are more similar than eps",
        above=0,
        at_most=1,
        methods=("linkscan",),
    )
    min_support: int = parameter(
        2, "fewest common neighbours of a pattern", at_least=1, below=2**31, methods=_HYPERGRAPH
    )
    min_cosine: float | None = parameter(
        None,
        "least cosine of a pattern; unless set, from the data, or 0.5 under `--preset paper`",
        above=0,
        at_most=1,
        methods=_HYPERGRAPH,
    )
    proximity: str = parameter(
        "low",
        "embed by the Laplacian (`low` order) or by rooted PageRank (`high`)",
        choices=("low", "high"),
        methods=_HYPERGRAPH,
    )
    tau: float | None = parameter(
        None,
        "a node joins a community that holds more than this share of its links; unless set 0, "
        "or for linkblackhole's paper preset 0.01 x the mean degree, at most 0.3",
        at_least=0,
        below=1,
        methods=_LINK_SPACE,
    )
    overlap: float = parameter(
        1.0,
        "how readily a node takes a further community: 0 gives a partition, and more gives more",
        at_least=0,
        at_most=10**6,
        methods=_OVERLAPPING,
    )
    region_size: int = parameter(
        1 << 18,
        "links to a region, which one task works on; a larger graph is cut into several",
        at_least=16,
        at_most=1 << 28,
    )
    community_size: float | None = parameter(
        None, "the typical size, roughly; picks the natural communities nearest to it", at_least=2
    )
    communities: int | None = parameter(
        None,
        "exactly this many communities; for hypergraph under `--preset paper`, the k of k-means",
        at_least=1,
        below=2**31,
    )
    min_size: int | None = parameter(None, "fewest nodes in a community", at_least=2, below=2**31)
    max_size: int | None = parameter(None, "most nodes in a community", at_least=2, below=2**31)
    known: str | None = parameter(
        None, "a file or table of node,label rows for a few nodes; each label names one community"
    )
    level: int | None = parameter(
        None,
        "level of the hierarchy to report, from 0 at the coarsest; "
        "unless set, the one that best both fits the graph and survives changes to it",
        at_least=0,
    )
    resolution: float = parameter(
        1.0,
        "cut the hierarchy where it has about this many times as many communities as that level",
        above=0,
    )

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        cls.check_each(values)
        method = values.get("method", cls.method)
        for declared in parameters_of(MethodOptions):
            if values.get(declared.name) is not None and not declared.applies_to(method):
                flag = "--no-sampling" if values[declared.name] is False else declared.flag
                users = ", ".join(declared.methods)
                raise InputError(f"--method {method} does not use {flag}; it is for {users}")
        if method == "hypergraph":
            values = {"dimensions": _HYPERGRAPH_DIMENSIONS, **values}
        return cls(**values)

    @property
    def by_region(self) -> bool:
        """Whether the method can work with no process holding all the links."""
        return self.method == "linkblackhole" and self.preset == "default"

    def in_regions(self, links: int) -> bool:
        """Tell whether a graph with so many links is worked on region by region."""
        return self.by_region and links > self.region_size

    @property
    def overlapping(self) -> bool:
        return self.method in _OVERLAPPING

    @property
    def allows_overlap(self) -> bool:
        return self.overlapping and self.overlap > 0

    @property
    def constrained(self) -> bool:
        """Whether the communities must meet conditions that no later step may undo."""
        return bool(self._given_flags(*_CONDITIONS))

    @property
    def sets_scale(self) -> bool:
        """Whether the user has said at what scale to report the communities."""
        return bool(self._given_flags(*_SCALES))

    def unused_parameters(self) -> set[str]:
        """Return the names of the parameters that only other methods use."""
        return {p.name for p in parameters_of(MethodOptions) if not p.applies_to(self.method)}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.repulsion >= self.attraction:
            raise InputError(
                f"--repulsion ({self.repulsion}) must be below --attraction ({self.attraction})"
            )
        self._check_at_most("--dimensions", self.dimensions, _MOST_DIMENSIONS.get(self.method))
        self._check_at_most("--alpha", self.alpha, 1 if self.method == "led" else None)
        self._check_at_most("--eps", self.eps, 1 if self.method == "linkscan" else None)
        self._check_combinations()

    def _check_combinations(self) -> None:
        later = self._given_flags(*_SCALES, *_CONDITIONS, "overlap")
        later = [flag for flag in later if (flag, self.method) != ("--communities", "hypergraph")]
        if later and self.preset == "paper":
            needs = "a hierarchy" if later[0] in ("--level", "--resolution") else "later stages"
            raise InputError(f"{later[0]} needs {needs}, and --preset paper builds none")
        scales = self._given_flags(*_SCALES)
        if len(scales) > 1 and scales != ["--level", "--resolution"]:
            raise InputError(f"{scales[0]} and {scales[1]} each set the scale; give one of them")
        if self.tau and (conditions := self._given_flags(*_CONDITIONS)):
            raise InputError(f"--tau drops members afterwards, which would break {conditions[0]}")
        sizes = [name for name in ("min_size", "community_size", "max_size") if getattr(self, name)]
        for low, high in combinations(sizes, 2):
            if getattr(self, low) > getattr(self, high):
                raise InputError(
                    f"{flag_of(low)} {getattr(self, low):g} is above "
                    f"{flag_of(high)} {getattr(self, high):g}"
                )

    def _given_flags(self, *names: str) -> list[str]:
        """Return the flags of the named parameters that are not at their defaults."""
        return [flag_of(name) for name in names if getattr(self, name) != getattr(type(self), name)]

    def _check_at_most(self, flag: str, value: float | None, limit: int | None) -> None:
        if value is not None and limit is not None and value > limit:
            raise InputError(f"{flag} must be at most {limit} for {self.method}, not {value}")
