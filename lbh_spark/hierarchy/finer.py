"""Levels below the reported one. Each community above is the union of its children."""

import numpy as np

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.connectivity import keep_connected
from lbh_spark.graph.memberships.parents import find_parents
from lbh_spark.graph.regions.arguments import with_halo
from lbh_spark.graph.regions.node_values import CoverValues
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.kernels.jit import kernel


def subdivide_communities(regions: Regions, coarse: Cover, target: Cover) -> Cover:
    """Cut each community of `target` down to its parent. The parent's other members join the
    children that they are linked to, and a parent without children stays whole."""
    parents = find_parents(coarse, target)
    inside = coarse.find(target.nodes, np.maximum(parents, 0)[target.communities]) >= 0
    fine = keep_connected(regions, target.keep(inside)).drop_smaller(2)
    children = np.full(len(coarse.communities), -1, np.int32)
    children[coarse.find(fine.nodes, parents[fine.communities])] = fine.communities
    waiting = len(children) + 1
    # What one region settles, its neighbours may be waiting for.
    while 0 < (left := int((children < 0).sum())) < waiting:
        known = with_halo(CoverValues(coarse, children))
        children = regions.concatenate(_assign_own, children=known, count=len(parents))
        waiting = left if regions.count > 1 else 0
    children = np.where(children < 0, len(parents) + coarse.communities, children)
    return fine.add_memberships(coarse.nodes, children).compact()


def _assign_own(region: Region, children: CoverValues, count: int) -> np.ndarray:
    _assign_children(region.adjacency, children.cover, children.values, count)
    return children.values[: children.cover.offsets[region.size]]


@kernel
def _assign_children(adjacency: Adjacency, coarse: Cover, children: np.ndarray, count: int) -> None:
    """Give each membership without a child the commonest among its neighbours in that parent."""
    offsets, neighbours, weights, degrees = adjacency
    starts, communities = coarse
    links_to, touched = np.zeros(count), np.empty(count, np.int32)
    changed = True
    while changed:
        changed = False
        for node in range(len(degrees)):
            for own in range(starts[node], starts[node + 1]):
                if children[own] >= 0:
                    continue
                found, most = 0, 0.0
                for near in range(offsets[node], offsets[node + 1]):
                    other = neighbours[near]
                    for slot in range(starts[other], starts[other + 1]):
                        child = children[slot]
                        if communities[slot] == communities[own] and child >= 0:
                            if links_to[child] == 0:
                                touched[found] = child
                                found += 1
                            links_to[child] += weights[near] if len(weights) else 1
                for child in touched[:found]:
                    if links_to[child] > most:
                        children[own], most, changed = child, links_to[child], True
                    links_to[child] = 0
