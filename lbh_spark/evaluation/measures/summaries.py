"""Summary statistics of each community, and its most central members."""

import numpy as np

from lbh_spark.detection import Summaries
from lbh_spark.evaluation.measures.structure import count_member_links
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.arrays import group_by, offsets_of
from lbh_spark.runtime.kernels.jit import kernel

_CENTRAL_MEMBERS = 5


def summarise_communities(
    graph: Graph, cover: Cover, most_central: int = _CENTRAL_MEMBERS
) -> Summaries:
    offsets, slots = group_by(cover.communities, cover.community_count)
    inside, inward = np.empty(len(slots), np.int32), np.empty(len(slots), np.float32)
    inside[slots], inward[slots], _ = count_member_links(graph, offsets, cover.nodes[slots])
    return build_summaries(cover, inside, inward, graph.degrees, most_central)


def build_summaries(
    cover: Cover,
    inside: np.ndarray,
    inward: np.ndarray,
    degrees: np.ndarray,
    most_central: int = _CENTRAL_MEMBERS,
) -> Summaries:
    """Build summaries from each membership's count (`inside`) and weight (`inward`) of links."""
    sizes, nodes = cover.sizes, cover.nodes
    ends, volumes = (np.bincount(cover.communities, each) for each in (inside, degrees[nodes]))
    offsets = offsets_of(np.minimum(sizes, most_central))
    # Central members have the most links inside, then the most weight. Floats sort as their bits.
    score = inside.astype(np.int64) << 32 | inward.view(np.int32)
    central = nodes[select_top(cover.communities, score, offsets)]
    links, conductance = ends.astype(np.int64) // 2, (volumes - ends) / volumes
    return Summaries(sizes, links, conductance, offsets, central, volumes, inside)


@kernel
def select_top(communities: np.ndarray, score: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return each community's memberships of highest score, descending, and stably for equals."""
    top = np.full(offsets[-1], -1, np.int64)
    for slot, community in enumerate(communities):
        moving, last = slot, top[offsets[community + 1] - 1]
        if last >= 0 and score[slot] <= score[last]:
            continue
        for place in range(offsets[community], offsets[community + 1]):
            if moving != slot or top[place] < 0 or score[slot] > score[top[place]]:
                top[place], moving = moving, top[place]
    return top
