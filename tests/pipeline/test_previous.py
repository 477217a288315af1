"""With --previous, ids last, and `changes/` says what became of each community."""

import numpy as np
import pytest

from lbh_spark import detect, evaluate
from lbh_spark.cli import main
from lbh_spark.config.generating import LfrOptions
from lbh_spark.evaluation.lfr import generate
from lbh_spark.runtime.progress import log
from tests.folders import findings
from tests.nights import by_id, cliques, make_nights, rewired, rows
from tests.support import as_sets, clique, members_of, planted, write_edges


def generated(**options):
    graph, truth = generate(LfrOptions(**options))
    return np.column_stack((graph.src, graph.dst)), members_of(truth)


def files(folder, *tables):
    paths = [path for table in tables for path in sorted((folder / table).iterdir())]
    return [path.read_bytes() for path in (*paths, folder / "communities.txt")]


@pytest.fixture
def night(tmp_path):
    return make_nights(tmp_path)


@pytest.fixture(scope="module")
def noisy():
    return generated(nodes=800, mu=0.4)[0]


@pytest.mark.parametrize(("nodes", "seed"), [(2000, 0), (2000, 1), (2000, 2), (20_000, 3)])
def test_95_percent_keep_their_id_when_1_percent_of_edges_change(night, nodes, seed):
    edges, _ = generated(nodes=nodes, seed=seed)
    before, after = by_id(night(edges)[0]), by_id(night(rewired(edges, seed))[0])
    kept = [len(old & after.get(id_, set())) > 0.7 * len(old) for id_, old in before.items()]
    assert np.mean(kept) >= 0.95


def test_a_warm_start_has_less_churn_and_is_as_accurate(night):
    edges, truth = generated(nodes=2000, mu=0.45)
    first, warm, cold = night(edges)[1], night(rewired(edges))[1], detect(rewired(edges))
    assert warm.run["warm_start"] and not cold.run["warm_start"]

    def onmi(found, other):
        return evaluate(found.communities, truth=other)["onmi"]

    assert 1 - onmi(warm, first) < 0.7 * (1 - onmi(cold, first))
    assert onmi(warm, truth) > onmi(cold, truth) - 0.02


def test_a_slow_split_and_a_birth_are_found(night):
    edges, truth = planted(size=40, inside=0.4)
    halves = [set(range(20)), set(range(20, 40))]
    across = (edges[:, 0] < 20) & (edges[:, 1] >= 20) & (edges[:, 1] < 40)
    lifetime = np.where(across, np.random.default_rng(0).integers(1, 9, len(edges)), 99)
    newcomer = clique(range(50, 300, 25))
    for day in range(9):
        _, result = night(np.concatenate((edges[lifetime > day], newcomer[: 6 * day + 1])))
    assert result.run["warm_start"] and result.run["communities"] == len(truth) + 2
    for wanted in (*halves, set(range(50, 300, 25))):
        assert min(len(wanted ^ set(found)) for found in result.communities) <= 2


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_every_kind_of_change_is_reported_and_no_id_returns(night, preset):
    earlier = [(0, 20), (100, 116), (200, 214), (300, 312), (400, 410), (410, 418), (500, 506)]
    present = [(0, 12), (12, 20), (100, 116), (200, 219), (300, 309), (400, 418), (600, 605)]
    night(cliques(*earlier), preset=preset)
    folder, result = night(cliques(*present), preset=preset)
    assert [tuple(row.values())[:7] for row in rows(folder, "changes")] == [
        ("grew", 2, 2, 19, 14, 14, 0),
        ("grew", 4, 4, 18, 10, 10, 1),
        ("stayed", 1, 1, 16, 16, 16, 2),
        ("shrank", 0, 0, 12, 20, 12, 3),
        ("shrank", 3, 3, 9, 12, 9, 4),
        ("split", 7, 0, 8, 20, 8, 5),
        ("born", 8, None, 5, None, 0, 6),
        ("merged", 4, 5, 18, 8, 8, 1),
        ("died", None, 6, None, 6, 0, None),
    ]
    assert list(result.run["changes"].values()) == [1, 2, 2, 1, 1, 1, 1]
    folder, result = night(cliques(*present[:-1]), preset=preset)
    assert 8 not in by_id(folder) and result.run["next_id"] == 9
    folder, _ = night(cliques(*present), preset=preset)
    assert by_id(folder)[9] == set(map(str, range(600, 605)))


def test_all_tables_use_the_lasting_ids(night):
    edges = generated(nodes=800)[0]  # it has a level below the reported one
    night(edges[(edges > 200).all(axis=1)])
    folder, result = night(edges)
    members, level = by_id(folder), result.run["level"]
    assert list(members) != sorted(members)
    lines = (folder / "communities.txt").read_text().splitlines()
    for row in rows(folder, "changes"):
        assert row["line"] is None or members[row["community"]] == set(lines[row["line"]].split())
    for row in rows(folder, "links"):
        ends = {str(row["src"]), str(row["dst"])}
        assert row["community"] is None or ends <= members[row["community"]]
    tree = {(row["level"], row["community"]): row for row in rows(folder, "hierarchy")}
    assert all(set(map(str, tree[level, id_]["members"])) == members[id_] for id_ in members)
    children = [row for row in tree.values() if row["level"] == level + 1]
    assert children and all(
        set(row["members"]) & set(tree[level, row["parent"]]["members"]) for row in children
    )


@pytest.mark.parametrize("options", [{}, {"tau": 0.3}, {"level": 0}, {"resolution": 1.5}], ids=str)
def test_an_unchanged_graph_changes_nothing(night, noisy, options):
    night(noisy, **options)
    before, _ = night(rewired(noisy), **options)
    after, result = night(rewired(noisy), **options)
    assert set(result.run["seconds"]) == {"read", "write"}
    assert result.run["changes"]["stayed"] == result.run["communities"]
    last, _ = night(rewired(noisy), **options)
    tables = ("memberships", "links", "hierarchy")
    assert files(before, *tables) == files(after, *tables) == files(last, *tables)


def test_names_that_become_text_are_the_same_nodes(night, noisy):
    before, _ = night(noisy)
    text = [(str(u), str(v)) for u, v in noisy.tolist()]
    after, result = night(text)
    assert isinstance(result.communities[0][0], str) and by_id(after) == by_id(before)
    assert by_id(night(noisy)[0]) == by_id(before)
    assert by_id(night([*text, ("5", "stranger")])[0]).keys() >= by_id(before).keys()


def test_a_change_of_weights_alone_is_noticed(night):
    def weighted(side):
        return [(u, v, 20.0 if side(u) == side(v) else 0.1) for u, v in clique(range(24))]

    night(weighted(lambda node: node < 12), weight_column="3")
    _, result = night(weighted(lambda node: node % 2), weight_column="3")
    assert as_sets(result.communities) == as_sets([range(0, 24, 2), range(1, 24, 2)])


@pytest.mark.parametrize("options", [{"preset": "paper"}, {"seed": 1}], ids=str)
def test_other_parameters_take_only_the_ids(night, noisy, options):
    night(noisy)
    _, result = night(noisy, **options)
    assert not result.run["warm_start"]
    assert result.communities == detect(noisy, **options).communities


def test_the_paper_preset_never_starts_warm(night, noisy):
    night(noisy, preset="paper")
    _, result = night(rewired(noisy), preset="paper")
    assert result.communities == detect(rewired(noisy), preset="paper").communities


def test_a_component_that_leaves_is_a_change(night):
    night(cliques((0, 9), (10, 18), (20, 27)))
    assert list(by_id(night(cliques((0, 9), (20, 27)))[0])) == [0, 2]


def test_a_result_without_communities_can_come_before_or_after(night):
    dense = planted(inside=0.9, outside=0.1)[0]
    communities = night(dense)[1].run["communities"]
    _, empty = night(dense, tau=0.99)
    assert empty.communities == [] and empty.run["changes"]["died"] == communities
    assert night(dense, tau=0.99)[1].communities == []
    assert night(dense[1:], tau=0.99)[1].communities == []
    assert min(by_id(night(dense)[0])) == communities


@pytest.mark.parametrize(
    ("stage", "share"), [("update", 0.01), ("write", 0.01), ("cluster", 0.2), ("write", 0.2)]
)
def test_an_interrupted_run_in_place_gives_the_same_bytes(
    night, noisy, monkeypatch, stage, share, caplog
):
    first, today = night(noisy)[0], rewired(noisy, share=share)
    whole, _ = night(today, time="2026-12-21")
    settings = {"output": first, "previous": first, "overwrite": True, "time": "2026-12-21"}
    caplog.set_level("INFO", log.name)

    def interrupt(record):
        if record.getMessage().startswith(f"{stage}: finished"):
            raise KeyboardInterrupt
        return True

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(log, "filters", [*log.filters, interrupt])
        detect(today, **settings)
    again = detect(today, **settings)
    assert bool(again.run["resumed"]) == bool(again.run["afresh"]) == (share > 0.1)
    assert findings(first) == findings(whole)


def test_the_summary_counts_the_changes(night, tmp_path, capsys):
    out = str(night(cliques((0, 6), (10, 15)))[0])
    path = write_edges(tmp_path / "edges.txt", cliques((0, 7), (20, 25)))
    flags = ["--output", out, "--previous", out, "--overwrite", "--engine", "local"]
    assert main(["detect", path, *flags]) == 0
    assert "  changes  1 grew, 1 born, 1 died\n" in capsys.readouterr().out
