"""Graphs whose answer anyone can see."""

import networkx as nx
import numpy as np
import pytest
from sklearn.neighbors import kneighbors_graph

from lbh_spark import detect, evaluate
from lbh_spark.config.generating import ShapeOptions
from lbh_spark.evaluation.shapes import generate_shape
from tests.support import heavy, lfr, members_of


@pytest.mark.parametrize(
    ("size", "dimensions", "coinciding"), [(100, 2, 0), (100, 10, 0), (100, 10, 12), (600, 3, 0)]
)
def test_separate_clouds_of_points_stay_whole(size, dimensions, coinciding):
    points = np.random.default_rng(1).normal(size=(4 * size, dimensions))
    points[:coinciding] = points[0]
    points[:, 0] += 100 * (np.arange(4 * size) // size)
    assert list(map(len, detect(kneighbors_graph(points, 10)).communities)) == [size] * 4


@pytest.mark.parametrize("seed", range(3))
def test_hubs_that_touch_most_nodes_hide_no_module(seed):
    graph, rng = nx.planted_partition_graph(6, 25, 0.2, 0.001, seed), np.random.default_rng(seed)
    graph.add_edges_from(
        (150 + hub, n) for hub in range(4) for n in range(150) if rng.random() < 0.8
    )
    found = [[node for node in own if node < 150] for own in detect(graph).communities]
    assert evaluate(found, truth=np.arange(150) // 25)["onmi"] >= 0.9


def test_a_tree_of_folders_beats_chance_and_a_size_hint_does_not_make_a_graph_do_so():
    sizes = np.random.default_rng(0).integers(10, 40, 8)
    edges = [("root", f"d{at}") for at in range(8)]
    edges += [(f"d{at}", f"d{at}/{file}") for at in range(8) for file in range(sizes[at])]
    assert detect(edges).run["better_than_chance"]
    assert not detect(nx.random_labeled_tree(300, seed=0)).run["better_than_chance"]
    sparse = lfr(nodes=1000, mean_degree=4)[0]
    assert not detect(sparse, community_size=3).run["better_than_chance"]


def test_broad_labels_that_go_together_are_both_given():
    graph = nx.disjoint_union_all([nx.ring_of_cliques(30, 6)] * 2 + [nx.complete_graph(3)])
    known = {node: ["a", "b"] if node < 180 else "c" for node in range(0, 360, 13)}
    result = detect(graph, known=known)
    labels = result.to_pandas("communities").set_index("label")["size"].to_dict()
    assert labels == {"a + b": 180, "c": 180}
    assert "left out 3 nodes in small groups" in result.run["notes"][0]


def measure_overconfidence(edges, truth):
    """Return how far each large band of confidence lies above the share of it that is right."""
    result, truth = detect(edges), list(map(set, truth))
    table = result.to_pandas()
    twins = [
        max(truth, key=lambda own: len(own & {*found}) / len(own | {*found}))
        for found in result.communities
    ]
    table["right"] = [
        node in twins[id] for node, id in zip(table.node, table.community, strict=True)
    ]
    bands = table.groupby(table.confidence // 0.25).filter(lambda band: len(band) >= 100)
    means = bands.groupby(bands.confidence // 0.25)[["confidence", "right"]].mean()
    return means.confidence - means.right


@pytest.mark.parametrize(
    "planted", [lambda: lfr(nodes=3000, mean_degree=8, seed=5), lambda: heavy(2, 0.7, 2000, seed=5)]
)
def test_confidence_is_about_the_share_that_is_right(planted):
    assert measure_overconfidence(*planted()).abs().max() <= 0.15


def test_a_link_inside_two_communities_supports_only_one_membership():
    result = detect(heavy(memberships=3)[0])
    assert result.run["last_search"]["heavy_overlap"]
    table, links = result.to_pandas(), result.to_pandas("links")
    degrees = np.bincount(np.r_[links.src, links.dst])
    by_links = table.groupby((table.belonging * degrees[table.node]).round()).confidence
    assert (by_links.nunique() == 1).all() and by_links.first().is_monotonic_increasing
    assert by_links.first().nunique() > 3


@pytest.mark.parametrize("overlap", [0.6, 0.7])
def test_confidence_is_about_right_for_a_sparse_cover(overlap):
    edges, truth = lfr(nodes=2000, mean_degree=8, mu=0.2, overlap=overlap, min_size=20, seed=5)
    assert detect(edges).run["last_search"]["heavy_overlap"]
    assert measure_overconfidence(edges, truth).abs().max() <= 0.15


def test_confidence_is_about_right_where_some_nodes_have_no_community():
    cover, batches = generate_shape(ShapeOptions(shape="livejournal", nodes=8000, seed=5))
    keys = np.concatenate(list(batches))
    edges = np.column_stack((keys >> 32, keys & 0xFFFFFFFF))
    assert measure_overconfidence(edges, members_of(cover)).abs().max() <= 0.1
