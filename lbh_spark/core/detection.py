"""What a method finds, in node and link numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from lbh_spark.core.cover import Cover
from lbh_spark.core.tasks import Engine, Parts


class Weighing(NamedTuple):
    """How a graph's weights were used."""

    use: str  # "as given", "ignored", "by rank" or "by rank at each node"
    evidence: float | None = None  # standard deviations by which heavy links lie inside
    strengths: list[float] | None = None  # of the lightest link, the deciles, the heaviest
    reversed: bool = False  # they were ignored, and would be used in the opposite order


class Links(NamedTuple):
    """Some of a graph's links, in the order of its names."""

    src: np.ndarray
    dst: np.ndarray
    communities: np.ndarray  # int32; -1 is neutral
    positions: np.ndarray | None  # float32 (links, dimensions)


class LinksApart(Protocol):
    """Links that stay with an engine."""

    @property
    def engine(self) -> Engine: ...

    def parts(self, ids: np.ndarray, columns: Sequence[pa.Array]) -> Parts:
        """Pairs: `Links` on which community c is called `ids[c]`, and their ends' rows of each of
        the `columns`. Those have a row for each node, and the links number the rows given."""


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


class Level(NamedTuple):
    """Its communities are unions of those of `base`, which levels may share."""

    base: Cover
    groups: np.ndarray  # int32: the community that each of the base's is in, or -1
    parents: np.ndarray  # int32 (communities,): in the next coarser level, or -1
    stability: float | None = None  # None where it was not measured
    size: float | None = None  # of a typical member's community

    @property
    def cover(self) -> Cover:
        return self.base.relabelled(self.groups)


@dataclass(frozen=True)
class Detection:
    cover: Cover
    belonging: np.ndarray  # float64, for each membership of the cover
    links: np.ndarray | LinksApart  # each link's community, or -1
    neutral_links: int
    positions: np.ndarray | None = None  # float32 (links, dimensions), if `links` is an array
    dimensions: int = 0  # of the positions, if `links` are parts
    profiles: Profiles | None = None  # None leaves them to be worked out from the graph
    levels: tuple[Level, ...] = ()  # from the coarsest to the finest
    level: int = 0  # the one that is `cover`
    better_than_chance: bool | None = None  # None where it was not tested
    warm_start: bool = False  # it was carried forward from an earlier result
    confidence: np.ndarray | None = None  # float64, for each membership of the cover
    stability: np.ndarray | None = None  # float64 (communities,)
    weighing: Weighing | None = None  # None if the graph has no weights
    labels: list[str | None] | None = None  # of the communities, if any were known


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
