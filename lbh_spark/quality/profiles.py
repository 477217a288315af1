"""Each community in a few figures, and the members that stand for it."""

from typing import NamedTuple

import numpy as np

from lbh_spark.arrays import offsets_of, owners
from lbh_spark.cover import Cover
from lbh_spark.graph import Graph
from lbh_spark.quality.structure import member_links


class Profiles(NamedTuple):
    sizes: np.ndarray  # int64 (communities,)
    links: np.ndarray  # int64: those with both ends inside
    conductance: np.ndarray  # float64: the share of its members' links that lead out
    central_offsets: np.ndarray  # int64 (communities + 1,)
    central: np.ndarray  # int32: nodes, from the most central


def profiles_of(graph: Graph, cover: Cover, most_central: int) -> Profiles:
    """Central members have the most links inside, and of equals the heaviest."""
    offsets, members = cover.members()
    inside, inward, _ = member_links(graph, offsets, members)
    community, sizes = owners(offsets), np.diff(offsets)
    ends = np.bincount(community, inside, len(sizes))
    volumes = np.bincount(community, graph.degrees[members], len(sizes))
    ranked = members[np.lexsort((-inward.astype(np.float32), -inside, community))]
    leading = np.arange(len(members)) - offsets[community] < most_central
    return Profiles(
        sizes,
        ends.astype(np.int64) // 2,
        (volumes - ends) / volumes,
        offsets_of(np.minimum(sizes, most_central)),
        ranked[leading],
    )
