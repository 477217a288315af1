"""The link-space transformation (LinkBlackHole*, Algorithm 2), sampled before pairs are listed."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import even_cuts, position
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel
from lbh_spark.core.processor import prefetch
from lbh_spark.core.tasks import Engine
from lbh_spark.linkspace.sampling import Sampling, draw, sample_sizes
from lbh_spark.linkspace.similarity import (
    Neighbourhoods,
    dot_products,
    neighbourhoods,
    spread,
    tanimoto,
)
from lbh_spark.linkspace.ties import Piece, TieGraph, deal, even_bounds


class _Job(NamedTuple):
    vectors: Neighbourhoods
    links: np.ndarray  # the link that leads to each neighbour
    sizes: np.ndarray  # each link's sample size
    seed: int
    bounds: np.ndarray


def link_space(graph: Graph, sampling: Sampling, engine: Engine) -> TieGraph:
    """A point for each link, and a tie wherever either of two links sampled the other."""
    sizes = sample_sizes(graph, sampling)
    blocks = engine.block_count(2 * int(sizes.sum(dtype=np.int64)))
    bounds = even_bounds(graph.link_count, blocks)
    node_ranges = list(pairwise(even_cuts(graph.degrees, blocks).tolist()))
    job = _Job(neighbourhoods(graph), graph.links, sizes, sampling.seed, bounds)
    return TieGraph.gather(engine, _sampled_pieces, node_ranges, job, bounds, add_repeats=False)


def _sampled_pieces(nodes: tuple[int, int], job: _Job) -> list[Piece]:
    ties = Piece(*_sample_around(*nodes, job.vectors, job.links, job.sizes, job.seed))
    return deal(ties, job.bounds, both_ways=True)


@kernel
def _sample_around(
    first: int, end: int, vectors: Neighbourhoods, links: np.ndarray, sizes: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each link i-k with i in [first, end), its sampled neighbours j-k and their similarity.

    The rest of that link's sample meets it at i, and is listed from k. Working by node means
    that a_i is spread out once for all its links, however large a hub it is.
    """
    offsets, neighbours, norms = vectors.offsets, vectors.neighbours, vectors.norms
    room = largest = 0
    for slot in range(offsets[first], offsets[end]):
        keystone = neighbours[slot]
        room += min(sizes[links[slot]], offsets[keystone + 1] - offsets[keystone] - 1)
        largest = max(largest, sizes[links[slot]])
    points, targets = np.empty(room, np.int32), np.empty(room, np.int32)
    others, weights = np.empty(room, np.int32), np.empty(room, np.float32)
    picks = np.empty(largest, np.int64)
    taken = np.zeros(2 * len(offsets), np.uint8)
    dense = np.zeros(len(offsets) - 1, np.float32)
    count = 0
    for node in range(first, end):
        node_start = count
        near = offsets[node + 1] - offsets[node] - 1
        for slot in range(offsets[node], offsets[node + 1]):
            link, keystone = links[slot], neighbours[slot]
            later = min(slot + 3, len(links) - 1)
            prefetch(neighbours, offsets[neighbours[later]])
            prefetch(links, offsets[neighbours[later]])
            prefetch(sizes, links[later])
            start, far = offsets[keystone], offsets[keystone + 1] - offsets[keystone] - 1
            draw(seed, link, near + far, sizes[link], taken, picks)
            # A link numbers its neighbours at its lower end first, whichever end asks.
            skip = near if node < keystone else 0
            itself = position(neighbours, start, start + far, node)
            for index in range(sizes[link]):
                if 0 <= picks[index] - skip < far:
                    found = start + picks[index] - skip
                    found += found >= itself
                    points[count], targets[count] = link, links[found]
                    others[count] = neighbours[found]
                    prefetch(offsets, others[count])
                    prefetch(norms, others[count])
                    count += 1
        spread(vectors, node, dense, 1.0)
        dot_products(vectors, node, dense, others[node_start:count], weights[node_start:count])
        spread(vectors, node, dense, 0.0)
        for tie in range(node_start, count):
            weights[tie] = tanimoto(weights[tie], norms[node], norms[others[tie]])
    return points[:count], targets[:count], weights[:count]
