"""The link-space transformation (LinkBlackHole*, Algorithm 2), sampled before pairs are listed."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.arrays import lower_bound
from lbh_spark.runtime.kernels.intrinsics import prefetch
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.steps.linkspace.sampling import Sampling, draw_sample, sample_sizes
from lbh_spark.steps.linkspace.similarity import (
    Neighbourhoods,
    build_neighbourhoods,
    tanimoto,
    write_dense,
    write_dot_products,
)
from lbh_spark.steps.linkspace.ties import (
    TieGraph,
    TieList,
    even_bounds,
    partition_ties,
    split_nodes,
)


class _SamplingJob(NamedTuple):
    vectors: Neighbourhoods
    links: np.ndarray  # the link that leads to each neighbour
    sizes: np.ndarray  # each link's sample size
    seed: int
    bounds: np.ndarray


def build_link_space(graph: Graph, sampling: Sampling, engine: Engine) -> TieGraph:
    """Build the graph with a point for each link, and a tie where one link sampled another."""
    sizes = sample_sizes(graph, sampling)
    blocks = engine.block_count(2 * int(sizes.sum(dtype=np.int64)))
    bounds = even_bounds(graph.link_count, blocks)
    node_ranges = split_nodes(graph, blocks)
    job = _SamplingJob(build_neighbourhoods(graph), graph.links, sizes, sampling.seed, bounds)
    produce = partial(_sample_block, job=job)
    return TieGraph.gather(engine, produce, node_ranges, bounds, add_repeats=False)


def _sample_block(nodes: tuple[int, int], job: _SamplingJob) -> list[TieList]:
    ties = _sample_ties(*nodes, job.vectors, job.links, job.sizes, job.seed)
    return partition_ties(ties, job.bounds, both_ways=True)


@kernel
def _sample_ties(
    first: int, end: int, vectors: Neighbourhoods, links: np.ndarray, sizes: np.ndarray, seed: int
) -> TieList:
    """Sample the neighbours j-k of each link i-k with i in [first, end), weighted by similarity.

    The link's other sampled neighbours meet it at i, and are listed when k is visited. Working by
    node means that a_i is written out once for all the links of i, even at a hub.
    """
    offsets, neighbours, norms = vectors.offsets, vectors.neighbours, vectors.norms
    capacity = largest = 0
    for slot in range(offsets[first], offsets[end]):
        keystone = neighbours[slot]
        capacity += min(sizes[links[slot]], offsets[keystone + 1] - offsets[keystone] - 1)
        largest = max(largest, sizes[links[slot]])
    points, targets = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    others, weights = np.empty(capacity, np.int32), np.empty(capacity, np.float32)
    picks = np.empty(largest, np.int64)
    taken = np.zeros(2 * len(offsets), np.uint8)
    dense = np.zeros(len(offsets) - 1, np.float32)
    count = 0
    for node in range(first, end):
        node_start = count
        near_count = offsets[node + 1] - offsets[node] - 1
        for slot in range(offsets[node], offsets[node + 1]):
            link, keystone = links[slot], neighbours[slot]
            later = min(slot + 3, len(links) - 1)
            prefetch(neighbours, offsets[neighbours[later]])
            prefetch(links, offsets[neighbours[later]])
            prefetch(sizes, links[later])
            start = offsets[keystone]
            far_count = offsets[keystone + 1] - start - 1
            draw_sample(seed, link, near_count + far_count, sizes[link], taken, picks)
            # Neighbours at the lower end are numbered first, so both ends read the draw alike.
            skip = near_count if node < keystone else 0
            own_slot = lower_bound(neighbours, start, start + far_count, node)
            for index in range(sizes[link]):
                if 0 <= picks[index] - skip < far_count:
                    found = start + picks[index] - skip
                    found += found >= own_slot
                    points[count], targets[count] = link, links[found]
                    others[count] = neighbours[found]
                    prefetch(offsets, others[count])
                    prefetch(norms, others[count])
                    count += 1
        write_dense(vectors, node, dense, 1.0)
        write_dot_products(vectors, node, dense, others[node_start:count], weights[node_start:])
        write_dense(vectors, node, dense, 0.0)
        for tie in range(node_start, count):
            weights[tie] = tanimoto(weights[tie], norms[node], norms[others[tie]])
    return TieList(points[:count], targets[:count], weights[:count])
