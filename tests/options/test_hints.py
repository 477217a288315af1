"""A rough size, a count and limits on size."""

from itertools import pairwise

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lbh_spark import InputError, detect, evaluate
from lbh_spark.cli import main
from tests.support import clique, edge_lists, heavy, levels_of, lfr, two_levels, write_edges

EDGES, COARSE, FINE = two_levels()
METHODS = ["linkblackhole", "blackhole", "linkscan", "hypergraph", "led"]


def onmi(found, truth):
    return evaluate(found, truth=truth)["onmi"]


def sizes(found):
    return sorted(map(len, found.communities))


@pytest.mark.parametrize("options", [{}, {"region_size": 700}], ids=["one region", "several"])
@pytest.mark.parametrize(("size", "truth"), [(22, FINE), (42, FINE), (85, COARSE), (170, COARSE)])
def test_a_rough_size_picks_the_natural_communities(size, truth, options):
    assert onmi(detect(EDGES, community_size=size, **options), truth) > 0.95


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("truth", [COARSE, FINE], ids=["coarse", "fine"])
def test_a_count_picks_them_too(method, truth):
    found = detect(EDGES, method=method, communities=len(truth))
    assert len(found.communities) == len(truth) and onmi(found, truth) > 0.95


@pytest.mark.parametrize("count", [1, 2, 7, 23, 100])
def test_any_count_is_exact(count):
    found = detect(EDGES, communities=count).run
    assert (found["communities"], found["covered_nodes"]) == (count, 480)


def test_heavy_overlap_keeps_its_cover_under_a_hint():
    edges, truth = heavy()
    for hint in ({"community_size": 25}, {"communities": len(truth)}):
        assert onmi(detect(edges, **hint), truth) > 0.95


def test_a_scale_below_the_vertices_of_a_large_graph_is_as_good_as_alone(monkeypatch):
    edges, truth = lfr(nodes=600, mean_degree=12, min_size=20, max_size=50)
    alone = onmi(detect(edges), truth)
    monkeypatch.setattr("lbh_spark.inference.partitions.contraction._MOST_VERTICES", 0)
    monkeypatch.setattr("lbh_spark.inference.partitions.multilevel._LARGER", 1)
    copies = np.concatenate([edges + 600 * at for at in range(14)])
    bridges = np.random.default_rng(0).integers(8400, size=(400, 2))
    found = detect(np.concatenate((copies, bridges)), community_size=35, region_size=1 << 14)
    each = [
        onmi(found, [[node + 600 * at for node in nodes] for nodes in truth]) for at in range(14)
    ]
    assert np.mean(each) > alone - 0.03


def test_another_level_is_fitted_with_overlaps_of_its_own():
    edges = [*EDGES.tolist(), *((0, node) for node in [*range(1, 18), *range(30, 48)])]
    coarse = detect(edges, community_size=120)
    found = detect(edges, level=coarse.run["levels"].index(16))
    assert len(found.communities_of(0)) == 2 and found.to_pandas()["confidence"].notna().all()


@pytest.mark.parametrize("options", [{}, {"region_size": 700}], ids=["one region", "several"])
@pytest.mark.parametrize(("least", "most"), [(2, 20), (40, 480), (20, 25), (50, 70)])
def test_limits_hold_and_drop_no_node(least, most, options):
    found = detect(EDGES, min_size=least, max_size=most, **options)
    assert least <= sizes(found)[0] <= sizes(found)[-1] <= most
    assert found.run["covered_nodes"] == 480
    for coarse, fine in pairwise(levels_of(found)):
        members = {row["community"]: set(row["members"]) for row in coarse}
        assert all(set(row["members"]) <= members[row["parent"]] for row in fine)


def test_merges_and_splits_follow_the_natural_communities():
    assert onmi(detect(EDGES, min_size=100), COARSE) > 0.95
    assert onmi(detect(EDGES, community_size=100, max_size=100), FINE) > 0.95


def test_the_leaves_of_a_large_star_share_its_hub():
    found = detect([(0, leaf) for leaf in range(1, 101)], max_size=11)
    assert 5 <= sizes(found)[0] <= sizes(found)[-1] <= 11 and found.run["covered_nodes"] == 101
    assert sizes(detect([(0, leaf) for leaf in range(1, 101)], communities=2))[0] > 25


def test_a_component_under_the_minimum_is_left_out_and_counted():
    found = detect([*clique(range(8)), (10, 11), *clique(range(20, 23))], min_size=4)
    assert found.communities == [list(range(8))]
    assert "left out 2 components with 5 nodes: under --min-size 4" in found.run["notes"]


def test_tiny_components_do_not_use_up_a_count():
    found = detect([*EDGES.tolist(), *np.arange(500, 600).reshape(-1, 2).tolist()], communities=4)
    assert onmi(found, COARSE) > 0.95 and "left out 50 components" in found.run["notes"][-1]


def test_a_note_says_when_small_components_take_part_of_a_count():
    edges = [*EDGES.tolist(), (500, 501), *clique(range(600, 603))]
    note = "small components take at least 2 of the 4 communities; --min-size 4 leaves them out"
    assert note in detect(edges, communities=4).run["notes"]
    assert onmi(detect(edges, communities=4, min_size=4), COARSE) > 0.95


@settings(max_examples=150)
@given(
    edge_lists(24),
    st.none() | st.integers(1, 8),
    st.none() | st.integers(2, 5),
    st.none() | st.integers(5, 10),
    st.sampled_from([0, 1]),
)
def test_limits_and_counts_hold_on_any_graph_or_the_run_says_why(
    pairs, count, least, most, overlap
):
    try:
        found = detect(pairs, communities=count, min_size=least, max_size=most, overlap=overlap)
    except InputError as error:
        assert "--communities" in str(error) or "--min-size" in str(error)
        return
    graph = networkx.Graph(pairs)
    assert count in (None, len(found.communities))
    assert (least or 2) <= sizes(found)[0] <= sizes(found)[-1] <= (most or 24)
    assert all(networkx.is_connected(graph.subgraph(nodes)) for nodes in found.communities)
    assert overlap or not found.overlapping_nodes
    if found.run["covered_nodes"] < len(graph):
        assert any(note.startswith("left out") for note in found.run["notes"])


def test_a_count_that_cannot_be_had_is_refused():
    with pytest.raises(InputError, match="--communities 9 cannot be had: no more than"):
        detect(clique(range(3)), communities=9)
    with pytest.raises(InputError, match="--communities 2 cannot be had: --max-size"):
        detect(EDGES, communities=2, max_size=100)


@pytest.mark.parametrize(
    "options",
    [
        {"min_size": 9, "max_size": 5},
        {"community_size": 50, "max_size": 20},
        {"community_size": 50, "communities": 3},
        {"communities": 3, "level": 1},
        {"community_size": 9, "resolution": 2},
        {"tau": 0.2, "min_size": 3},
        {"max_size": 9, "preset": "paper"},
    ],
)
def test_options_that_contradict_each_other_are_refused_by_name(options):
    with pytest.raises(InputError) as error:
        detect(EDGES, **options)
    assert all(f"--{name.replace('_', '-')}" in str(error.value) for name in options)


@pytest.mark.parametrize(
    "option",
    [{"resolution": 4}, {"max_size": 9}, {"min_size": 3}, {"community_size": 5}, {"overlap": 2}],
)
def test_an_option_that_changes_nothing_says_so(option):
    edges = [*clique(range(5)), *clique(range(5, 10)), (0, 5)]
    (note,) = detect(edges, **option).run["notes"]
    assert note.startswith(f"--{next(iter(option)).replace('_', '-')}") and "nothing" in note


def test_another_try_reuses_the_checkpoints_and_the_summary_shows_sizes(tmp_path, capsys):
    graph, out = write_edges(tmp_path / "edges", EDGES), str(tmp_path / "out")
    main(["detect", graph, "--output", out, "--engine", "local"])
    assert "120 / 30" in capsys.readouterr().out
    (config := tmp_path / "option.toml").write_text("community-size = 100")
    again = detect(graph, output=out, overwrite=True, engine="local", config=config)
    assert again.run["resumed"] == ["layout", "cluster", "sweep"]
    assert again.communities == detect(EDGES, community_size=100).communities


@pytest.mark.parametrize("option", [{"communities": 7}, {"max_size": 20}, {"community_size": 100}])
def test_an_option_holds_from_night_to_night(option, tmp_path):
    first = detect(EDGES, output=tmp_path / "first", **option)
    second = detect(EDGES[5:], previous=tmp_path / "first", **option)
    assert second.run["warm_start"] and second.run["communities"] == pytest.approx(
        first.run["communities"], rel=0.1
    )
    assert sizes(second)[-1] <= option.get("max_size", 480)


def test_a_fair_size_costs_nothing_where_overlap_makes_communities_larger_than_their_partition():
    edges, _ = lfr(nodes=600, mean_degree=12, min_size=20, max_size=50)
    assert detect(edges, community_size=35).communities == detect(edges).communities


@pytest.mark.parametrize("leaves", [2, 3, 7, 40])
def test_a_star_that_is_one_node_too_large_is_cut(leaves):
    found = detect([(0, leaf + 1) for leaf in range(leaves)], max_size=leaves)
    assert sizes(found)[-1] <= leaves and found.run["covered_nodes"] == leaves + 1


@pytest.mark.parametrize("option", [{"communities": 3}, {"community_size": 3}])
def test_a_hint_never_selects_single_nodes(option):
    edges = [(hub, leaf) for hub in range(2) for leaf in range(2, 16)]
    assert detect(edges, **option).run["covered_nodes"] == 16
