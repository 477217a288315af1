import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom

from lbh_spark import Result, detect
from lbh_spark.graph.cover import Cover
from lbh_spark.interpretation import profiles
from lbh_spark.interpretation.attributes import Attributes, Categories, Quantities
from lbh_spark.interpretation.significance import hypergeometric_tails
from lbh_spark.runtime.local import LocalEngine
from tests.support import clique, planted

KINDS = ["red", "green", "blue", "grey"]


def described():
    """Four cliques of twelve. Each has a colour, but for its first node, and the last is old."""
    edges = [pair for first in range(0, 48, 12) for pair in clique(range(first, first + 12))]
    nodes = pd.DataFrame({"id": range(48), "name": [f"person {node}" for node in range(48)]})
    nodes["colour"] = [KINDS[node // 12] if node % 12 else "white" for node in range(48)]
    nodes["age"] = [20.5 + node % 12 + 40 * (node >= 36) for node in range(48)]
    return edges, nodes


@given(st.integers(2, 10**6), st.floats(0, 1), st.floats(0, 1), st.integers(1, 30))
def test_the_hypergeometric_tail_is_scipys(total, marked, drawn, excess):
    marked, drawn = (max(int(share * (total - 1)), 1) for share in (marked, drawn / 100))
    hits = min(marked * drawn // total + excess, marked, drawn)
    (tail,) = hypergeometric_tails(*np.array([[hits], [drawn], [marked]]), total)
    assert tail == pytest.approx(hypergeom.sf(hits - 1, total, marked, drawn), rel=1e-6)


def test_a_profile_has_share_lift_and_a_corrected_p_value():
    edges, nodes = described()
    result = detect(edges, nodes=nodes)
    table = result.to_pandas("profiles")
    red = table[table.value == "red"].squeeze()
    assert (red.community, red.column, red.nodes) == (0, "colour", 11)
    assert (red.share, red.lift) == pytest.approx((11 / 12, 4))
    tests = 4 * (5 + 1)
    assert red.p_value == pytest.approx(hypergeom.sf(10, 48, 11, 12) * tests, rel=1e-3)
    old = table[table.column == "age"].squeeze()
    assert (old.community, old["mean"], old.overall_mean) == (3, 66, 36)
    assert "white" not in set(table.value)
    titles = list(result.to_pandas("communities").title)
    assert titles[0] == "red: person 0, person 1, person 2"
    assert titles[3].startswith("grey, high age: ")


def test_a_whole_number_that_most_members_share_is_taken_for_a_code():
    edges, _ = described()
    result = detect(edges, nodes={node: {"floor": node // 12} for node in range(48)})
    assert [title.split(":")[0] for title in result.to_pandas("communities").title] == [
        f"floor {number}" for number in range(4)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_unrelated_attributes_give_no_profile_however_skewed(seed):
    rng, count = np.random.default_rng(seed), 40_000
    cover = Cover.from_pairs(count, np.arange(count), rng.zipf(1.3, count) % 3000).compact()
    holders = Cover.of_labels((rng.zipf(1.5, count) % 500).astype(np.int32))
    numbers = (rng.pareto(0.8, count), 1.0 * (rng.random(count) < 0.003), rng.normal(size=count))
    attributes = Attributes(
        None, (Categories("kind", None, holders),), tuple(Quantities("", own) for own in numbers)
    )
    assert len(profiles.find_profiles(cover, attributes, LocalEngine()).communities) == 0


def test_profiles_do_not_depend_on_how_the_work_is_cut(monkeypatch):
    edges, nodes = described()
    whole = detect(edges, nodes=nodes).to_pandas("profiles")
    monkeypatch.setattr(profiles, "_MEMBERSHIPS_IN_A_TASK", 10)
    pd.testing.assert_frame_equal(detect(edges, nodes=nodes).to_pandas("profiles"), whole)


def test_a_hub_is_in_the_title_of_one_community_at_most():
    edges = [*planted()[0].tolist(), *((999, node) for node in range(176))]
    result = detect(edges, overlap=2)
    communities = result.to_pandas("communities")
    assert sum(999 in own for own in communities.central) > 3
    assert sum(999 in own for own in communities.distinctive) <= 1


def test_a_two_sided_graph_is_named_by_the_side_that_has_names():
    ratings = [(user, film) for user in range(24) for film in range(24) if user // 8 == film // 8]
    films = pd.DataFrame({"film": range(24), "title": [f"Film {film}" for film in range(24)]})
    result = detect(pd.DataFrame(ratings, columns=["user", "film"]), bipartite=True, nodes=films)
    communities = result.to_pandas("communities")
    assert communities.title[0] == "Film 0, Film 1, Film 2"
    assert list(communities.distinctive[0]) == ["target:0", "target:1", "target:2"]


def test_nodes_never_change_the_communities_and_a_night_follows_a_new_table(tmp_path):
    edges, nodes = described()
    first = detect(edges, nodes=nodes, output=tmp_path / "first")
    assert first.communities == detect(edges).communities
    second = detect(edges, nodes=nodes.replace("red", "pink"), previous=tmp_path / "first")
    assert second.to_pandas("communities").title[0].startswith("pink: ")
    assert second.run["moves"] == {"joined": 0, "left": 0}
    assert "profiles" not in detect(edges, previous=Result.load(tmp_path / "first")).run["tables"]


def test_spark_writes_the_same_profiles_and_bridges(spark, tmp_path):
    edges, truth = planted(outside=0.01)
    nodes = pd.DataFrame([(n, KINDS[at % 4]) for at, own in enumerate(truth) for n in own])
    nodes.columns = ["id", "colour"]
    common = {"region_size": 100, "overlap": 0}
    detect(edges, nodes=nodes, output=tmp_path / "local", **common)
    frame = spark.createDataFrame(nodes)
    detect(edges, nodes=frame, spark=spark, output=tmp_path / "spark", **common)
    for name in ("nodes", "profiles", "bridges", "communities"):
        assert len(Result.load(tmp_path / "spark").to_pandas(name))
        for file in (tmp_path / "local" / name).iterdir():
            assert file.read_bytes() == (tmp_path / "spark" / name / file.name).read_bytes()
