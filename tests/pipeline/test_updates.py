"""An update changes what the changed links call for, and starts afresh when that is not enough."""

import shutil
from itertools import pairwise

import networkx
import numpy as np
import pytest

from lbh_spark import Result, detect, evaluate
from tests.folders import findings
from tests.nights import by_id, cliques, make_nights, rewired, rows
from tests.support import (
    as_sets,
    clique,
    heavy,
    levels_of,
    lfr,
    planted,
    reference_data,
    write_edges,
)

EDGES, TRUTH = lfr(nodes=2000, mu=0.3)
WHOLE_OR_IN_REGIONS = pytest.mark.parametrize("options", [{}, {"region_size": 2000}], ids=str)
EVENTS = ("born", "split", "merged", "died")


@pytest.fixture
def night(tmp_path):
    return make_nights(tmp_path)


def is_update(result):
    return set(result.run["seconds"]) - {"start Spark", "write"} == {"read", "update"}


def table(result, name):
    return result._tables[name].to_pylist()


def blocks(homes, seed=0):
    """Each node sends eight links, seven of them within its block."""
    rng, homes = np.random.default_rng(seed), np.asarray(homes)
    edges = []
    for node, home in enumerate(homes):
        mates = rng.choice(np.flatnonzero(homes == home), 7)
        edges += [(node, other) for other in (*mates, rng.integers(len(homes)))]
    return np.array(edges)


def redrawn(edges, homes, nodes):
    """With all the links of these nodes drawn again."""
    kept, new = ~np.isin(edges, nodes).any(axis=1), blocks(homes, 1)
    return np.vstack([edges[kept], new[np.isin(new, nodes).any(axis=1)]])


@WHOLE_OR_IN_REGIONS
@pytest.mark.parametrize("change", ["edges come", "edges go", "nodes go", "weights"])
def test_little_happens_to_nodes_whose_links_are_the_same(options, change):
    rng = np.random.default_rng(0)
    chosen = rng.random(len(EDGES)) < 0.01
    if change == "nodes go":
        chosen = (EDGES % 200 == 0).any(axis=1)
    before, after = (EDGES[~chosen], EDGES) if change == "edges come" else (EDGES, EDGES[~chosen])
    if change == "weights":
        inside = [any({u, v} <= own for own in map(set, TRUTH)) for u, v in EDGES.tolist()]
        weights = rng.integers(1, 5, len(EDGES)) + 3 * np.array(inside)
        before, after = (np.column_stack([EDGES, weights + more]) for more in (0, chosen))
        options = options | {"weight_column": "3"}
    first = detect(before, **options)
    second = detect(after, previous=first, **options)
    touched = set(EDGES[chosen].ravel().tolist())
    assert is_update(second) and second.run["weights"] == first.run["weights"]
    assert len({row["node"] for row in table(second, "moves")} - touched) < 0.1 * len(touched)
    assert sum(second.run["changes"][kind] for kind in EVENTS) == 0
    accuracy = [evaluate(own, truth=TRUTH)["onmi"] for own in (second, detect(after, **options))]
    assert accuracy[0] > accuracy[1] - 0.02


@WHOLE_OR_IN_REGIONS
def test_an_edge_between_two_new_nodes_changes_nothing_else(options):
    first = detect(EDGES, **options)
    second = detect(np.vstack([EDGES, [[-2, -1]]]), previous=first, **options)
    new = first.run["next_id"]
    assert is_update(second) and second.members(new) == [-2, -1]
    for name in ("memberships", "communities", "links"):
        kept = [row for row in table(second, name) if row["community"] != new]
        assert sorted(map(str, kept)) == sorted(map(str, table(first, name)))
    for before, after in zip(levels_of(first), levels_of(second), strict=True):
        members = [as_sets(row["members"] for row in level) for level in (before, after)]
        assert members[1] == members[0] | {frozenset([-2, -1])}


@WHOLE_OR_IN_REGIONS
@pytest.mark.parametrize("event", ["split", "merged", "born"])
def test_a_real_event_is_followed_in_one_night(options, event):
    homes = np.arange(1500) // 50
    edges = blocks(homes)
    if event == "split":
        homes[:25] = 99
    elif event == "merged":
        homes[:50] = 1
    else:
        homes = np.append(homes, np.full(40, 99))
    nodes = {"split": range(50), "merged": range(100), "born": range(1500, 1540)}[event]
    first = detect(edges, **options)
    second = detect(redrawn(edges, homes, nodes), previous=first, **options)
    assert is_update(second)
    assert {kind: second.run["changes"][kind] for kind in EVENTS} == dict.fromkeys(EVENTS, 0) | {
        event: 1
    }
    truth = [np.flatnonzero(homes == home).tolist() for home in np.unique(homes)]
    assert evaluate(second, truth=truth)["onmi"] > 0.99


def test_a_new_component_of_many_communities_is_divided():
    edges, more = blocks(np.arange(3000) // 50), blocks(np.arange(400) // 50) + 3000
    second = detect(np.vstack([edges, more]), previous=detect(edges))
    assert is_update(second) and second.run["changes"]["born"] == 8


@WHOLE_OR_IN_REGIONS
@pytest.mark.parametrize("more", [{}, {"overlap": 0}, {"overlap": 2}, {"tau": 0.2}], ids=str)
def test_an_update_keeps_the_promises_of_a_result(options, more):
    result, edges = None, EDGES
    for seed in range(3):
        edges = rewired(edges[(edges % 97 != seed).all(axis=1)], seed, 0.02)
        edges = np.vstack([edges, [(3000 + 9 * seed + at, 50 * at) for at in range(9)]])
        result = detect(edges, previous=result, **options, **more)
    assert is_update(result) and result.run["number"] == 3
    graph = networkx.Graph(edges.tolist())
    assert all(networkx.is_connected(graph.subgraph(own)) for own in result.communities)
    assert "tau" in more or result.run["covered_nodes"] == result.run["nodes"]
    assert (result.run["overlapping_nodes"] == 0) == (more == {"overlap": 0})
    memberships, links = result.to_pandas(), result.to_pandas("links")
    assert memberships["confidence"].between(0, 1).all() and links[["x", "y"]].notna().all().all()
    assert result.to_pandas("communities")["stability"].between(0, 1).all()
    levels = levels_of(result)
    for above, below in pairwise(levels):
        unions = {row["community"]: set() for row in above}
        for row in below:
            unions[row["parent"]] |= set(row["members"])
        assert "tau" in more or unions == {row["community"]: set(row["members"]) for row in above}


def test_changes_add_up_until_the_run_starts_afresh(caplog):
    caplog.set_level("INFO", "lbh_spark")
    edges = np.random.default_rng(0).permutation(blocks(np.arange(1500) // 50))
    results = [detect(edges[:8000])]
    for end in range(8800, 12001, 800):
        results.append(detect(edges[:end], previous=results[-1]))
    assert list(map(is_update, results[1:])) == [True, True, True, False, True]
    assert "of the edges have changed" in results[4].run["afresh"] in caplog.text
    assert results[5].run["next_id"] <= 1.03 * results[0].run["next_id"]


def test_communities_that_no_longer_fit_are_replaced():
    noise = np.random.default_rng(0).integers(2000, size=(len(EDGES) // 4, 2))
    second = detect(np.vstack([EDGES, noise]), previous=detect(EDGES))
    assert second.run["afresh"] == "the earlier communities no longer fit the graph"


def test_a_wholly_new_structure_is_found():
    homes = np.arange(1000) % 20
    second = detect(blocks(homes), previous=detect(blocks(np.arange(1000) // 100)))
    truth = [np.flatnonzero(homes == home).tolist() for home in range(20)]
    assert second.run["afresh"] and evaluate(second, truth=truth)["onmi"] > 0.99


@pytest.mark.parametrize("edges", [EDGES, rewired(EDGES)], ids=["same", "changed"])
def test_refit_gives_a_fresh_runs_communities_with_the_earlier_ids(edges):
    first = detect(EDGES)
    second = detect(edges, previous=first, refit=True)
    assert second.run["afresh"] and not second.run["warm_start"]
    assert second.communities == detect(edges).communities
    assert second.run["next_id"] <= 1.05 * first.run["next_id"]


@pytest.mark.parametrize("option", [{"level": 0}, {"resolution": 0.4}], ids=str)
@pytest.mark.parametrize("refit", [False, True])
def test_a_level_keeps_its_scale(option, refit):
    first = detect(EDGES, **option)
    second = detect(rewired(EDGES, share=0.05), previous=first, refit=refit, **option)
    assert second.run["communities"] == pytest.approx(first.run["communities"], rel=0.2)


@pytest.mark.parametrize("option", [{"level": 0}, {"level": 2}, {"resolution": 2}], ids=str)
def test_a_level_keeps_its_scale_in_real_mail(option):
    mail = np.loadtxt(reference_data("temporal/email-eu-core.txt.gz"), np.int64)
    days, result, counts = mail[:, 2] / 86400, None, []
    for end in range(87, 115, 7):
        week = mail[(end - 56 <= days) & (days < end), :2]
        result = detect(week, previous=result, count_repeats=True, **option)
        counts.append(result.run["communities"])
    assert max(counts) <= 1.3 * min(counts)


def test_limits_hold_in_an_update_and_are_no_news(caplog):
    limits = {"min_size": 5, "max_size": 500}
    first = detect(EDGES, **limits)
    caplog.clear()
    assert is_update(detect(rewired(EDGES), previous=first, **limits)) and not caplog.text
    second = detect(np.vstack([EDGES, [[-2, -1]]]), previous=first, **limits)
    assert (
        second.communities == first.communities and "left out 1 component" in second.run["notes"][0]
    )


def test_a_result_without_its_node_state_gives_its_ids(night):
    folder, first = night(EDGES)
    shutil.rmtree(folder / "_nodes")
    _, second = night(rewired(EDGES))
    assert "_nodes" in second.run["afresh"] and second.run["next_id"] < 1.05 * first.run["next_id"]


def test_a_level_of_cliques_gains_a_new_clique():
    rng = np.random.default_rng(0)
    papers = [rng.choice(40, 5, replace=False) + 40 * (at // 12) for at in range(240)]
    edges = [edge for paper in papers for edge in clique(paper.tolist())]
    first = detect(edges)
    second = detect([*edges, *clique([0, 900, 901, 902, 903])], previous=first)
    before, after = (as_sets(r["members"] for r in levels_of(it)[-1]) for it in (first, second))
    assert is_update(second) and first.run["stability"][-1] is None
    assert frozenset([0, 900, 901, 902, 903]) in after
    assert {own for own in before if 0 not in own} <= after


def test_moves_turn_one_nights_memberships_into_the_next(night):
    before = by_id(night(EDGES)[0])
    folder, result = night(
        [*rewired(EDGES[(EDGES > 9).all(axis=1)], share=0.05).tolist(), (20, "new")]
    )
    for row in rows(folder, "moves"):
        members = before.setdefault(row["community"], set())
        assert (row["node"] in members) == (row["change"] == "left")
        members ^= {row["node"]}
    assert {id_: own for id_, own in before.items() if own} == by_id(folder)
    assert sum(result.run["moves"].values()) == len(rows(folder, "moves"))


def test_members_are_found_by_id_on_any_night(night):
    night(cliques((0, 9), (10, 16)))
    folder, _ = night(cliques((10, 16), (20, 32)))
    result = Result.load(folder)
    assert result.members(result.communities_of(10)[0]) == list(range(10, 16))
    with pytest.raises(KeyError, match="no community has the id 0"):
        result.members(0)


@pytest.mark.parametrize("region_size", [10**6, 100])
def test_both_engines_write_the_same_night(spark, tmp_path, region_size):
    edges = planted()[0]
    settings = {"region_size": region_size, "time": "2026-12-21"}
    first = detect(edges, **settings)
    path = write_edges(tmp_path / "edges.txt", [*edges[20:], *clique(range(500, 508)), (500, 0)])
    local = detect(path, engine="local", output=tmp_path / "local", previous=first, **settings)
    other = detect(path, spark=spark, output=tmp_path / "spark", previous=first, **settings)
    assert is_update(local) and other.run["parameters"]["engine"] == "spark"
    assert local.run["changes"]["born"] == 1
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")


@pytest.mark.parametrize("born", [False, True])
def test_an_update_under_heavy_overlap_is_as_confident_as_a_fresh_run(born):
    edges = heavy(memberships=3)[0]
    earlier = detect(np.delete(edges, np.s_[::200], axis=0))
    if born:
        edges = np.vstack([edges, [(0, 1000)], clique(range(1000, 1010))])
    result = detect(edges, previous=earlier)
    assert is_update(result) and result.run["last_search"]["heavy_overlap"]
    assert len(result.communities) == len(earlier.communities) + born
    assert result.to_pandas("communities")["stability"].between(0.5, 1).all()
    both = result.to_pandas().confidence, detect(edges).to_pandas().confidence
    assert both[0].notna().all() and both[0].mean() == pytest.approx(both[1].mean(), abs=0.01)
