import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.cutting import cut_regions
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.graph.shards import Shards
from lbh_spark.inference.partitions.ordering import order_nodes
from lbh_spark.model.community_graph import community_graph
from lbh_spark.model.description_length import description_lengths
from lbh_spark.runtime.kernels.arrays import renumber, segment_ids
from lbh_spark.runtime.local import LocalEngine
from tests.support import edge_lists, graph_of, planted


def regions_of(graph, count, partitions=None):
    engine = LocalEngine(1, partitions)
    shards = Shards.of(graph, engine)
    return cut_regions(shards, order_nodes(shards, count, 0), count, None, engine, engine)


def ends_of(region, order):
    nodes = order[region.nodes]
    return np.column_stack(
        (nodes[segment_ids(region.adjacency.offsets)], nodes[region.adjacency.neighbours])
    )


@given(edge_lists(), st.integers(1, 6), st.integers(1, 4))
def test_regions_hold_every_link_once_from_each_end(edges, count, partitions):
    graph = graph_of(edges)
    regions = regions_of(graph, count, partitions)
    links = np.column_stack((graph.src, graph.dst)).tolist()
    held = regions.concatenate(ends_of, order=regions.order).tolist()
    assert sorted(held) == sorted(links + [link[::-1] for link in links])
    assert (regions.order == regions_of(graph, count).order).all()


@given(edge_lists(), st.integers(2, 6), st.integers(0, 99))
def test_a_description_is_as_long_whatever_the_regions(edges, count, seed):
    graph, rng = graph_of(edges), np.random.default_rng(seed)
    nodes = np.append(np.arange(graph.node_count), rng.integers(graph.node_count, size=4))
    cover = Cover.from_pairs(graph.node_count, nodes, rng.integers(3, size=len(nodes))).compact()
    whole, regions = Regions.whole(graph, LocalEngine()), regions_of(graph, count)
    assert description_lengths(regions, [cover.select_nodes(regions.order)]) == pytest.approx(
        description_lengths(whole, [cover]), abs=1e-3
    )


@given(edge_lists(), st.integers(2, 6), st.integers(0, 99))
def test_the_graph_of_communities_has_the_totals_of_the_whole(edges, count, seed):
    graph = graph_of(edges)
    labels = renumber(np.random.default_rng(seed).integers(4, size=graph.node_count))
    whole, regions = Regions.whole(graph, LocalEngine()), regions_of(graph, count)
    found = community_graph(regions, Cover.of_labels(labels[regions.order]))
    assert (found.statistics == community_graph(whole, Cover.of_labels(labels)).statistics).all()


def test_borders_go_around_communities_and_regions_are_even():
    edges, _ = planted(groups=64, outside=0.0005)
    graph = graph_of(np.random.default_rng(0).permutation(edges.max() + 1)[edges])
    regions = regions_of(graph, 8)
    ends = np.array([len(region.adjacency.neighbours) for region in regions.blocks])
    inside = sum(region.graph().link_count for region in regions.blocks)
    assert inside > 0.8 * graph.link_count  # an eighth, if regions were random
    assert ends.max() < 1.05 * ends.min()
