"""`--overlap`: more memberships than the model grants, or fewer.

The fitted cover is the middle. Links are measured against those that the median member has in its
community: at 2, half as many are enough to join another, and at 1/2, to stay in another. So
memberships only ever grow with the setting, and the best supported come first.
"""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.memberships.connectivity import keep_connected
from lbh_spark.graph.memberships.link_labels import count_links
from lbh_spark.graph.memberships.reach import find_reachable
from lbh_spark.graph.regions.arguments import scatter, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.regions.tables import Table
from lbh_spark.inference.covers.births import mark_unexplained
from lbh_spark.model.null_model import null_rate
from lbh_spark.runtime.kernels.jit import kernel


def apply_overlap(regions: Regions, cover: Cover, overlap: float) -> Cover:
    """Add or drop memberships."""
    if overlap == 1 or cover.community_count == 0:
        return cover
    counts = count_links(regions, cover)
    inside = counts.inside_weight
    half = float(np.median(inside)) / 2
    if overlap < 1:
        enough = inside * overlap >= half * (1 - overlap)
        fewer = keep_connected(regions, cover.keep(enough | cover.mark_strongest(inside)))
        # A member that has lost all of its neighbours there follows them.
        return attach_uncovered(regions, fewer.drop_smaller(2)).compact()
    # The links that a node of degree 1 would have into each community by chance.
    rate = null_rate(regions.volume, counts.neutral / regions.link_count)
    chances = rate * np.bincount(cover.communities, regions.degrees[cover.nodes])
    reachable = regions.map(_find_reachable, cover=with_halo(cover))
    joining = regions.concatenate(
        _find_joining,
        cover=with_halo(cover),
        chances=scatter([Table(own, chances[own]) for own in reachable]),
        least=half / (overlap - 1),
    )
    return cover.add_memberships(*joining.T)


def _find_reachable(region: Region, cover: Cover) -> np.ndarray:
    return find_reachable(region.adjacency, cover)


def _find_joining(region: Region, cover: Cover, chances: Table, least: float) -> np.ndarray:
    rows = np.zeros(cover.community_count)
    rows[chances.communities] = chances.rows
    marks = mark_unexplained(region.adjacency, cover)
    nodes, communities = _list_joining(region.adjacency, cover, marks, rows, least)
    return np.column_stack((nodes + region.first, communities))


@kernel
def _list_joining(
    adjacency: Adjacency, cover: Cover, marks: np.ndarray, chances: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Pair a node with each community to which it has two marked links, and `least` over chance."""
    offsets, neighbours, weights, degrees = adjacency
    starts, communities = cover
    weight_to, links = np.zeros(len(chances)), np.zeros(len(chances), np.int32)
    nodes, joined, touched = [0][:0], [0][:0], np.empty(len(chances) + 1, np.int32)
    for node, degree in enumerate(degrees):
        found = 0
        for near in range(offsets[node], offsets[node + 1]):
            first, end = starts[neighbours[near]], starts[neighbours[near] + 1]
            read = marks[near] and end - first <= HUB_MEMBERSHIPS
            for slot in range(first, end if read else first):
                community = touched[found] = communities[slot]
                found += links[community] == 0
                links[community] += 1
                weight_to[community] += weights[near] if len(weights) else 1.0
        for community in touched[:found]:
            excess = weight_to[community] - degree * chances[community]
            if links[community] > 1 and excess >= least:
                nodes.append(node)
                joined.append(community)
            links[community] = weight_to[community] = 0
    return np.array(nodes), np.array(joined)
