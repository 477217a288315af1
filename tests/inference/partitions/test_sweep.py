"""The resolution sweep on one graph."""

import numpy as np
import pytest

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.inference.effort import effort_for
from lbh_spark.inference.partitions.sweep import SweepInput, sweep_resolutions
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.runtime.kernels.arrays import segment_ids
from tests.support import clique, graph_of


@pytest.mark.parametrize("bridge", [0, 1e-9])
def test_the_sweep_ends_though_two_parts_never_join(bridge):
    edges = [*clique(range(5)), *clique(range(5, 10)), *([(0, 5)] if bridge else [])]
    offsets, neighbours, *_ = Adjacency.of(graph_of(edges))
    weights = np.where(segment_ids(offsets) // 5 == neighbours // 5, 1, bridge).astype(np.float32)
    graph = QuotientGraph.of(Adjacency.from_lists(offsets, neighbours, weights))
    start = SweepInput(0, graph, np.arange(10, dtype=np.int32))
    sweep = sweep_resolutions(start, effort_for(len(edges)), seed=0)
    assert sweep.steps[-1].labels.tolist() == [0] * 5 + [1] * 5
