"""What a method finds, in node and link numbers."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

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


class Summaries(NamedTuple):
    sizes: np.ndarray  # int64 (communities,)
    links: np.ndarray  # int64: those with both ends inside
    conductance: np.ndarray  # float64: the share of its members' links that lead out
    central_offsets: np.ndarray  # int64 (communities + 1,)
    central: np.ndarray  # int32: nodes, from the most central
    volumes: np.ndarray  # float64: its members' links, counted at each end
    inside: np.ndarray  # int32 (memberships,): a member's links to other members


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
    summaries: Summaries | None = None  # None leaves them to be worked out from the graph
    levels: tuple[Level, ...] = ()  # from the coarsest to the finest
    level: int = 0  # the one that is `cover`
    better_than_chance: bool | None = None  # None where it was not tested
    heavy_overlap: bool = False  # the cover search won, in the largest component
    warm_start: bool = False  # the communities were carried forward from an earlier result
    updated: bool = False  # so was everything else: there was no full search
    confidence: np.ndarray | None = None  # float64, for each membership of the cover
    stability: np.ndarray | None = None  # float64 (communities,)
    weighing: Weighing | None = None  # None if the graph has no weights
    labels: list[str | None] | None = None  # of the communities, if any were known
    # For `run.json`: the values used for parameters that have no fixed default, and `eps_curve`.
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def mean_belonging(self) -> float:
        """The share of a node's links that its communities hold, on average."""
        return float(self.belonging.sum()) / self.cover.node_count

    def with_parameters(self, parameters: dict[str, Any]) -> "Detection":
        return replace(self, parameters=parameters | self.parameters)


class Departed(NamedTuple):
    """The memberships of nodes that have left the graph."""

    names: pa.Array
    communities: np.ndarray


class PlacedLinks(NamedTuple):
    src: np.ndarray
    dst: np.ndarray
    positions: np.ndarray  # float32 (links, dimensions)


@dataclass(frozen=True)
class Previous:
    """An earlier result in today's node numbers. Its communities are numbered by their lines."""

    run: dict[str, Any]  # its `run.json`
    cover: Cover
    ids: np.ndarray  # int32 (communities,)
    sizes: np.ndarray  # int64 (communities,), counting the nodes that have left
    confidence: np.ndarray  # float64, for each membership of the cover
    stability: np.ndarray  # float64 (communities,)
    departed: Departed
    known: np.ndarray  # bool (nodes,): it was in the earlier graph
    touched: np.ndarray  # bool (nodes,): its links have changed since that run
    changed: np.ndarray  # float32 (nodes,): how many have, since the last full search
    signatures_missing: bool = True  # so every node counts as touched
    same_graph: bool = False
    same_method: bool = False  # the model and every parameter of the method are as they were
    # The rest is only for an update.
    coarser: tuple[np.ndarray, ...] = ()  # each community's parent, from the reported level up
    finer: tuple[Level, ...] = ()
    order: np.ndarray | None = None  # int32 (nodes,): as in its regions, and then the new ones
    places: np.ndarray | None = None  # float32 (nodes, dimensions); NaN for a new node
    links: PlacedLinks | None = None  # if the driver holds them

    @property
    def number(self) -> int:
        return self.run.get("number", 1)

    @property
    def level(self) -> int:
        return self.run["level"]

    @property
    def next_id(self) -> int:
        return max(self.run["next_id"], int(self.ids.max(initial=-1)) + 1)

    @property
    def weighing(self) -> Weighing | None:
        return Weighing(**self.run["weights"]) if self.run["weights"] else None

    @property
    def heavy_overlap(self) -> bool:
        return self.run["last_search"]["heavy_overlap"]

    @property
    def searched_belonging(self) -> float:
        """The mean belonging after the last full search."""
        return self.run["last_search"]["belonging"]

    @property
    def first_scale(self) -> float:
        """The nodes for each community, in the first run with these parameters."""
        return self.run["first_scale"]

    @property
    def obstacle(self) -> str | None:
        """Why its communities cannot be updated, even with the same parameters."""
        if len(self.cover.communities) == 0:
            return "no node of this graph had a community"
        return "a level of cliques has no update" if self.is_cliques(self.level) else None

    def is_cliques(self, level: int) -> bool:
        """Tell whether a level lists cliques, which alone have no stability below the top."""
        stabilities = self.run["stability"]
        return 0 < level == len(stabilities) - 1 and stabilities[level] is None

    def parameters(self, *names: str) -> dict[str, Any]:
        """Return what its `run.json` has for these parameters, and its `eps_curve`."""
        used = self.run.get("parameters", {})
        return {name: used[name] for name in names if name in used} | {
            "eps_curve": self.run.get("eps_curve")
        }
