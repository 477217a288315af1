"""What a method finds, in node and link numbers."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.levels import Level
from lbh_spark.graph.memberships.link_labels import LinkLabels


class Weighing(NamedTuple):
    """How a graph's weights were used."""

    use: str  # "as given", "ignored", "by rank" or "by rank at each node"
    evidence: float | None = None  # standard deviations by which heavy links lie inside
    strengths: list[float] | None = None  # of the lightest link, the deciles, the heaviest
    reversed: bool = False  # they were ignored, and would be used in the opposite order


class Clusters(NamedTuple):
    """What a method's own steps find."""

    labels: np.ndarray  # int32: the cluster of each link, or of each point of a layout; -1 is none
    parameters: dict[str, Any]  # as in `Detection`


class Profiles(NamedTuple):
    sizes: np.ndarray  # int64 (communities,)
    links: np.ndarray  # int64: those with both ends inside
    conductance: np.ndarray  # float64: the share of its members' links that lead out
    central_offsets: np.ndarray  # int64 (communities + 1,)
    central: np.ndarray  # int32: nodes, from the most central


class Known(NamedTuple):
    """What `--known` gave."""

    cover: Cover  # community l is the nodes that have label l
    labels: tuple[str, ...]
    digest: str


@dataclass(frozen=True)
class Detection:
    cover: Cover
    belonging: np.ndarray  # float64, for each membership of the cover
    links: np.ndarray | LinkLabels  # each link's community, or -1
    neutral_links: int
    positions: np.ndarray | None = None  # float32 (links, dimensions), if `links` is an array
    dimensions: int = 0  # of the positions, if `links` stay in regions
    profiles: Profiles | None = None  # None leaves them to be worked out from the graph
    levels: tuple[Level, ...] = ()  # from the coarsest to the finest
    level: int = 0  # the one that is `cover`
    better_than_chance: bool | None = None  # None where it was not tested
    warm_start: bool = False  # it was carried forward from an earlier result
    confidence: np.ndarray | None = None  # float64, for each membership of the cover
    stability: np.ndarray | None = None  # float64 (communities,)
    weighing: Weighing | None = None  # None if the graph has no weights
    labels: list[str | None] | None = None  # of the communities, if any were known
    # For `run.json`: the values used for parameters that have no fixed default, and `eps_curve`.
    parameters: dict[str, Any] = field(default_factory=dict)

    def with_parameters(self, parameters: dict[str, Any]) -> "Detection":
        return replace(self, parameters=parameters | self.parameters)


@dataclass(frozen=True)
class Previous:
    """An earlier result in today's node and link numbers, without the nodes that have left."""

    covers: tuple[Cover, ...]  # from the coarsest level; communities are numbered by their row
    level: int  # the one it reported
    ids: np.ndarray  # int32 (communities of that level,)
    sizes: np.ndarray  # int64 (communities of that level,), counting the nodes that have left
    next_id: int
    known: np.ndarray  # bool (nodes,): it was in the earlier graph
    touched: np.ndarray  # bool (nodes,): its links may have changed
    places: np.ndarray | None  # float32 (nodes, dimensions): where its communities lay
    run: dict[str, Any]  # its `run.json`
    same_graph: bool
    same_method: bool  # every parameter of the method is as it was

    @property
    def cover(self) -> Cover:
        return self.covers[self.level]

    def parameters(self, *names: str) -> dict[str, Any]:
        """Return what its `run.json` has for these parameters, and its `eps_curve`."""
        used = self.run.get("parameters", {})
        return {name: used[name] for name in names if name in used} | {
            "eps_curve": self.run.get("eps_curve")
        }
