"""Each community in a few figures, and the members that stand for it."""

import numpy as np

from lbh_spark.core.arrays import group_by, offsets_of
from lbh_spark.core.cover import Cover
from lbh_spark.core.detection import Profiles
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel
from lbh_spark.quality.structure import member_links

CENTRAL = 5


def profiles_of(graph: Graph, cover: Cover, most_central: int = CENTRAL) -> Profiles:
    offsets, slots = group_by(cover.communities, cover.community_count)
    inside, inward = np.empty(len(slots), np.int32), np.empty(len(slots), np.float32)
    inside[slots], inward[slots], _ = member_links(graph, offsets, cover.nodes[slots])
    return profiles_from(cover, inside, inward, graph.degrees, most_central)


def profiles_from(
    cover: Cover,
    inside: np.ndarray,
    inward: np.ndarray,
    degrees: np.ndarray,
    most_central: int = CENTRAL,
) -> Profiles:
    """From each membership's links inside and their weight. Central members have the most."""
    sizes, nodes = cover.sizes, cover.nodes
    ends, volumes = (np.bincount(cover.communities, each) for each in (inside, degrees[nodes]))
    offsets = offsets_of(np.minimum(sizes, most_central))
    standing = inside.astype(np.int64) << 32 | inward.view(np.int32)  # floats sort as their bits
    central = nodes[_leaders(cover.communities, standing, offsets)]
    return Profiles(sizes, ends.astype(np.int64) // 2, (volumes - ends) / volumes, offsets, central)


@kernel
def _leaders(communities: np.ndarray, standing: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Each community's memberships of highest standing, from the top; the first, of equals."""
    leaders = np.full(offsets[-1], -1, np.int64)
    for slot, community in enumerate(communities):
        moving, last = slot, leaders[offsets[community + 1] - 1]
        if last >= 0 and standing[slot] <= standing[last]:
            continue
        for place in range(offsets[community], offsets[community + 1]):
            if moving != slot or leaders[place] < 0 or standing[slot] > standing[leaders[place]]:
                leaders[place], moving = moving, leaders[place]
    return leaders
