"""A quotient graph in regions is the one that a single task would make."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.regions.cutting import cut_subgraph
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.partitions.contraction import contract_regions, plan_contraction
from lbh_spark.model.quotient_graph import QuotientGraph
from lbh_spark.model.statistics import INSIDE, SIZE, SQUARES, VOLUME
from lbh_spark.runtime.kernels.arrays import cut_evenly, renumber, segment_ids
from lbh_spark.runtime.local import LocalEngine
from tests.support import edge_lists, force_multilevel, graph_of


def in_three_regions(graph):
    whole = Regions.whole(graph, LocalEngine())
    bounds = cut_evenly(whole.links, 3)
    blocks = cut_subgraph(whole, whole.order, np.zeros_like(whole.order), bounds)
    return Regions(
        whole.engine, whole.inner, blocks, bounds, whole.order, whole.links, whole.degrees
    )


def to_dense(regions):
    links, rows = np.zeros((regions.node_count,) * 2), []
    for region in regions.blocks:
        offsets, neighbours, weights, statistics = QuotientGraph.of_region(region)
        np.add.at(links, (region.nodes[segment_ids(offsets)], region.nodes[neighbours]), weights)
        rows.append(statistics)
    return links, np.concatenate(rows)


@given(edge_lists(), st.integers(0, 99))
def test_two_contractions_keep_every_link(edges, seed):
    regions, rng = in_three_regions(graph_of(edges)), np.random.default_rng(seed)
    links, members = to_dense(regions)[0], np.eye(regions.node_count)
    degrees = links.sum(0)
    for count in (7, 3):
        groups = renumber(rng.integers(count, size=regions.node_count, dtype=np.int32))
        with force_multilevel():
            regions = contract_regions(regions, plan_contraction(regions, groups, 4))
        members = members @ np.eye(groups.max() + 1)[groups]
        expected, (found, statistics) = members.T @ links @ members, to_dense(regions)
        assert np.array_equal(found + np.diag(2 * statistics[:, INSIDE]), expected)
        sums = members.T @ np.column_stack((np.ones_like(degrees), degrees, degrees**2))
        assert np.array_equal(statistics[:, [SIZE, VOLUME, SQUARES]], sums)
