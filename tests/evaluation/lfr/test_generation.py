import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from lbh_spark.config.generating import LfrOptions
from lbh_spark.errors import InputError
from lbh_spark.evaluation.lfr import generate
from lbh_spark.evaluation.lfr.crossing_edges import count_crossing_edges
from tests.support import reference_data

SETTINGS = [
    {},
    {"mean_degree": 5, "mu": 0.1},
    {"mean_degree": 25, "mu": 0.5, "overlap": 0},
    {"mu": 0},
    {"mu": 1},
    {"overlap": 0.5, "memberships": 5},
    {"overlap": 1},
    {"min_size": 10, "max_size": 50, "mu": 0.1},
    {"min_size": 100, "max_size": 1000},
    {"min_size": 50, "max_size": 50, "mean_degree": 8, "max_degree": 8},
]


def shared_communities(graph, cover):
    """A matrix of links by communities, with 1 where both ends are members."""
    members = sparse.csr_array((np.ones(len(cover.communities)), cover.communities, cover.offsets))
    return members[graph.src] * members[graph.dst]


@pytest.fixture(scope="module", params=SETTINGS, ids=str)
def made(request):
    options = LfrOptions(**request.param)
    return options, *generate(options)


def test_the_graph_is_simple_and_leaves_no_node_out(made):
    options, graph, _ = made
    assert graph.node_count == options.nodes
    assert np.all(graph.src < graph.dst)
    assert np.all(np.diff(graph.src.astype(np.int64) * options.nodes + graph.dst) > 0)
    assert graph.degrees.min() > 0


def test_the_degrees_are_those_asked_for(made):
    options, graph, _ = made
    assert graph.mean_degree == pytest.approx(options.mean_degree, rel=0.04)
    assert 0.9 * options.max_degree <= graph.degrees.max() <= options.max_degree


def test_mixing_holds_for_the_graph_and_for_each_node(made):
    options, graph, cover = made
    crossing = shared_communities(graph, cover).sum(axis=1) == 0
    assert count_crossing_edges(graph.src, graph.dst, cover) == crossing.sum()
    assert crossing.mean() == pytest.approx(options.mu, abs=0.01)
    external = np.add.reduceat(crossing[graph.links], graph.offsets[:-1])
    assert np.mean(np.abs(external - options.mu * graph.degrees) < 1) > 0.98


def test_overlap_and_sizes_are_exact(made):
    options, _, cover = made
    counts = np.diff(cover.offsets)
    assert set(counts) <= {1, options.memberships}
    assert np.mean(counts > 1) == options.overlap
    assert options.min_size <= cover.sizes.min() <= cover.sizes.max() <= options.max_size


def test_an_overlapping_node_splits_its_edges_evenly():
    graph, cover = generate(LfrOptions(mean_degree=20))
    shared = shared_communities(graph, cover).toarray()
    gaps = [
        np.ptp(shared[graph.links[graph.offsets[node] : graph.offsets[node + 1]]].sum(0)[own])
        for node, own in enumerate(np.split(cover.communities, cover.offsets[1:-1]))
        if len(own) > 1
    ]
    assert np.mean(np.array(gaps) <= 1) > 0.85


@pytest.mark.parametrize(("degree_exponent", "size_exponent"), [(2, 1), (3, 2)])
def test_degrees_and_sizes_follow_their_power_laws(degree_exponent, size_exponent):
    exponents = {"degree_exponent": degree_exponent, "size_exponent": size_exponent}
    graph, cover = generate(LfrOptions(nodes=50_000, **exponents))
    for values, low, high, exponent in (
        (graph.degrees, 8, 50, degree_exponent),
        (cover.sizes, 20, 100, size_exponent),
    ):
        support = np.arange(low, high + 1.0)
        expected = np.average(support, weights=support**-exponent)
        assert values[values >= low].mean() == pytest.approx(expected, rel=0.04)


def test_node_numbers_say_nothing_of_communities_or_degrees():
    graph, cover = generate(LfrOptions())
    first = cover.communities[cover.offsets[:-1]]
    assert np.mean(first[1:] == first[:-1]) < 0.03
    for trait in (first, graph.degrees, np.diff(cover.offsets)):
        assert abs(np.corrcoef(np.arange(graph.node_count), trait)[0, 1]) < 0.05


def test_the_seed_decides_the_graph():
    first, again, other = (generate(LfrOptions(nodes=500, seed=seed)) for seed in (1, 1, 2))
    assert np.array_equal(first[0].neighbours, again[0].neighbours)
    assert np.array_equal(first[1].communities, again[1].communities)
    assert not np.array_equal(first[0].neighbours, other[0].neighbours)


def test_clustering_is_like_that_of_the_authors_generator():
    reference = nx.read_edgelist(reference_data("truth/lfr_k10_mu0.3.txt.gz"))
    graph, _ = generate(LfrOptions())
    ours = nx.Graph(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))
    assert nx.average_clustering(ours) == pytest.approx(nx.average_clustering(reference), rel=0.1)


@pytest.mark.parametrize(
    ("values", "flag"),
    [
        ({"nodes": 50}, "--max-degree"),
        ({"nodes": 10**9}, "--nodes"),
        ({"mean_degree": 60}, "--mean-degree"),
        ({"mean_degree": 2}, "--mean-degree must be at least 2.77"),
        ({"mu": 1.5}, "--mu"),
        ({"min_size": 200}, "--min-size"),
        ({"max_size": 6000}, "--max-size"),
        ({"max_size": 30}, "--max-size"),
        ({"min_size": 99, "max_size": 99}, "--min-size"),
        ({"nodes": 100, "overlap": 0.01, "memberships": 9}, "--memberships"),
        ({"mean_degree": 50, "min_size": 5, "max_size": 40}, "--min-size"),
        ({"nodes": 100, "min_size": 100, "overlap": 0}, "--mu"),
    ],
)
def test_impossible_parameters_name_the_flag(values, flag):
    with pytest.raises(InputError, match=flag):
        generate(LfrOptions(**values))
