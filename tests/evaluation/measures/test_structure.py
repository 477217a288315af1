import math
from statistics import mean, median

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import evaluate
from tests.support import clique, edge_lists, planted


def ratio(part, whole):
    return part / whole if whole else 0


def slow_modularity(graph, cover):
    def of(community):
        strength = mean(
            sum(1 if other in community else -1 for other in graph[node])
            / (graph.degree[node] * sum(node in c for c in cover))
            for node in community
        )
        return strength * nx.density(graph.subgraph(community))

    return mean(map(of, cover))


def slow_yang_leskovec(graph, community):
    subgraph, size = graph.subgraph(community), len(community)
    edges, cut = subgraph.size(), nx.cut_size(graph, community)
    typical = median(degree for _, degree in graph.degree)
    return {
        "internal_density": nx.density(subgraph),
        "edges_inside": edges,
        "average_degree": mean(degree for _, degree in subgraph.degree),
        "fraction_over_median_degree": mean(degree > typical for _, degree in subgraph.degree),
        "expansion": cut / size,
        "cut_ratio": ratio(cut, size * (len(graph) - size)),
        "conductance": cut / nx.volume(graph, community),
        "normalized_cut": cut / (2 * edges + cut) + ratio(cut, 2 * (graph.size() - edges) + cut),
        "flake_odf": mean(degree < graph.degree[node] / 2 for node, degree in subgraph.degree),
    }


@given(edge_lists(), st.data())
def test_scores_match_the_definitions(edges, data):
    graph = nx.Graph(edges)
    community = st.frozensets(st.sampled_from(sorted(graph)), min_size=1)
    cover = data.draw(st.lists(community, min_size=1, max_size=5, unique=True))
    each = [slow_yang_leskovec(graph, c) for c in cover for _ in c]
    expected = {name: mean(scores[name] for scores in each) for name in each[0]} | {
        "communities": len(cover),
        "overlapping_modularity": slow_modularity(graph, cover),
        "coverage": len(frozenset().union(*cover)) / len(graph),
    }
    assert evaluate(cover, graph=edges, min_size=1) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("weight", [None, "weight"])
def test_modularity_agrees_with_cdlib(weight):
    cdlib = pytest.importorskip("cdlib")
    from cdlib.evaluation import modularity_overlap

    edges, truth = planted()
    rows = [(u, v, 1 + (u + v) % 5) for u, v in set(map(tuple, edges.tolist()))]
    graph = nx.Graph()
    graph.add_weighted_edges_from(rows)
    cover = cdlib.NodeClustering([sorted(c) for c in truth[1:]], graph, overlap=True)
    scores = evaluate(truth[1:], graph=rows, weight_column=weight and "3")
    expected = modularity_overlap(graph, cover, weight).score
    assert scores["overlapping_modularity"] == pytest.approx(expected)


def test_small_and_repeated_communities_do_not_count():
    edges = [*clique(range(4)), (3, 4), (4, 5)]
    assert evaluate([range(4), range(4), [4, 5]], graph=edges) == evaluate([range(4)], graph=edges)


def test_means_over_no_communities_are_undefined():
    scores = evaluate([], graph=clique(range(4)))
    assert scores["coverage"] == scores["overlapping_modularity"] == 0
    assert math.isnan(scores["conductance"])
