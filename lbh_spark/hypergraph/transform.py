"""The weighted line hypergraph (Definition 3), held as ties between the links of each group."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lbh_spark.core.arrays import even_cuts
from lbh_spark.core.graph import Graph
from lbh_spark.core.jit import kernel
from lbh_spark.core.tasks import Engine
from lbh_spark.hypergraph.mining import Groups, Thresholds, mine
from lbh_spark.linkspace.ties import Piece, TieGraph, deal, even_bounds


class Hypergraph(NamedTuple):
    """Low order: A = C W C' - D (Eq. 3). High order: C W De^-1 C', the flow of the walk P."""

    ties: TieGraph
    high_order: bool


def line_hypergraph(
    graph: Graph, thresholds: Thresholds, high_order: bool, engine: Engine
) -> Hypergraph:
    blocks = engine.block_count(thresholds.allowance * len(graph.links))
    bounds = even_bounds(graph.link_count, blocks)
    roots = list(pairwise(even_cuts(graph.degrees, blocks).tolist()))
    shared = (graph, thresholds, high_order, bounds)
    ties = TieGraph.gather(engine, _pieces, roots, shared, bounds, add_repeats=True)
    return Hypergraph(ties, high_order)


def _pieces(
    roots: tuple[int, int], shared: tuple[Graph, Thresholds, bool, np.ndarray]
) -> list[Piece]:
    graph, thresholds, high_order, bounds = shared
    return deal(Piece(*_pairs(mine(graph, *roots, thresholds), high_order)), bounds, both_ways=True)


@kernel
def _pairs(groups: Groups, high_order: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offsets, links, cosines = groups
    sizes = np.diff(offsets)
    total = (sizes * (sizes - 1) // 2 + high_order * sizes).sum()
    points, targets = np.empty(total, np.int32), np.empty(total, np.int32)
    weights, count = np.empty(total, np.float32), 0
    for group, cosine in enumerate(cosines):
        weight = cosine / sizes[group] if high_order else cosine
        for one in range(offsets[group], offsets[group + 1]):
            for other in range(offsets[group], one + high_order):
                points[count], targets[count] = links[one], links[other]
                # A tie is listed at both ends, which for a loop are the same.
                weights[count] = weight / 2 if one == other else weight
                count += 1
    return points, targets, weights
