"""Cutting a graph into connected parts that are laid out apart, and packing those into tasks."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import accumulate, components, group_by, label_count, owners, renumber
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel

# Links to a pack of small parts. A larger pack spreads a task's overhead; a smaller one stays
# in the processor's cache.
PACK_SIZE = 1 << 15


class Pack(NamedTuple):
    """Connected parts side by side in one graph. A node appears once in each part it touches."""

    number: int
    src: np.ndarray
    dst: np.ndarray
    weight: np.ndarray
    planes: np.ndarray  # int64 offsets of the links of each part
    node_planes: np.ndarray  # int64 offsets of the nodes of each part

    def graph(self) -> Graph:
        return Graph.from_links(int(self.node_planes[-1]), self.src, self.dst, self.weight)


def link_communities(graph: Graph, clusters: np.ndarray) -> np.ndarray:
    """Clusters of links as communities: connected, and whole where a component cannot be divided.

    In a star, or a clique of equal weights, all links are alike, so any clusters are accidents of
    the sample. A component with no cluster at all is too small or too even for the method.
    """
    node_parts = components(graph.node_count, graph.src, graph.dst)
    parts = node_parts[graph.src]
    links, nodes = np.bincount(parts), np.bincount(node_parts)
    cliques = 2 * links == nodes * (nodes - 1)
    if graph.weighted:
        some_weight = np.empty(len(links), np.float32)
        some_weight[parts] = graph.weight
        cliques &= np.bincount(parts, graph.weight != some_weight[parts]) == 0
    stars = np.bincount(node_parts, graph.degrees > 1) <= 1
    whole = cliques | stars | (np.bincount(parts, clusters >= 0) == 0)
    return connected_parts(graph, np.where(whole[parts], label_count(clusters) + parts, clusters))


def connected_parts(graph: Graph, labels: np.ndarray) -> np.ndarray:
    """Split each labelled set of links into its connected parts. Label -1 stays -1."""
    parts = components(graph.link_count, *_touching(graph, labels, label_count(labels)))
    return renumber(np.where(labels < 0, np.int32(-1), parts))


@kernel
def _touching(graph: Graph, labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs that chain together the links of one label at each node."""
    offsets, links = graph.offsets, graph.links
    last_slot = np.full(count, -1, np.int64)
    left, right = np.empty(len(links), np.int32), np.empty(len(links), np.int32)
    pairs = 0
    for node in range(len(offsets) - 1):
        for slot in range(offsets[node], offsets[node + 1]):
            label = labels[links[slot]]
            if label >= 0:
                if last_slot[label] >= offsets[node]:
                    left[pairs], right[pairs] = links[last_slot[label]], links[slot]
                    pairs += 1
                last_slot[label] = slot
    return left[:pairs], right[:pairs]


def packs(graph: Graph, parts: np.ndarray) -> Iterator[tuple[np.ndarray, Pack]]:
    """The labelled parts in packs, each with the graph's numbers for its links.

    A large part has a pack to itself. Packs depend on the graph alone, never on the engine.
    """
    planes, links = group_by(parts, label_count(parts))
    src, dst, node_planes = _own_nodes(graph, parts, len(planes) - 1)
    large = np.diff(planes) >= PACK_SIZE
    starts = large | np.roll(large, 1) | (np.diff(planes[:-1] // PACK_SIZE, prepend=-1) > 0)
    for number, (first, end) in enumerate(pairwise([*np.flatnonzero(starts), len(large)])):
        held = links[planes[first] : planes[end]]
        nodes = node_planes[first : end + 1] - node_planes[first]
        own_planes = planes[first : end + 1] - planes[first]
        shift = nodes.astype(np.int32)[owners(own_planes)]
        weight = graph.weight[held] if graph.weighted else graph.weight
        yield held, Pack(number, src[held] + shift, dst[held] + shift, weight, own_planes, nodes)


@kernel
def _own_nodes(
    graph: Graph, parts: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each link's ends, numbered in ascending order within its part; offsets of parts' nodes."""
    offsets, neighbours, links = graph.offsets, graph.neighbours, graph.links
    src, dst = np.empty(len(parts), np.int32), np.empty(len(parts), np.int32)
    sizes = np.zeros(count + 1, np.int64)
    last_node = np.full(count, -1, np.int32)
    for node in range(len(offsets) - 1):
        for slot in range(offsets[node], offsets[node + 1]):
            part = parts[links[slot]]
            if part < 0:
                continue
            if last_node[part] != node:
                last_node[part] = node
                sizes[part + 1] += 1
            if node < neighbours[slot]:
                src[links[slot]] = sizes[part + 1] - 1
            else:
                dst[links[slot]] = sizes[part + 1] - 1
    accumulate(sizes)
    return src, dst, sizes
