"""Connected components of sets of links, and the batches in which they are laid out."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.kernels.arrays import (
    accumulate,
    connected_components,
    count_labels,
    group_by,
    renumber,
    segment_ids,
)
from lbh_spark.runtime.kernels.jit import kernel

# Links in a batch of small components. A larger batch spreads a task's overhead; a smaller one
# stays in the processor's cache.
BATCH_SIZE = 1 << 15


class Batch(NamedTuple):
    """Connected components as one graph. A node appears once in each component it touches."""

    number: int
    src: np.ndarray
    dst: np.ndarray
    weight: np.ndarray
    planes: np.ndarray  # int64 offsets of the links of each component
    node_planes: np.ndarray  # int64 offsets of the nodes of each component

    def graph(self) -> Graph:
        return Graph.from_links(int(self.node_planes[-1]), self.src, self.dst, self.weight)


def make_link_communities(graph: Graph, clusters: np.ndarray) -> np.ndarray:
    """Turn clusters of links into connected communities, keeping indivisible components whole.

    In a star, or a clique of equal weights, all links are alike, so any clusters are accidents of
    the sample. A component with no cluster at all is too small or too even for the method.
    """
    node_component = connected_components(graph.node_count, graph.src, graph.dst)
    component_of = node_component[graph.src]
    links, nodes = np.bincount(component_of), np.bincount(node_component)
    cliques = 2 * links == nodes * (nodes - 1)
    if graph.weighted:
        some_weight = np.empty(len(links), np.float32)
        some_weight[component_of] = graph.weight
        cliques &= np.bincount(component_of, graph.weight != some_weight[component_of]) == 0
    stars = np.bincount(node_component, graph.degrees > 1) <= 1
    whole = cliques | stars | (np.bincount(component_of, clusters >= 0) == 0)
    labels = np.where(whole[component_of], count_labels(clusters) + component_of, clusters)
    return split_into_components(graph, labels)


def split_into_components(graph: Graph, labels: np.ndarray) -> np.ndarray:
    """Split each labelled set of links into its connected components. Label -1 stays -1."""
    pairs = _chain_links(graph, labels, count_labels(labels))
    component_of = connected_components(graph.link_count, *pairs)
    return renumber(np.where(labels < 0, np.int32(-1), component_of))


@kernel
def _chain_links(graph: Graph, labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """List pairs of links that chain together the links of one label at each node."""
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


def make_batches(graph: Graph, component_of: np.ndarray) -> Iterator[tuple[np.ndarray, Batch]]:
    """Group the links' components into batches, and yield each with its links' indices.

    A large component has a batch to itself. Batches depend on the graph alone, never on the engine.
    """
    planes, links = group_by(component_of, count_labels(component_of))
    src, dst, node_planes = _renumber_nodes(graph, component_of, len(planes) - 1)
    large = np.diff(planes) >= BATCH_SIZE
    starts = large | np.roll(large, 1) | (np.diff(planes[:-1] // BATCH_SIZE, prepend=-1) > 0)
    for number, (first, end) in enumerate(pairwise([*np.flatnonzero(starts), len(large)])):
        held = links[planes[first] : planes[end]]
        nodes = node_planes[first : end + 1] - node_planes[first]
        own_planes = planes[first : end + 1] - planes[first]
        shift = nodes.astype(np.int32)[segment_ids(own_planes)]
        weight = graph.weight[held] if graph.weighted else graph.weight
        yield held, Batch(number, src[held] + shift, dst[held] + shift, weight, own_planes, nodes)


@kernel
def _renumber_nodes(
    graph: Graph, component_of: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Number the nodes of each component from 0, in ascending order.

    Returns each link's two ends in that numbering, and the offsets of each component's nodes.
    """
    offsets, neighbours, links = graph.offsets, graph.neighbours, graph.links
    src, dst = np.empty(len(component_of), np.int32), np.empty(len(component_of), np.int32)
    sizes = np.zeros(count + 1, np.int64)
    last_node = np.full(count, -1, np.int32)
    for node in range(len(offsets) - 1):
        for slot in range(offsets[node], offsets[node + 1]):
            component = component_of[links[slot]]
            if component < 0:
                continue
            if last_node[component] != node:
                last_node[component] = node
                sizes[component + 1] += 1
            if node < neighbours[slot]:
                src[links[slot]] = sizes[component + 1] - 1
            else:
                dst[links[slot]] = sizes[component + 1] - 1
    accumulate(sizes)
    return src, dst, sizes
