"""The weighted line hypergraph (Definition 3), held as ties between the links of each group."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lbh_spark.graph.graph import Graph
from lbh_spark.runtime.engine import Engine
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.steps.hypergraph.mining import Groups, Thresholds, mine_groups
from lbh_spark.steps.linkspace.ties import (
    TieGraph,
    TieList,
    even_bounds,
    partition_ties,
    split_nodes,
)


class Hypergraph(NamedTuple):
    """The ties A = C W C' - D (Eq. 3), or at high order C W De^-1 C', the flow of the walk P."""

    ties: TieGraph
    high_order: bool


def build_line_hypergraph(
    graph: Graph, thresholds: Thresholds, high_order: bool, engine: Engine
) -> Hypergraph:
    blocks = engine.block_count(thresholds.allowance * len(graph.links))
    bounds = even_bounds(graph.link_count, blocks)
    roots = split_nodes(graph, blocks)
    mine = partial(
        _mine_block, graph=graph, thresholds=thresholds, high_order=high_order, bounds=bounds
    )
    ties = TieGraph.gather(engine, mine, roots, bounds, add_repeats=True)
    return Hypergraph(ties, high_order)


def _mine_block(
    roots: tuple[int, int],
    graph: Graph,
    thresholds: Thresholds,
    high_order: bool,
    bounds: np.ndarray,
) -> list[TieList]:
    ties = _list_ties(mine_groups(graph, *roots, thresholds), high_order)
    return partition_ties(ties, bounds, both_ways=True)


@kernel
def _list_ties(groups: Groups, high_order: bool) -> TieList:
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
    return TieList(points, targets, weights)
