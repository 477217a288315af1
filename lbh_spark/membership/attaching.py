"""Giving nodes the communities of their neighbours."""

import numpy as np

from lbh_spark.core.arrays import owners
from lbh_spark.core.cover import Cover
from lbh_spark.core.dealing import Seen
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel
from lbh_spark.core.region import Evidence, Region, Regions

# A neighbour in more communities than this says little about any of them, and is slow to ask.
MOST_ASKED = 256


def attached(regions: Regions, cover: Cover) -> Cover:
    """A node with none joins the one that holds most of its neighbours; the smallest, of equals."""
    if np.diff(cover.offsets).all():
        return cover
    return joined_by(cover, regions.map(_attaching, Seen(cover)))


def with_acquaintances(regions: Regions, cover: Cover, share: float) -> Cover:
    """A node also joins each community if it is linked to this share of the members, and three."""
    nodes, communities, links = regions.joined(_acquainting, (Seen(cover), share)).T
    enough = links >= share * cover.sizes[communities]
    return joined_by(cover, [np.column_stack((nodes, communities))[enough]])


def joined_by(cover: Cover, joining: list[np.ndarray]) -> Cover:
    """With these further memberships, as rows of a node and a community."""
    nodes, communities = np.concatenate(joining).T
    if len(nodes) == 0:
        return cover
    return cover.joined_by(nodes, communities)


def _attaching(region: Region, seen: Cover) -> np.ndarray:
    """It judges sizes by the members that it sees."""
    choices = _choices(region.evidence, seen, seen.sizes)
    joining = np.flatnonzero(choices >= 0)
    return np.column_stack((joining + region.first, choices[joining]))


def _acquainting(region: Region, shared: tuple[Cover, float]) -> np.ndarray:
    """Rows of a node, a community and their links, if those are enough for the members seen."""
    seen, share = shared
    rows = _well_linked(region.evidence, seen, share * seen.sizes).reshape(-1, 3)
    rows[:, 0] += region.first
    return rows


def with_overlaps(graph: Graph, partition: Cover, share: float) -> Cover:
    """A node also joins each community that pulls it at least `share` as hard as its own does.

    The pull is the weight of its links there, and one link is never enough.
    """
    homes = np.full(graph.node_count, -1, np.int32)
    homes[partition.nodes] = partition.communities
    nodes, theirs = owners(graph.offsets), homes[graph.neighbours]
    keys, pair_of = np.unique(nodes.astype(np.int64) << 32 | (theirs + 1), return_inverse=True)
    links = np.bincount(pair_of)
    pulls = np.bincount(pair_of, graph.weight[graph.links]) if graph.weighted else links
    nodes, communities = keys >> 32, (keys & 0xFFFFFFFF) - 1
    at_home = communities == homes[nodes]
    held = np.bincount(nodes, pulls * at_home)[nodes]
    kept = (communities >= 0) & (at_home | ((links > 1) & (pulls >= share * held)))
    return Cover.from_pairs(graph.node_count, nodes[kept], communities[kept])


@kernel
def _choices(evidence: Evidence, cover: Cover, sizes: np.ndarray) -> np.ndarray:
    offsets, neighbours, counts, degrees = evidence
    starts, communities = cover
    choices = np.full(len(degrees), -1, np.int32)
    pull, last_asker = np.zeros(len(sizes)), np.full(len(sizes), -1, np.int32)
    for node in range(len(choices)):
        if starts[node + 1] > starts[node]:
            continue
        best = 0.0
        for near in range(offsets[node], offsets[node + 1]):
            other = neighbours[near]
            if starts[other + 1] - starts[other] > MOST_ASKED:
                continue
            for community in communities[starts[other] : starts[other + 1]]:
                if last_asker[community] != node:
                    last_asker[community], pull[community] = node, 0
                pull[community] += counts[near] if len(counts) else 1.0
                if pull[community] > best or (
                    pull[community] == best and sizes[community] < sizes[choices[node]]
                ):
                    choices[node], best = community, float(pull[community])
    return choices


@kernel
def _well_linked(evidence: Evidence, cover: Cover, least: np.ndarray) -> np.ndarray:
    offsets, neighbours, _, degrees = evidence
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
