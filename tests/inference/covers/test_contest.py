"""Heavy overlap is found, and clumping is not taken for it."""

import networkx
import numpy as np
import pytest

from lbh_spark import detect, evaluate
from tests.support import as_sets, clique, heavy, reference_data


def onmi(found, truth):
    return evaluate(found, truth=truth)["onmi"]


@pytest.mark.parametrize(
    ("memberships", "overlap"), [(2, 1), (3, 1), (5, 1), (5, 0.5), (4, 0.75), (6, 0.2)]
)
def test_there_is_no_cliff_as_overlap_grows(memberships, overlap):
    edges, truth = heavy(memberships, overlap, nodes=800 if overlap == 1 else 1500)
    found = detect(edges)
    assert onmi(found, truth) > 0.9 and found.run["better_than_chance"]


@pytest.mark.parametrize("method", ["linkscan", "hypergraph", "led"])
def test_the_other_methods_hand_over_their_overlap(method):
    edges, truth = heavy()
    assert onmi(detect(edges, method=method), truth) > 0.9


def test_heavy_overlap_is_found_across_regions():
    edges, truth = heavy()
    assert onmi(detect(edges, region_size=len(edges) // 7), truth) > 0.9


def test_a_cover_that_is_far_ahead_is_spared_the_sweep_and_still_gets_levels(monkeypatch):
    monkeypatch.delattr("lbh_spark.inference.selection.contest.find_partitions")
    parts = [heavy(memberships=3, seed=seed) for seed in range(3)]
    between = np.random.default_rng(0).integers(2400, size=(3000, 2))
    edges = np.concatenate([*(own + 800 * at for at, (own, _) in enumerate(parts)), between])
    truth = [[node + 800 * at for node in own] for at in range(3) for own in parts[at][1]]
    found = detect(edges, region_size=len(edges) // 7)
    assert onmi(found, truth) > 0.95
    top = found.to_pandas("hierarchy").query("level == 0")["members"]
    assert onmi(list(map(list, top)), np.arange(2400).reshape(3, -1).tolist()) > 0.9


@pytest.mark.parametrize("regions", [1, 8])
def test_heavy_overlap_is_found_among_hubs_that_are_linked_at_random(regions):
    """The hubs close most of the triangles, and their links to each other look like clumps."""
    (edges, truth), random = heavy(nodes=3000), np.random.default_rng(0)
    activity = 1 + random.pareto(1.1, 3000)
    noise = random.choice(3000, (len(edges) // 2, 2), p=activity / activity.sum())
    edges = np.concatenate([edges, noise])
    assert onmi(detect(edges, region_size=len(edges) // regions + 1), truth) > 0.85


def test_heavy_overlap_is_found_with_weights():
    edges, truth = heavy()
    rows = [(*edge, 1 + index % 3) for index, edge in enumerate(edges.tolist())]
    assert onmi(detect(rows, weight_column="3"), truth) > 0.9


def test_it_is_sure_of_what_is_right_and_resumes(tmp_path):
    edges, _ = heavy()
    first, again = (detect(edges, checkpoint_dir=tmp_path) for _ in range(2))
    assert "refine" in again.run["resumed"] and first.to_pandas().equals(again.to_pandas())
    assert first.to_pandas()["confidence"].median() > 0.9
    assert first.run["stability"][first.run["level"]] > 0.9


def test_a_warm_start_keeps_heavy_overlap(tmp_path):
    edges, truth = heavy()
    detect(edges, output=tmp_path / "first", engine="local")
    found = detect(edges[30:], previous=tmp_path / "first")
    assert found.run["warm_start"] and onmi(found, truth) > 0.9


def test_a_graph_of_nearest_neighbours_does_not_dissolve():
    graph = networkx.random_geometric_graph(1000, 0.35, dim=4, seed=0)
    assert detect(graph).run["overlapping_nodes"] < 100


def test_a_campus_does_not_dissolve():
    found = detect(reference_data("truth/fb100-amherst.txt.gz"), engine="local")
    assert found.run["overlapping_nodes"] < 0.05 * found.run["nodes"]


@pytest.mark.parametrize(("count", "size"), [(30, 5), (100, 4), (600, 6)])
def test_a_hub_joins_every_clique(count, size):
    cliques = [[0, *own] for own in np.arange(1, 1 + count * size).reshape(count, size).tolist()]
    found = detect([edge for nodes in cliques for edge in clique(nodes)])
    assert as_sets(found.communities) == as_sets(cliques)


def test_a_hub_joins_forty_groups_that_it_does_not_wholly_know():
    groups = np.arange(1, 401).reshape(40, 10).tolist()
    edges = [edge for nodes in groups for edge in (*clique(nodes), *((0, n) for n in nodes[:8]))]
    assert len(detect(edges).communities_of(0)) == 40
