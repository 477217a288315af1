"""Graphs whose answer anyone can see."""

import csv

import networkx
import numpy as np
import pytest
from sklearn.datasets import load_digits, make_blobs
from sklearn.neighbors import kneighbors_graph

from lbh_spark import detect, evaluate
from tests.support import ROOT, as_sets, clique, levels_of, planted, reference_data


def groups_of(labels):
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]


def nearest_neighbours(points, count):
    return np.column_stack(kneighbors_graph(points, count).nonzero())


@pytest.mark.parametrize(
    "sizes", [[3] * 2, [4] * 4, [8] * 30, [5] * 200, [4] * 60, [30, 30, 5, 5], [4, 6, 9, 14] * 5]
)
def test_cliques_in_a_ring_stay_apart(sizes):
    cliques = groups_of(np.repeat(range(len(sizes)), sizes))
    edges = [pair for nodes in cliques for pair in clique(nodes)]
    edges += [(cliques[n - 1][-1], cliques[n][0]) for n in range(len(sizes))]
    assert as_sets(detect(edges).communities) == as_sets(cliques)


@pytest.mark.parametrize(("blobs", "size", "dimensions", "k"), [(5, 200, 2, 10), (8, 80, 10, 15)])
def test_blobs_of_points_stay_whole(blobs, size, dimensions, k):
    centres = 40 * np.arange(blobs)[:, None] * np.ones(dimensions)
    points, labels = make_blobs(blobs * size, centers=centres, random_state=0)
    found = detect(nearest_neighbours(points, k))
    assert evaluate(found, truth=groups_of(labels))["onmi"] > 0.9


def test_handwritten_digits_are_told_apart():
    points, labels = load_digits(return_X_y=True)
    assert evaluate(detect(nearest_neighbours(points, 15)), truth=groups_of(labels))["onmi"] > 0.79


@pytest.mark.parametrize(
    "graph",
    [networkx.barabasi_albert_graph(800, 4, seed=0), networkx.random_regular_graph(6, 500, seed=0)],
    ids=["hubs", "regular"],
)
def test_other_random_graphs_are_no_better_than_chance(graph):
    assert detect(graph).run["better_than_chance"] is False


@pytest.mark.parametrize(
    "name",
    [
        "ring-30x8",
        "ring-4x4",
        "ring-200x5",
        "ring-2x3",
        "knn-blobs",
        "two-levels-fine",
        "two-levels-coarse",
        "skewed-weights",
        "one-heavy-edge",
        "similarity-matrix",
        "nearly-equal-weights",
    ],
)
def test_the_reference_cases_hold(name):
    with open(reference_data("cases/cases.tsv")) as rows:
        (case,) = (
            row for row in csv.DictReader(rows, delimiter="\t") if row["file"] == f"{name}.txt"
        )
    weights = {"weight_column": "3"} if case["flags"] else {}
    found = detect(reference_data(f"cases/{case['file']}"), engine="local", **weights)
    measure, floor = case["must"].split(">=")
    levels = levels_of(found)
    scores = [
        evaluate([row["members"] for row in level], truth=reference_data(f"cases/{case['truth']}"))
        for level in (levels if measure == "best_level" else [levels[found.run["level"]]])
    ]
    assert max(score["onmi"] for score in scores) >= float(floor)


@pytest.mark.parametrize("seed", range(4))
def test_the_example_has_its_four_clubs_and_no_remnant(seed):
    found = detect(ROOT / "docs" / "examples" / "clubs.txt", engine="local", seed=seed)
    assert len(found.communities) == 4 and min(map(len, found.communities)) == 8


@pytest.mark.parametrize("seed", range(3))
def test_a_committee_drawn_from_many_communities_is_one_too(seed):
    committee = range(5, 300, 30)
    found = detect([*planted(size=40, inside=0.4)[0].tolist(), *clique(committee)], seed=seed)
    assert list(committee) in found.communities


def test_small_cliques_stay_apart_beside_a_community_with_most_of_the_links():
    rng = np.random.default_rng(0)
    cliques = np.arange(400, 2400).reshape(200, 10).tolist()
    edges = [*rng.integers(400, size=(40_000, 2)), *rng.integers(2400, size=(800, 2))]
    edges += [edge for nodes in cliques for edge in clique(nodes)]
    assert evaluate(detect(np.array(edges)), truth=[range(400), *cliques])["f1"] > 0.95
