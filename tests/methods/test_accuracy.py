"""The promises of accuracy on generated graphs, which need no reference data."""

import networkx
import numpy as np
import pytest

from lbh_spark import detect, evaluate
from tests.support import levels_of, lfr


def onmi(found, truth):
    return evaluate(found, truth=truth)["onmi"]


@pytest.mark.parametrize(
    ("shape", "floor"),
    [
        ({"mu": 0.1}, 0.9),
        ({"mu": 0.3}, 0.78),
        ({"mu": 0.5}, 0.45),
        ({"mu": 0.3, "mean_degree": 20}, 0.97),
        ({"mu": 0.1, "mean_degree": 5}, 0.6),
        ({"mu": 0.3, "overlap": 0}, 0.98),
    ],
    ids=str,
)
def test_planted_overlapping_communities_are_found(shape, floor):
    edges, truth = lfr(nodes=2500, **shape)
    assert onmi(detect(edges), truth) > floor


@pytest.mark.parametrize("method", ["blackhole", "linkscan", "hypergraph", "led"])
def test_the_other_methods_find_them_too(method):
    overlap = 0 if method == "blackhole" else 0.3
    edges, truth = lfr(nodes=1000, mu=0.3, mean_degree=20, overlap=overlap)
    assert onmi(detect(edges, method=method), truth) > 0.93


def campus(years=4, size=400):
    """Each year is a cloud of points, whose neighbours know each other. A few links are random."""
    rng, edges = np.random.default_rng(0), []
    for year in range(years):
        graph = networkx.random_geometric_graph(size, 0.55, dim=5, seed=year)
        edges += [(year * size + u, year * size + v) for u, v in graph.edges]
    edges += rng.integers(years * size, size=(len(edges) // 3, 2)).tolist()
    return edges, np.arange(years * size).reshape(years, size).tolist()


def test_a_dense_uneven_graph_keeps_its_coarse_scale_and_does_not_dissolve():
    edges, years = campus()
    found = detect(edges)
    assert onmi(found, years) > 0.95 and found.run["overlapping_nodes"] < 0.05 * found.run["nodes"]


def test_a_graph_with_hubs_has_a_few_levels_and_none_is_a_giant_with_tiny_ones():
    found = detect(lfr(nodes=3000, max_degree=150, max_size=300)[0])
    assert 2 <= len(found.run["levels"]) <= 8
    for first, second, *_ in levels_of(found):
        assert first["size"] <= max(found.run["nodes"] / 2, 5 * second["size"])
