"""What passes between two rounds of Gibbs moves. A region is given only its own share of it."""

from typing import Any, NamedTuple

import numpy as np

from lbh_spark.core.by_node import of_run
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Evidence
from lbh_spark.core.tables import Table
from lbh_spark.core.tasks import Engine
from lbh_spark.model.likelihood import tallied
from lbh_spark.search.reach import within_reach

_FIRST_COHESION = 0.7


class Setting(NamedTuple):
    """What stays the same from round to round."""

    volume: float
    overlapping: bool
    seed: int
    engine: Engine
    free_sweeps: float  # so many carry no surcharge, or true overlap would pass for clumping
    anchored: bool


class Standing(NamedTuple):
    """What a region keeps for itself."""

    communities: np.ndarray  # int32, ascending: those that it asked to be told of
    inside: np.ndarray  # float32 (memberships,): the node's links in the community
    anchors: np.ndarray  # int32 (nodes,); empty before the first round


class Round(NamedTuple):
    """What one begins from. On the driver the first five are handles; these are a task's types."""

    cover: Any  # Cover, of the nodes that it sees
    standing: Any  # Standing
    tallies: Any  # float32 (communities of the standing, 3)
    degrees: Any  # float32, of the nodes that it sees
    triangles: Any  # float32, at its own nodes
    moments: np.ndarray  # of all communities
    counts: np.ndarray  # int64 (most + 1,): the graph's nodes with each number of communities
    sweeps: int
    setting: Setting


class Ending(NamedTuple):
    """A region's own nodes after a round."""

    cover: Cover
    standing: Standing
    share: Table  # of the tallies
    counts: np.ndarray

    @classmethod
    def of(cls, cover: Cover, standing: Standing, degrees: np.ndarray) -> "Ending":
        table = Table(standing.communities, degrees[:0])
        rows = Cover(cover.offsets, table.places(cover.communities))
        tallies = tallied(rows, standing.inside, degrees, len(standing.communities))
        share = table._replace(rows=tallies.astype(np.float32))
        return cls(cover, standing, share, np.bincount(np.diff(cover.offsets)))


def first_ending(evidence: Evidence, seen: Cover) -> Ending:
    """As if every community had the same cohesion."""
    degrees, cover = evidence.degrees, of_run(seen, slice(0, len(evidence.degrees)))
    held = np.diff(cover.offsets)
    inside = np.repeat((_FIRST_COHESION * degrees / np.maximum(held, 1)).astype("f4"), held)
    standing = Standing(within_reach(evidence, seen), inside, np.empty(0, np.int32))
    return Ending.of(cover, standing, degrees)
