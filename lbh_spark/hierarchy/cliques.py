"""Graphs that are unions of cliques, such as the authors of papers or the casts of films."""

import numpy as np

from lbh_spark.arrays import owners
from lbh_spark.cover import Cover
from lbh_spark.graph import Graph
from lbh_spark.jit import kernel
from lbh_spark.linkspace.similarity import position
from lbh_spark.membership.attaching import attached
from lbh_spark.randomness import uniform

_WEDGES = 4096
# A graph with a lower clustering coefficient is no union of cliques, and listing them is slow.
_LEAST_CLOSURE = 0.5
# Cliques to a link. Papers seldom repeat a pair of authors: co-authorship graphs have 1.2 to 1.4.
# The cliques of a nearest-neighbour graph or a circle of friends are slices of one mass.
_MOST_REDUNDANCY = 1.75


def clique_level(graph: Graph) -> Cover | None:
    """The graph's cliques as communities, if it is made of distinct ones."""
    if closure(graph) < _LEAST_CLOSURE:
        return None
    cliques = clique_cover(graph)
    pairs = float((cliques.sizes * (cliques.sizes - 1)).sum()) / 2
    return _communities(graph, cliques) if pairs < _MOST_REDUNDANCY * graph.link_count else None


@kernel
def closure(graph: Graph) -> float:
    """The mean local clustering coefficient, from a sample of wedges."""
    offsets, neighbours = graph.offsets, graph.neighbours
    closed = tried = 0
    for wedge in range(_WEDGES):
        node = int(uniform(0, wedge, 0) * (len(offsets) - 1))
        degree = offsets[node + 1] - offsets[node]
        if degree > 1:
            first = int(uniform(0, wedge, 1) * degree)
            second = (first + 1 + int(uniform(0, wedge, 2) * (degree - 1))) % degree
            one, other = neighbours[offsets[node] + first], neighbours[offsets[node] + second]
            closed += _slot(offsets, neighbours, one, other) >= 0
            tried += 1
    return closed / max(tried, 1)


@kernel
def _slot(offsets: np.ndarray, neighbours: np.ndarray, node: int, other: int) -> int:
    """Where the link between two nodes is listed, or -1."""
    if offsets[node + 1] - offsets[node] > offsets[other + 1] - offsets[other]:
        node, other = other, node
    found = position(neighbours, offsets[node], offsets[node + 1], other)
    return found if found < offsets[node + 1] and neighbours[found] == other else -1


def clique_cover(graph: Graph) -> Cover:
    """Maximal cliques that hold every link between them, chosen greedily to be few."""
    offsets, nodes = _greedy_cliques(graph, np.argsort(graph.degrees, kind="stable"))
    return Cover.from_pairs(graph.node_count, nodes, owners(offsets))


@kernel
def _greedy_cliques(graph: Graph, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Grow a clique from each link not yet held, by the node that brings most such links.

    Nodes of low degree go first: they are in one clique, which they give away.
    """
    offsets, neighbours, links = graph.offsets, graph.neighbours, graph.links
    held = np.zeros(len(graph.src), np.bool_)
    ends, members = np.zeros(len(held) + 1, np.int64), np.empty(len(links), np.int32)
    widest = np.diff(offsets).max()
    candidates, fresh = np.empty(widest, np.int32), np.empty(widest, np.int32)
    count = filled = 0
    for node in order:
        start, degree = offsets[node], offsets[node + 1] - offsets[node]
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
            left, best = degree, seed
            while left > 0:
                newest = candidates[best]
                for member in members[ends[count] : filled]:
                    held[links[_slot(offsets, neighbours, member, newest)]] = True
                members[filled] = newest
                filled += 1
                kept = best = 0
                for index in range(left):
                    slot = _slot(offsets, neighbours, candidates[index], newest)
                    if slot >= 0:
                        candidates[kept] = candidates[index]
                        fresh[kept] = fresh[index] + (not held[links[slot]])
                        best = kept if fresh[kept] > fresh[best] else best
                        kept += 1
                left = kept
            count += 1
            ends[count] = filled
    return ends[: count + 1].copy(), members[:filled].copy()


def _communities(graph: Graph, cliques: Cover) -> Cover:
    """The cliques of four or more, and triangles apart from them. Other nodes join these."""
    sizes, nodes = cliques.sizes, cliques.nodes
    in_large = np.bincount(nodes, sizes[cliques.communities] >= 4) > 0
    kept = (sizes >= 4) | (np.bincount(cliques.communities, ~in_large[nodes]) == 3)
    return attached(graph, cliques.relabelled(np.where(kept, np.cumsum(kept) - 1, -1)))
