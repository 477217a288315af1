import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from lbh_spark import InputError, Result, detect
from lbh_spark.cli import main
from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.graph import Graph
from lbh_spark.interpretation.bridges import Background, find_bridges
from tests.support import clique, planted


def with_bridge():
    """Twenty cliques of twelve. Node 0 has four links into the second, and one into the third."""
    edges = [pair for first in range(0, 240, 12) for pair in clique(range(first, first + 12))]
    return [*edges, *((0, other) for other in (12, 13, 14, 15, 24))]


@given(st.integers(0, 999))
def test_the_kernel_finds_what_the_definition_says(seed):
    rng = np.random.default_rng(seed)
    edges, truth = planted(12, 10, 0.8, 0.01, seed)
    graph = Graph.from_links(96, *np.unique(edges, axis=0).T)
    groups = [{node for node in own if rng.random() < 0.9} | {min(own)} for own in truth]
    pairs = np.array([(node, at) for at, own in enumerate(groups) for node in own])
    cover = Cover.from_pairs(96, *pairs.T)
    held = [{at for at, own in enumerate(groups) if node in own} for node in range(96)]
    main = np.array([min(own, default=-1) for own in held], np.int32)
    volumes = np.array([graph.degrees[list(own)].sum() for own in groups], float)
    null = Background.of(volumes, {"neutral_links": graph.link_count // 4}, graph.link_count)
    expected = []
    for node, degree in enumerate(graph.degrees):
        around = graph.neighbours[graph.offsets[node] : graph.offsets[node + 1]]
        for at, members in enumerate(groups):
            explaining = {main[node]} if node in members else held[node]
            hits = sum(other in members and not held[other] & explaining for other in around)
            inside = sum(bool(held[other] & held[node]) for other in around) - hits * (
                node in members
            )
            leaving = 1 - (inside + 20 * null.cohesion) / (degree - hits + 20)
            share = (volumes[at] - degree * (node in members)) / (null.total - degree)
            chance = share * min(leaving / (1 - ((volumes / null.total) ** 2).sum()), 1)
            if hits > 1 and binom.sf(hits - 1, degree, chance) * 12 < 0.1:
                expected.append((node, at, len(members & {*around}), round(degree * chance, 6)))
    found = find_bridges(Adjacency.of(graph), cover, main, null)
    assert list(zip(*found[:3], found.expected.round(6), strict=True)) == expected


def test_links_to_a_node_of_very_many_communities_are_counted():
    spokes = [(0, node) for node in range(1, 1201)]
    edges = [*spokes, *(pair for at in range(1, 1201, 4) for pair in clique(range(at, at + 4)))]
    graph = Graph.from_links(1201, *np.unique([*edges, (1, 5), (1, 6), (1, 7)], axis=0).T)
    nodes, labels = np.arange(1, 1201), np.arange(1200) // 4
    cover = Cover.from_pairs(1201, np.append(nodes, [0] * 300), np.append(labels, range(300)))
    null = Background.of(np.full(300, 16.0), {"neutral_links": 3}, graph.link_count)
    found = find_bridges(Adjacency.of(graph), cover, np.append(0, labels).astype("i4"), null)
    assert found.links[found.nodes == 1].tolist() == [4]


def test_a_hub_that_links_at_random_is_no_bridge():
    spokes = np.random.default_rng(0).choice(240, 120, replace=False)
    bridges = detect([*with_bridge(), *((999, node) for node in spokes)], overlap=0)
    assert {0, 999} & {*bridges.to_pandas("bridges").node} == {0}


def test_a_random_graph_has_almost_no_bridges():
    result = detect(nx.gnm_random_graph(1500, 7500, seed=1))
    assert result.to_pandas("bridges").node.nunique() < 15


def test_a_bridge_is_listed_and_explained(tmp_path, capsys):
    names = {node: {"name": f"n{node}\x1b[2J"} for node in range(240)}
    result = detect(with_bridge(), overlap=0, nodes=names, output=tmp_path / "out")
    (row,) = result.to_pandas("bridges").itertuples()
    assert (row.node, row.community, row.links, row.member, row.main_community) == (0, 1, 4, 0, 0)
    own, bridged, other = Result.load(tmp_path / "out").explain("n0\x1b[2J").communities
    assert (own.member, own.links, bridged.bridge, other.bridge) == (True, 11, True, False)
    assert bridged.expected == pytest.approx(row.expected) and row.expected < 1
    assert "--overlap 0" in bridged.reason and "chance" in other.reason
    assert main(["explain", str(tmp_path / "out"), "0"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith(r"n0\x1b[2J (node 0) has 16 links") and "\x1b" not in printed
    assert main(["explain", str(tmp_path / "out"), "nobody"]) == 2
    assert "'nobody' is neither" in capsys.readouterr().err


def test_any_node_of_a_graph_object_can_be_explained():
    graph = nx.relabel_nodes(nx.Graph(with_bridge()), lambda node: (node, "x"))
    graph.add_node("alone")
    result = detect(graph)
    assert result.explain((5, "x")).node == (5, "x")
    assert "has 0 links, and is in no community" in str(result.explain("alone"))
    with pytest.raises(KeyError):
        result.explain((500, "x"))


def test_new_nodes_are_placed_and_nothing_else_changes():
    result = detect(planted()[0])
    before = result.to_pandas()
    (first,), (second,) = result.communities_of(10), result.communities_of(100)
    edges = [(500, node) for node in range(5, 12)] + [(10, 100), (502, 500), (600, 601)]
    edges += [(node, 501) for node in (*range(5, 12), *range(95, 105))]
    placed = result.assign(edges)
    assert placed == {500: [first], 501: [second, first], 502: [first], 600: [], 601: []}
    assert result.to_pandas().equals(before) and result.assign([]) == {}
    weighted = [(500, 10, 9.0), (500, 100, 0.1), (500, 101, 0.1)]
    assert result.assign(weighted, weight_column="3") == {500: [first]}
    with pytest.raises(InputError, match="unknown parameter"):
        result.assign(edges, overlap=2)


def test_held_out_nodes_are_placed_as_a_full_run_places_them():
    edges, _ = planted(groups=20, size=30, outside=0.002)
    held = np.isin(edges, range(0, 560, 7)).any(axis=1)
    full, part = detect(edges), detect(edges[~held])
    twins = {id: full.communities_of(part.members(id)[12])[0] for id in range(20)}
    placed = part.assign(edges[held])
    agreeing = [{twins[id] for id in placed[n]} == {*full.communities_of(n)} for n in placed]
    assert len(agreeing) == 80 and np.mean(agreeing) >= 0.95
