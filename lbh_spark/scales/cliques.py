"""Graphs that are unions of cliques, such as the authors of papers or the casts of films."""

import numpy as np

from lbh_spark.core.arrays import offsets_of, owners, position, widest
from lbh_spark.core.cover import Cover
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel
from lbh_spark.core.randomness import uniform
from lbh_spark.core.region import Evidence, Region, Regions
from lbh_spark.membership.attaching import attached

_WEDGES = 4096
# A graph with a lower clustering coefficient is no union of cliques, and listing them is slow.
_LEAST_CLOSURE = 0.5
# Cliques to a link. Papers seldom repeat a pair of authors: co-authorship graphs have 1.2 to 1.4.
# The cliques of a nearest-neighbour graph or a circle of friends are slices of one mass.
_MOST_REDUNDANCY = 1.75
# Past this degree a node grows no clique into the halo, where each link would scan all the others.
_HUB = 1 << 10


def clique_level(regions: Regions) -> Cover | None:
    """The graph's cliques as communities, if it is made of distinct ones."""
    closed, tried = np.sum(regions.map(_closure), axis=0)
    if closed < _LEAST_CLOSURE * max(tried, 1):
        return None
    found = regions.map(_cliques)
    sizes, nodes, pairs, links = zip(*found, strict=True)
    if sum(pairs) >= _MOST_REDUNDANCY * sum(links):
        return None
    cliques = owners(offsets_of(np.concatenate(sizes)))
    return _communities(
        regions, Cover.from_pairs(regions.node_count, np.concatenate(nodes), cliques)
    )


def _closure(region: Region, _: None) -> tuple[int, int]:
    return closed_wedges(region.evidence)


@kernel
def closed_wedges(evidence: Evidence) -> tuple[int, int]:
    """Of a sample of wedges, and how many were tried. The ratio is the clustering coefficient."""
    offsets, neighbours, _, degrees = evidence
    closed = tried = 0
    for wedge in range(_WEDGES):
        node = int(uniform(0, wedge, 0) * len(degrees))
        degree = offsets[node + 1] - offsets[node]
        if degree > 1:
            first = int(uniform(0, wedge, 1) * degree)
            second = (first + 1 + int(uniform(0, wedge, 2) * (degree - 1))) % degree
            one = neighbours[offsets[node] + min(first, second)]
            other = neighbours[offsets[node] + max(first, second)]
            if one < len(degrees):
                found = position(neighbours, offsets[one], offsets[one + 1], other)
                closed += found < offsets[one + 1] and neighbours[found] == other
                tried += 1
    return closed, tried


def _cliques(region: Region, _: None) -> tuple[np.ndarray, np.ndarray, int, int]:
    """The sizes and members of the cliques that are mostly the region's. Also the pairs of its own
    nodes in all its cliques, and the links that there are between those."""
    graph = region.graph(with_halo=True)
    offsets, nodes = greedy_cliques(graph, np.argsort(graph.degrees[: region.size], kind="stable"))
    sizes, own = np.diff(offsets), np.add.reduceat(nodes < region.size, offsets[:-1], dtype=int)
    kept = (2 * own >= sizes) & (sizes >= 3)
    pairs, links = int((own * (own - 1)).sum()) // 2, int((graph.dst < region.size).sum())
    return sizes[kept], region.nodes[nodes[np.repeat(kept, sizes)]], pairs, links


@kernel
def _slot(offsets: np.ndarray, neighbours: np.ndarray, node: int, other: int) -> int:
    """Where the link between two nodes is listed, or -1."""
    if offsets[node + 1] - offsets[node] > offsets[other + 1] - offsets[other]:
        node, other = other, node
    found = position(neighbours, offsets[node], offsets[node + 1], other)
    return found if found < offsets[node + 1] and neighbours[found] == other else -1


@kernel
def greedy_cliques(graph: Graph, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Maximal cliques that hold every link between them, as offsets and members.

    One grows from each link not yet held, by the node that brings most such links. Nodes of low
    degree should go first: they are in one clique, which they give away. Nodes past those of
    `order` are a halo. Two of them pass for linked if two others of the clique are linked to both.
    """
    offsets, neighbours, links = graph.offsets, graph.neighbours, graph.links
    held = np.zeros(len(graph.src), np.bool_)
    ends, members = np.zeros(len(held) + 1, np.int64), np.empty(len(links), np.int32)
    candidates, fresh = np.empty(widest(offsets), np.int32), np.empty(widest(offsets), np.int32)
    count = filled = 0
    for node in order:
        start, degree = offsets[node], offsets[node + 1] - offsets[node]
        if degree > _HUB:
            degree = position(neighbours, start, start + degree, len(order)) - start
        for seed in range(degree):
            if held[links[start + seed]]:
                continue
            if filled + degree + 1 > len(members):
                members = np.concatenate((members, np.empty(len(members), np.int32)))
            for near in range(degree):
                candidates[near], fresh[near] = (
                    neighbours[start + near],
                    not held[links[start + near]],
                )
            members[filled] = node
            filled += 1
            left, best, own = degree, seed, 1
            while left > 0:
                newest = candidates[best]
                foreign = newest >= len(order)
                if foreign and own == 1 and filled - ends[count] > 1:
                    break
                own += not foreign
                for member in members[ends[count] : filled]:
                    if not foreign or member < len(order):
                        held[links[_slot(offsets, neighbours, member, newest)]] = True
                members[filled] = newest
                filled += 1
                kept = best = 0
                for index in range(left):
                    other = candidates[index]
                    slot = _slot(offsets, neighbours, other, newest)
                    if slot >= 0 or (foreign and other >= len(order) and other != newest):
                        candidates[kept] = other
                        fresh[kept] = fresh[index] + (slot >= 0 and not held[links[slot]])
                        # The halo is listed last, and waits until no other node is left.
                        in_turn = other < len(order) or candidates[best] >= len(order)
                        best = kept if in_turn and fresh[kept] > fresh[best] else best
                        kept += 1
                left = kept
            count += 1
            ends[count] = filled
    return ends[: count + 1].copy(), members[:filled].copy()


def _communities(regions: Regions, cliques: Cover) -> Cover:
    """The cliques of four or more, and triangles apart from them. Other nodes join these."""
    sizes, nodes = cliques.sizes, cliques.nodes
    in_large = np.bincount(nodes, sizes[cliques.communities] >= 4, cliques.node_count) > 0
    kept = (sizes >= 4) | (np.bincount(cliques.communities, ~in_large[nodes]) == 3)
    return attached(regions, cliques.relabelled(np.where(kept, np.cumsum(kept) - 1, -1)))
