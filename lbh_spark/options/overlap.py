"""`--overlap`: more memberships than the model grants, or fewer.

The fitted cover is the middle. Links are measured against those that the median member has in its
community: at 2, half as many are enough to join another, and at 1/2, to stay in another. So
memberships only ever grow with the setting, and the best supported come first.
"""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.components import Components
from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.memberships.connectivity import keep_connected
from lbh_spark.graph.memberships.link_labels import count_links
from lbh_spark.graph.memberships.reach import find_reachable
from lbh_spark.graph.memberships.sharing import mark_unexplained
from lbh_spark.graph.regions.arguments import own_part, scatter, with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.tables import Table
from lbh_spark.model.null_model import expected_links, null_rate
from lbh_spark.runtime.kernels.arrays import offsets_of
from lbh_spark.runtime.kernels.jit import kernel


def apply_overlap(components: Components, cover: Cover, overlap: float) -> Cover:
    """Add or drop memberships. Each component is measured by its own links alone.

    A community keeps its number, even if others before it are emptied.
    """
    if overlap == 1 or cover.community_count == 0:
        return cover
    regions, labels = components.regions, components.labels
    inside, component_of = count_links(regions, cover).inside_weight, labels[cover.nodes]
    half = _median_by_label(inside, component_of)[labels] / 2
    if overlap < 1:
        enough = inside * overlap >= (half * (1 - overlap)).astype(np.float32)[cover.nodes]
        fewer = keep_connected(regions, cover.keep(enough | cover.mark_strongest(inside)))
        # A member that has lost all of its neighbours there follows them.
        return attach_uncovered(regions, fewer.drop_smaller(2))
    reachable, neutral = zip(*regions.map(_survey_region, cover=with_halo(cover)), strict=True)
    neutral_share = np.bincount(labels, np.concatenate(neutral)) / np.bincount(
        labels, regions.links
    )
    # The links that a node of degree 1 would have into each community by chance.
    rates = null_rate(np.bincount(labels, regions.degrees), neutral_share)[component_of]
    chances = np.bincount(cover.communities, expected_links(rates, 1, regions.degrees[cover.nodes]))
    # A link to a hub says nothing of a community that has only its share of the hub's links.
    degrees = regions.degrees[cover.nodes]
    others = np.bincount(cover.communities, degrees)[cover.communities] - degrees
    rest = np.bincount(labels, regions.degrees)[component_of] - degrees
    telling = inside / degrees - others / rest > 1 / HUB_MEMBERSHIPS
    joining = regions.concatenate(
        _find_joining,
        cover=with_halo(cover),
        telling=with_halo(cover.keep(telling)),
        chances=scatter([Table(own, chances[own]) for own in reachable]),
        least=own_part(half / (overlap - 1)),
    )
    return cover.add_memberships(*joining.T)


def _median_by_label(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    values, ends = values[np.lexsort((values, labels))], offsets_of(np.bincount(labels))
    middles = ends[:-1] + ends[1:]
    return ((values[(middles - 1) // 2] + values[middles // 2]) / 2).astype(float)


def _survey_region(region: Region, cover: Cover) -> tuple[np.ndarray, np.ndarray]:
    """Return the communities within the region's reach, and each node's neutral links."""
    neutral = offsets_of(mark_unexplained(region, cover))[region.adjacency.offsets]
    return find_reachable(region.adjacency, cover), np.diff(neutral).astype(np.int32)


def _find_joining(
    region: Region, cover: Cover, telling: Cover, chances: Table, least: np.ndarray
) -> np.ndarray:
    rows = np.zeros(cover.community_count)
    rows[chances.communities] = chances.rows
    marks = mark_unexplained(region, cover)
    nodes, communities = _list_joining(region.adjacency, telling, marks, rows, least)
    return np.column_stack((nodes + region.first, communities))


@kernel
def _list_joining(
    adjacency: Adjacency, cover: Cover, marks: np.ndarray, chances: np.ndarray, least: np.ndarray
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
            if links[community] > 1 and excess >= least[node]:
                nodes.append(node)
                joined.append(community)
            links[community] = weight_to[community] = 0
    return np.array(nodes), np.array(joined)
