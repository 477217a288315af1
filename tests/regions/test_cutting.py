import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.core.arrays import owners, renumber
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.core.threads import LocalEngine
from lbh_spark.model.length import description_length
from lbh_spark.regions.cutting import cut
from lbh_spark.regions.ordering import ordered
from lbh_spark.regions.strips import Strips
from lbh_spark.search.footings import community_graph
from tests.support import edge_lists, graph_of, planted


def regions_of(graph, count, partitions=None):
    engine = LocalEngine(1, partitions)
    strips = Strips.of(graph, engine)
    return cut(strips, ordered(strips, count, 0), count, None, engine, engine)


def ends_of(region, order):
    nodes = order[region.nodes]
    return np.column_stack(
        (nodes[owners(region.evidence.offsets)], nodes[region.evidence.neighbours])
    )


@given(edge_lists(), st.integers(1, 6), st.integers(1, 4))
def test_regions_hold_every_link_once_from_each_end(edges, count, partitions):
    graph = graph_of(edges)
    regions = regions_of(graph, count, partitions)
    links = np.column_stack((graph.src, graph.dst)).tolist()
    held = regions.joined(ends_of, regions.order).tolist()
    assert sorted(held) == sorted(links + [link[::-1] for link in links])
    assert (regions.order == regions_of(graph, count).order).all()


@given(edge_lists(), st.integers(2, 6), st.integers(0, 99))
def test_a_description_is_as_long_whatever_the_regions(edges, count, seed):
    graph, rng = graph_of(edges), np.random.default_rng(seed)
    nodes = np.append(np.arange(graph.node_count), rng.integers(graph.node_count, size=4))
    cover = Cover.from_pairs(graph.node_count, nodes, rng.integers(3, size=len(nodes))).compacted()
    whole, regions = Regions.whole(graph, LocalEngine()), regions_of(graph, count)
    assert description_length(regions, cover.picked(regions.order)) == pytest.approx(
        description_length(whole, cover), abs=1e-3
    )


@given(edge_lists(), st.integers(2, 6), st.integers(0, 99))
def test_the_graph_of_communities_has_the_totals_of_the_whole(edges, count, seed):
    graph = graph_of(edges)
    labels = renumber(np.random.default_rng(seed).integers(4, size=graph.node_count))
    whole, regions = Regions.whole(graph, LocalEngine()), regions_of(graph, count)
    found = community_graph(regions, Cover.of_labels(labels[regions.order]))
    assert (found.totals == community_graph(whole, Cover.of_labels(labels)).totals).all()


def test_borders_go_around_communities_and_regions_are_even():
    edges, _ = planted(groups=64, outside=0.0005)
    graph = graph_of(np.random.default_rng(0).permutation(edges.max() + 1)[edges])
    regions = regions_of(graph, 8)
    ends = np.array([len(region.evidence.neighbours) for region in regions.blocks])
    inside = sum(region.graph().link_count for region in regions.blocks)
    assert inside > 0.8 * graph.link_count  # an eighth, if regions were random
    assert ends.max() < 1.05 * ends.min()
