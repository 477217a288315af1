"""What the default preset finds, and what it says of it."""

from collections import Counter

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import detect, evaluate
from lbh_spark.config.generating import LfrOptions
from lbh_spark.config.method import METHODS
from lbh_spark.evaluation.lfr import generate
from tests.support import as_sets, edge_lists, levels_of, members_of, planted, reference_data


def worst_match(found, truth):
    return min(max(len(true & c) / len(true | c) for c in as_sets(found)) for true in truth)


def test_every_planted_community_is_found_through_noise():
    edges, truth = planted(outside=0.02)
    found = detect(edges)
    assert len(found.communities) == len(truth)
    assert worst_match(found.communities, truth) > 0.9
    assert found.run["better_than_chance"]


@pytest.mark.parametrize(
    ("name", "floor"),
    [
        ("lfr_k10_mu0.5", 0.61),
        ("email-eu-core", 0.40),
        ("amazon-cut", 0.57),  # its labels are mostly its components, which are now divided
        ("yeast-collins", 0.60),
        ("dolphins", 0.9),
        ("polblogs", 0.69),
        ("eurosis", 0.78),
        ("cora", 0.2),
        ("high-school", 0.95),
        ("fb100-caltech", 0.55),
    ],
)
def test_published_graphs_keep_their_accuracy(name, floor):
    found = detect(reference_data(f"truth/{name}.txt.gz"), engine="local")
    assert evaluate(found, truth=reference_data(f"truth/{name}.cmty.txt.gz"))["onmi"] > floor


@pytest.mark.parametrize("degree", [4, 10, 40])
def test_a_random_graph_is_said_to_be_no_better_than_chance(degree, caplog):
    edges = np.random.default_rng(0).integers(1000, size=(500 * degree, 2))
    assert detect(edges).run["better_than_chance"] is False
    assert "no better than chance" in caplog.text


def test_faint_structure_gives_a_marked_guess_rather_than_one_community():
    graph, truth = generate(LfrOptions(nodes=1000, mean_degree=4))
    found = detect(np.column_stack((graph.src, graph.dst)))
    assert found.run["better_than_chance"] is False
    assert evaluate(found, truth=members_of(truth))["onmi"] > 0.2


@pytest.mark.parametrize("seed", [1, 2])
def test_communities_just_above_chance_are_not_lumped(seed):
    graph, truth = generate(LfrOptions(nodes=500, mean_degree=7, mu=0.35, seed=seed))
    found = detect(np.column_stack((graph.src, graph.dst)))
    assert found.run["better_than_chance"]
    assert abs(found.run["communities"] - truth.community_count) <= 3


@given(edge_lists(nodes=30))
def test_links_and_belonging_agree_with_the_communities(edges):
    found = detect(edges)
    degrees, held = Counter(), Counter()
    for link in found._tables["links"].to_pylist():
        for end in (link["src"], link["dst"]):
            degrees[end] += 1
            if link["community"] is not None:
                held[end, link["community"]] += 1
    rows = found._tables["memberships"].to_pylist()
    belonging = {(row["node"], row["community"]): row["belonging"] for row in rows}
    assert belonging == pytest.approx({key: n / degrees[key[0]] for key, n in held.items()})


@given(edge_lists(nodes=30), st.sampled_from(METHODS), st.sampled_from([None, 0.3]))
def test_every_community_of_every_level_is_connected(edges, method, tau):
    graph = networkx.Graph(edges)
    options = {"tau": tau} if method == "linkblackhole" else {}
    for level in levels_of(detect(edges, method=method, **options)):
        assert all(networkx.is_connected(graph.subgraph(row["members"])) for row in level)


def test_confident_memberships_are_right_and_doubtful_ones_often_are_not():
    graph, truth = generate(LfrOptions(nodes=2000, mu=0.4))
    found = detect(np.column_stack((graph.src, graph.dst)))
    truth = list(map(set, members_of(truth)))
    matches = [max(truth, key=lambda true: len(true & set(c))) for c in found.communities]
    rows = found.to_pandas()
    right = np.array(
        [node in matches[c] for node, c in zip(rows.node, rows.community, strict=True)]
    )
    assert (rows.confidence > 0.9).mean() > 0.2 and (rows.confidence < 0.6).sum() > 50
    assert right[rows.confidence > 0.9].mean() >= 0.95
    assert right[rows.confidence < 0.6].mean() < 0.85


def test_the_table_of_communities_agrees_with_networkx():
    edges = planted(outside=0.02)[0].tolist()
    found, graph = detect(edges), networkx.Graph(edges)
    for row, members in zip(
        found._tables["communities"].to_pylist(), found.communities, strict=True
    ):
        inside = graph.subgraph(members)
        assert (row["size"], row["links"]) == (len(members), inside.number_of_edges())
        assert row["conductance"] == pytest.approx(networkx.conductance(graph, members))
        assert row["central"] == sorted(members, key=lambda node: -inside.degree[node])[:5]
        assert 0.8 < row["stability"] <= 1
