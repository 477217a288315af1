"""What docs/scale.md and docs/output.md promise, on graphs with hubs, trees and many components."""

from collections import Counter
from contextlib import suppress

import networkx as nx
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from lbh_spark import InputError, detect
from tests.support import levels_of

# Shrinking would run the whole method some thousand times.
few = settings(max_examples=15, phases=[Phase.generate])


@st.composite
def graphs(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    kinds = {
        "groups": lambda n, seed: nx.planted_partition_graph(n // 20 + 2, 18, 0.35, 0.01, seed),
        "tree": lambda n, seed: nx.barabasi_albert_graph(n + 2, 1, seed),
        "clique": lambda n, _: nx.complete_graph(n % 9 + 2),
        "ring": lambda n, _: nx.ring_of_cliques(n // 30 + 2, 4),
        "star": lambda n, _: nx.star_graph(n // 3 + 1),
    }
    chosen = draw(st.lists(st.sampled_from(list(kinds)), min_size=1, max_size=6))
    parts = [kinds[kind](int(rng.integers(150)), int(rng.integers(999))) for kind in chosen]
    size = len(parts[0])
    for hub in range(draw(st.integers(0, 3))):
        parts[0].add_edges_from((size + hub, node) for node in range(size) if rng.random() < 0.5)
    return nx.Graph(nx.disjoint_union_all(parts).edges)


def check_output(graph, result, labelled=False):
    communities, run = result.communities, result.run
    assert communities == sorted(communities, key=lambda members: (-len(members), members))
    table = result.to_pandas()
    assert table.confidence.dropna().between(0, 1).all()
    assert table.groupby("node").belonging.sum().max() < 1.0001
    for row in result.to_pandas("communities").itertuples():
        members = result.members(row.community)
        assert (row.size, row.links) == (len(members), graph.subgraph(members).number_of_edges())
    for link in result.to_pandas("links").dropna(subset="community").itertuples():
        assert link.community in {*result.communities_of(link.src)} & {
            *result.communities_of(link.dst)
        }
    counted = sum(
        int(note.partition(" node")[0].removesuffix(" linked").split()[-1].replace(",", ""))
        for note in run["notes"]
        if note.startswith("left out")
    )
    assert counted == run["nodes"] - run["covered_nodes"]
    levels = levels_of(result)
    for number, level in enumerate(levels):
        above = {row["community"]: {*row["members"]} for row in levels[number - 1]}
        cliques = 0 < number == len(levels) - 1 and run["stability"][number] is None
        for row in level:
            assert labelled or nx.is_connected(graph.subgraph(row["members"]))
            assert number == 0 or cliques or {*row["members"]} <= above[row["parent"]]


@few
@given(graphs(), st.sampled_from([0, 0.5, 1, 3]))
def test_any_result_is_consistent(graph, overlap):
    result = detect(graph, overlap=overlap)
    check_output(graph, result)
    assert overlap or not result.overlapping_nodes


@few
@given(graphs(), st.integers(2, 20), st.integers(0, 10), st.sampled_from([0, 1]))
def test_limits_on_size_hold_and_a_node_is_left_out_only_for_lack_of_room(
    graph, least, more, overlap
):
    try:
        result = detect(graph, min_size=least, max_size=least + more, overlap=overlap)
    except InputError as error:
        assert "--min-size" in str(error)
        return
    check_output(graph, result)
    assert all(least <= len(members) <= least + more for members in result.communities)
    for node in (node for node in graph if not result.communities_of(node)):
        around = {id for other in graph[node] for id in result.communities_of(other)}
        assert all(len(result.members(id)) == least + more for id in around)


@few
@given(graphs(), st.integers(1, 25))
def test_a_count_holds_or_the_run_says_why_not(graph, count):
    try:
        result = detect(graph, communities=count)
    except InputError as error:
        assert f"--communities {count} cannot be had" in str(error)
        return
    check_output(graph, result)
    assert len(result.communities) == count


@few
@given(graphs(), st.integers(3, 200))
def test_a_component_within_the_rough_size_stays_whole(graph, size):
    result = detect(graph, community_size=size)
    check_output(graph, result)
    found = set(map(frozenset, result.communities))
    assert all(
        frozenset(own) in found for own in nx.connected_components(graph) if len(own) <= size
    )


@few
@given(graphs(), st.sampled_from([0.05, 0.3, 1]), st.integers(1, 5), st.booleans())
def test_a_known_node_keeps_its_label_and_each_label_names_one_community(
    graph, share, count, mixed
):
    rng = np.random.default_rng(0)
    nodes = [node for node in graph if node == min(graph) or rng.random() < share]
    known = {
        node: f"label {rng.integers(count) if mixed else node // 25 % count}" for node in nodes
    }
    result = detect(graph, known=known)
    check_output(graph, result, labelled=True)
    labels = result.to_pandas("communities").set_index("community").label
    assert Counter(labels.dropna()) == Counter({*known.values()})
    assert all(label in {*labels[result.communities_of(node)]} for node, label in known.items())


@few
@given(graphs())
def test_memberships_only_grow_with_the_overlap(graph):
    counts = [detect(graph, overlap=overlap).run["memberships"] for overlap in (0, 1, 2, 4)]
    assert counts == sorted(counts)


@few
@given(graphs(), st.integers(0, 2))
def test_another_level_is_as_sound_as_the_usual_one(graph, level):
    with suppress(InputError):  # there may be fewer
        check_output(graph, detect(graph, level=level))


def with_hubs(groups=100):
    graph = nx.planted_partition_graph(groups, 30, 0.25, 1 / (30 * groups), seed=0)
    rng, count = np.random.default_rng(0), len(graph)
    for hub, share in enumerate((0.5, 0.5, 0.2)):
        graph.add_edges_from((count + hub, node) for node in range(count) if rng.random() < share)
    return graph


@pytest.mark.parametrize(
    ("options", "most"),
    [({"communities": 10}, 750), ({"min_size": 100}, 500), ({"overlap": 6}, 100)],
)
def test_no_community_swells_around_a_hub(options, most):
    assert len(detect(with_hubs(), **options).communities[0]) <= most


def test_a_count_is_met_evenly_beside_hubs_that_touch_under_half_of_the_nodes():
    rng, nodes = np.random.default_rng(0), 40_000
    left = np.arange(nodes).repeat(5)
    near = left // 50 * 50 + rng.integers(50, size=len(left))
    right = np.where(rng.random(len(left)) < 0.2, rng.integers(nodes, size=len(left)), near)
    spokes = [(nodes + hub, node) for hub in range(3) for node in rng.permutation(nodes)[:18_000]]
    edges = np.concatenate([np.column_stack((left, right)), spokes])
    assert len(detect(edges, communities=20).communities[0]) <= 2.5 * nodes / 20
