"""Graphs that are unions of cliques, such as the authors of papers or the casts of films."""

import numpy as np

from lbh_spark.graph.cover import HUB_MEMBERSHIPS, Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.graph.memberships.attachment import attach_uncovered
from lbh_spark.graph.regions.region import Region
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.model.triangles import survey_graph
from lbh_spark.runtime.kernels.arrays import longest_segment, lower_bound, offsets_of, segment_ids
from lbh_spark.runtime.kernels.jit import kernel, no_alloc_kernel

# A graph with a lower clustering coefficient is no union of cliques, and listing them is slow.
_LEAST_CLOSURE = 0.5
# Cliques to a link. Papers seldom repeat a pair of authors: co-authorship graphs have 1.2 to 1.4.
# The cliques of a nearest-neighbour graph or a circle of friends are slices of one mass.
_MOST_REDUNDANCY = 1.75


def find_clique_level(regions: Regions) -> Cover | None:
    """Return the graph's cliques as communities, if it is made of distinct ones."""
    if survey_graph(regions).wedges.closure < _LEAST_CLOSURE:
        return None
    found = regions.map(_list_cliques)
    sizes, nodes, pairs, links = zip(*found, strict=True)
    if sum(pairs) >= _MOST_REDUNDANCY * sum(links):
        return None
    cliques = segment_ids(offsets_of(np.concatenate(sizes)))
    return _make_communities(
        regions, Cover.from_pairs(regions.node_count, np.concatenate(nodes), cliques)
    )


def _list_cliques(region: Region) -> tuple[np.ndarray, np.ndarray, int, int]:
    """Return the sizes and members of the cliques that lie mostly in the region. Also count the
    pairs of its own nodes in all its cliques, and the links between its own nodes."""
    graph = region.graph(with_halo=True)
    offsets, nodes = cover_with_cliques(
        graph, np.argsort(graph.degrees[: region.size], kind="stable")
    )
    sizes, own = np.diff(offsets), np.add.reduceat(nodes < region.size, offsets[:-1], dtype=int)
    kept = (2 * own >= sizes) & (sizes >= 3)
    pairs, links = int((own * (own - 1)).sum()) // 2, int((graph.dst < region.size).sum())
    return sizes[kept], region.nodes[nodes[np.repeat(kept, sizes)]], pairs, links


@no_alloc_kernel
def _find_link(offsets: np.ndarray, neighbours: np.ndarray, node: int, other: int) -> int:
    """Return where the link between two nodes is listed, or -1."""
    if offsets[node + 1] - offsets[node] > offsets[other + 1] - offsets[other]:
        node, other = other, node
    found = lower_bound(neighbours, offsets[node], offsets[node + 1], other)
    return found if found < offsets[node + 1] and neighbours[found] == other else -1


@kernel
def cover_with_cliques(graph: Graph, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find maximal cliques that together hold every link, and return offsets and members.

    One grows from each link not yet held, by the node that brings most such links. Nodes of low
    degree should go first: they are in one clique, which they reveal. Nodes past those of
    `order` are a halo. Two of them pass for linked if two others of the clique are linked to both.
    """
    offsets, neighbours, held = graph.offsets, graph.neighbours, np.zeros(len(graph.src), np.bool_)
    ends, members = np.zeros(len(held) + 1, np.int64), np.empty(len(neighbours), np.int32)
    scratch, count = np.empty((2, longest_segment(offsets)), np.int32), 0
    for node in order:
        start, degree = offsets[node], offsets[node + 1] - offsets[node]
        if degree > HUB_MEMBERSHIPS:  # in the halo, each of a hub's links would scan all the others
            degree = lower_bound(neighbours, start, start + degree, len(order)) - start
        for seed in range(degree):
            if held[graph.links[start + seed]]:
                continue
            if ends[count] + degree + 1 > len(members):
                members = np.concatenate((members, np.empty(len(members), np.int32)))
            for near in range(degree):
                scratch[0, near] = neighbours[start + near]
                scratch[1, near] = not held[graph.links[start + near]]
            members[ends[count]] = node
            size = _grow_clique(
                graph, members[ends[count] :], scratch, degree, seed, held, len(order)
            )
            count += 1
            ends[count] = ends[count - 1] + size
    return ends[: count + 1].copy(), members[: ends[count]].copy()


@no_alloc_kernel
def _grow_clique(
    graph: Graph,
    clique: np.ndarray,
    scratch: np.ndarray,
    left: int,
    best: int,
    held: np.ndarray,
    halo: int,
) -> int:
    """Grow a clique from its first member and the `best` of `left` candidates, and give its size.

    `scratch` has the candidates, and the links not yet held that each would bring.
    """
    offsets, neighbours, links = graph.offsets, graph.neighbours, graph.links
    candidates, fresh, size, own = scratch[0], scratch[1], 1, 1
    while left > 0:
        newest = candidates[best]
        foreign = newest >= halo
        if foreign and own == 1 and size > 1:
            break
        for member in clique[:size]:
            if not foreign or member < halo:
                held[links[_find_link(offsets, neighbours, member, newest)]] = True
        clique[size], size, own = newest, size + 1, own + (not foreign)
        kept = best = 0
        for index in range(left):
            other = candidates[index]
            slot = _find_link(offsets, neighbours, other, newest)
            if slot >= 0 or (foreign and other >= halo and other != newest):
                candidates[kept] = other
                fresh[kept] = fresh[index] + (slot >= 0 and not held[links[slot]])
                # The halo is listed last, and waits until no other node is left.
                in_turn = other < halo or candidates[best] >= halo
                best = kept if in_turn and fresh[kept] > fresh[best] else best
                kept += 1
        left = kept
    return size


def _make_communities(regions: Regions, cliques: Cover) -> Cover:
    """Keep the cliques of four or more, and triangles apart from them. Other nodes join these."""
    sizes, nodes = cliques.sizes, cliques.nodes
    in_large = np.bincount(nodes, sizes[cliques.communities] >= 4, cliques.node_count) > 0
    kept = (sizes >= 4) | (np.bincount(cliques.communities, ~in_large[nodes]) == 3)
    return attach_uncovered(regions, cliques.relabel(np.where(kept, np.cumsum(kept) - 1, -1)))
