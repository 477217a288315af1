"""Giving nodes the communities of their neighbours."""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.arrays import segment_ids
from lbh_spark.runtime.kernels.jit import kernel


def attach_uncovered(regions: Regions, cover: Cover) -> Cover:
    """Give each node that has no community the one that holds most of its neighbours."""
    if cover.counts.all():
        return cover
    return cover.add_memberships(*regions.concatenate(_attach_own, cover=with_halo(cover)).T)


def attach_all(regions: Regions, cover: Cover) -> Cover:
    """Attach the nodes that have no community, then their neighbours, and so on."""
    while len((more := attach_uncovered(regions, cover)).communities) > len(cover.communities):
        cover = more
    return cover


def add_well_linked(regions: Regions, cover: Cover, share: float) -> Cover:
    """Add a node to each community if it is linked to this share of the members, and to three."""
    found = regions.concatenate(_find_well_linked, cover=with_halo(cover), share=share)
    nodes, communities, links = found.T
    enough = links >= share * cover.sizes[communities]
    return cover.add_memberships(nodes[enough], communities[enough])


def _attach_own(region: Region, cover: Cover) -> np.ndarray:
    """Return rows of a node and a community. A tie goes to the one with fewer members in view."""
    choices = _choose_communities(region.adjacency, cover, cover.sizes)
    joining = np.flatnonzero(choices >= 0)
    return np.column_stack((joining + region.first, choices[joining]))


def _find_well_linked(region: Region, cover: Cover, share: float) -> np.ndarray:
    """Return rows of a node, a community and their links, where the members in view allow it."""
    rows = _list_well_linked(region.adjacency, cover, share * cover.sizes).reshape(-1, 3)
    rows[:, 0] += region.first
    return rows


def add_overlaps(graph: Graph, partition: Cover, share: float) -> Cover:
    """Add a node to each community to which it has two links or more, if they weigh at least
    `share` times as much as those to its own."""
    homes = np.full(graph.node_count, -1, np.int32)
    homes[partition.nodes] = partition.communities
    nodes, theirs = segment_ids(graph.offsets), homes[graph.neighbours]
    keys, pair_of = np.unique(nodes.astype(np.int64) << 32 | (theirs + 1), return_inverse=True)
    links = np.bincount(pair_of)
    weights = np.bincount(pair_of, graph.weight[graph.links]) if graph.weighted else links
    nodes, communities = keys >> 32, (keys & 0xFFFFFFFF) - 1
    at_home = communities == homes[nodes]
    held = np.bincount(nodes, weights * at_home)[nodes]
    kept = (communities >= 0) & (at_home | ((links > 1) & (weights >= share * held)))
    return Cover.from_pairs(graph.node_count, nodes[kept], communities[kept])


@kernel
def _choose_communities(adjacency: Adjacency, cover: Cover, sizes: np.ndarray) -> np.ndarray:
    offsets, neighbours, weights, degrees = adjacency
    starts, communities = cover
    choices = np.full(len(degrees), -1, np.int32)
    links_to, last_node = np.zeros(len(sizes)), np.full(len(sizes), -1, np.int32)
    for node in range(len(choices)):
        if starts[node + 1] > starts[node]:
            continue
        best = 0.0
        for near in range(offsets[node], offsets[node + 1]):
            other = neighbours[near]
            if starts[other + 1] - starts[other] > HUB_MEMBERSHIPS:
                continue
            for community in communities[starts[other] : starts[other + 1]]:
                if last_node[community] != node:
                    last_node[community], links_to[community] = node, 0
                links_to[community] += weights[near] if len(weights) else 1.0
                if links_to[community] > best or (
                    links_to[community] == best and sizes[community] < sizes[choices[node]]
                ):
                    choices[node], best = community, float(links_to[community])
    return choices


@kernel
def _list_well_linked(adjacency: Adjacency, cover: Cover, least: np.ndarray) -> np.ndarray:
    offsets, neighbours, _, degrees = adjacency
    starts, communities = cover
    links, touched = np.zeros(len(least), np.int32), np.empty(len(least) + 1, np.int32)
    rows = [0][:0]
    for node in range(len(degrees)):
        found = 0
        for other in neighbours[offsets[node] : offsets[node + 1]]:
            for slot in range(starts[other], starts[other + 1]):
                community = touched[found] = communities[slot]
                found += links[community] == 0
                links[community] += 1
        for slot in range(starts[node], starts[node + 1]):
            links[communities[slot]] = 0
        for community in touched[:found]:
            if links[community] >= 3 and links[community] >= least[community]:
                rows.extend([node, int(community), int(links[community])])
            links[community] = 0
    return np.array(rows)
