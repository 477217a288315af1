"""`--overlap`."""

from collections import Counter
from functools import cache
from itertools import pairwise

import networkx
import pytest
from hypothesis import given, settings

from lbh_spark import InputError, detect
from lbh_spark.cli import main
from tests.support import clique, edge_lists, heavy, lfr, write_edges


@cache
def edges():
    return lfr(nodes=600, mean_degree=12, mu=0.35, overlap=0.2, min_size=40, max_size=90)[0]


def test_memberships_grow_with_it(tmp_path):
    runs = [detect(edges(), overlap=x, checkpoint_dir=tmp_path).run for x in (0, 0.3, 1, 2, 4)]
    assert runs[0]["memberships"] == runs[0]["covered_nodes"] == 600
    assert all(a["memberships"] < b["memberships"] for a, b in pairwise(runs))
    assert all("refine" in later["resumed"] for later in runs[1:])


def test_the_first_to_gain_have_most_links_elsewhere_and_least_confidence():
    graph = networkx.les_miserables_graph()
    plain, more = detect(graph), detect(graph, overlap=2)
    held = {node: set(plain.communities_of(node)) for node in graph}

    def elsewhere(node):
        outside = (other for other in graph[node] if not held[node] & held[other])
        return max(Counter(c for other in outside for c in held[other]).values(), default=0)

    gained = {node for node in graph if len(more.communities_of(node)) > len(held[node])}
    assert min(map(elsewhere, gained)) >= max(map(elsewhere, set(graph) - gained))
    doubts = more.to_pandas().groupby("node")["confidence"].min()
    assert doubts[list(gained)].mean() < doubts.drop(list(gained)).mean() - 0.2


@pytest.mark.parametrize("method", ["linkblackhole", "linkscan", "hypergraph", "led"])
def test_every_overlapping_method_takes_it(method):
    none, more = (detect(edges(), method=method, overlap=x).run for x in (0, 4))
    assert none["overlapping_nodes"] == 0 and more["overlapping_nodes"] > 150


def test_small_components_take_it_too():
    small = [*clique(range(1000, 1007)), *clique(range(1007, 1014))]
    small += [(1000, 1007), (1000, 1008), (1000, 1009)]
    plain, more = (detect([*map(tuple, edges()), *small], overlap=x) for x in (1, 4))
    assert len(plain.communities_of(1000)) == 1
    assert len(more.communities_of(1000)) == 2


def test_heavy_overlap_can_be_had_as_a_partition():
    found = detect(heavy()[0], overlap=0).run
    assert found["overlapping_nodes"] == 0 and found["covered_nodes"] == 800


@settings(max_examples=25)
@given(edge_lists())
def test_none_gives_a_partition_at_every_level(pairs):
    found = detect(pairs, overlap=0)
    sizes = found.to_pandas("hierarchy").groupby("level")["size"].sum()
    assert (sizes == found.run["nodes"]).all()


@pytest.mark.parametrize("others", [{"preset": "paper"}, {"method": "blackhole"}])
def test_it_is_refused_where_it_cannot_act(others):
    with pytest.raises(InputError, match="--overlap"):
        detect(edges(), overlap=2, **others)


@pytest.mark.parametrize(("flags", "pointed"), [([], True), (["--overlap", "2"], False)])
def test_the_summary_points_to_it(flags, pointed, tmp_path, capsys):
    graph = write_edges(tmp_path / "edges", [*clique(range(5)), *clique(range(5, 10)), (0, 5)])
    main(["detect", graph, "--output", str(tmp_path / "out"), "--engine", "local", *flags])
    assert ("--overlap 2" in capsys.readouterr().out) == pointed


def test_overlap_0_is_not_said_to_change_nothing_where_it_keeps_a_limit_from_sharing_a_hub():
    star = networkx.star_graph(300)
    assert "--overlap 0 changed nothing" in detect(star, overlap=0).run["notes"][0]
    shared, apart = detect(star, max_size=100), detect(star, max_size=100, overlap=0)
    assert len(shared.communities) > len(apart.communities)
    assert not any("changed nothing" in note for note in apart.run["notes"])
