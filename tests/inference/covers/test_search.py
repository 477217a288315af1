"""The moves of whole communities, each from a cover with just the fault that it mends."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import detect, evaluate
from lbh_spark.config import Config
from lbh_spark.graph.cover import Cover
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.inference.covers import search
from lbh_spark.inference.covers.moves import drop_communities, merge_and_split
from lbh_spark.inference.covers.search import Turn, take_turns
from lbh_spark.inference.gibbs.sampler import Sampler
from lbh_spark.inference.gibbs.state import State
from lbh_spark.inference.gibbs.votes import Votes
from lbh_spark.model.description_length import measure_savings
from lbh_spark.run import Run
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.progress import SilentProgress
from lbh_spark.stages.preparation import cut_on_driver
from tests.support import as_sets, cover_of, graph_of, heavy, members_of

COVERS = st.lists(st.sets(st.integers(0, 9), min_size=1), min_size=1, max_size=40).map(cover_of)


@cache
def graph():
    edges, truth = heavy()
    return Regions.whole(graph_of(edges.tolist()), LocalEngine()), truth


def drop_unsound(regions, cover):
    return drop_communities(cover, measure_savings(regions, [cover])[0])


def merge_or_split(regions, cover):
    return merge_and_split(regions, cover, 0)[0].compact()


def test_no_move_changes_the_planted_cover():
    regions, truth = graph()
    cover = cover_of(truth)
    for moved in (
        merge_or_split(regions, cover),
        drop_unsound(regions, cover),
    ):
        assert members_of(moved) == truth


def test_two_parts_of_one_community_merge():
    regions, (first, *rest) = graph()
    found = merge_or_split(regions, cover_of([first[:-6], first[6:], *rest]))
    assert as_sets(members_of(found)) == as_sets([first, *rest])


def test_a_union_of_two_communities_splits():
    regions, (first, second, *rest) = graph()
    found = members_of(merge_or_split(regions, cover_of([{*first, *second}, *rest])))
    assert found[1:-1] == rest
    for planted in map(set, (first, second)):
        halves = map(set, (found[0], found[-1]))
        assert max(len(planted & half) / len(planted | half) for half in halves) > 0.85


def test_small_communities_all_leave_a_large_one_in_one_move_across_regions():
    random = np.random.default_rng(0)
    cliques = np.arange(600, 660).reshape(5, -1).tolist()
    edges = [pair for clique in cliques for pair in combinations(clique, 2)]
    edges += [(clique[0], at) for at, clique in enumerate(cliques)]
    edges += [*random.integers(600, size=(4000, 2)), *random.integers(660, 1500, size=(6000, 2))]
    run = Run(Config(region_size=1000), LocalEngine(), SilentProgress())
    regions = cut_on_driver(graph_of([(int(u), int(v)) for u, v in edges if u != v]), run)
    cover = cover_of([range(660), range(660, 1500)]).select_nodes(regions.order)
    found = members_of(merge_or_split(regions, cover).select_nodes(regions.places))
    assert regions.count > 8
    assert as_sets(found) == as_sets([range(600), range(660, 1500), *cliques])


def test_a_community_of_unlinked_nodes_is_dropped():
    regions, truth = graph()
    assert members_of(drop_unsound(regions, cover_of([*truth, range(0, 800, 40)]))) == truth


def test_missing_communities_are_born():
    regions, truth = graph()
    sampler = Sampler(regions, True, 0).without_penalty()
    *_, (cover, _) = take_turns(sampler, cover_of(truth[20:]))
    assert cover.community_count == len(truth)
    assert evaluate(members_of(sampler.fit(cover)), truth=truth)["onmi"] > 0.98


def test_a_search_with_no_seeds_makes_its_own():
    regions, truth = graph()
    none = cover_of(truth).keep(np.zeros(sum(map(len, truth)), bool))
    *_, (cover, _) = take_turns(Sampler(regions, True, 0), none)
    assert evaluate(members_of(cover), truth=truth)["onmi"] > 0.9


def test_a_search_in_which_no_seed_forms_ends_at_once():
    regions = Regions.whole(graph_of([(node, node + 1) for node in range(50)]), LocalEngine())
    none = Cover.of_labels(np.zeros(51, np.int32)).keep(np.zeros(51, bool))
    ((cover, saved),) = take_turns(Sampler(regions, True, 0), none)
    assert cover.community_count == 0 and saved == -np.inf


@pytest.mark.parametrize(
    ("savings", "turns"),
    [
        ([1.0, 2.0, 2.1, 2.11, 2.111], 3),  # the next gain would be 0.01
        ([1.0, 1.1, 1.3, 1.6, 1.61, 1.611], 5),  # gains that grow are not cut short
        ([1.0, 0.9, 2.0], 2),
    ],
)
def test_a_large_search_ends_when_it_expects_little_gain(monkeypatch, savings, turns):
    regions, truth = graph()
    monkeypatch.setattr("lbh_spark.inference.effort._USUAL", 1)
    monkeypatch.setattr(search, "take_turn", lambda _, cover, at: Turn(cover, savings[at - 1]))
    assert len(list(take_turns(Sampler(regions, True, 0), cover_of(truth)))) == turns


def test_refits_find_every_membership_from_one_each():
    regions, truth = graph()
    whole = cover_of(truth)
    start = whole.keep_strongest(np.random.default_rng(0).random(len(whole.communities)))
    found = Sampler(regions, True, 0).refit(start, 4)
    assert evaluate(members_of(found), truth=truth)["onmi"] > 0.9


def test_the_cover_is_found_across_small_regions():
    edges, truth = heavy(memberships=4)
    found = detect(edges, region_size=len(edges) // 16 + 1)
    assert evaluate(found.communities, truth=truth)["onmi"] > 0.97


def test_a_cover_has_coarser_levels_only_if_its_communities_form_groups():
    assert len(detect(heavy(memberships=4)[0]).run["levels"]) == 1
    parts = [heavy(memberships=4, seed=seed)[0] + 800 * seed for seed in range(3)]
    between = np.random.default_rng(0).integers(2400, size=(3000, 2))
    found = detect(np.concatenate([*parts, between]))
    groups = np.arange(2400).reshape(3, -1).tolist()
    top = found.to_pandas("hierarchy").query("level == 0")["members"]
    assert evaluate(list(map(list, top)), truth=groups)["onmi"] > 0.9


def test_the_planted_cover_is_not_charged_for_clumping():
    edges, truth = heavy(memberships=5)
    sampler = Sampler(Regions.whole(graph_of(edges.tolist()), LocalEngine()), True, 0)
    assert sampler.measure_clump_size(cover_of(truth)) < 1.1
    assert evaluate(members_of(sampler.fit(cover_of(truth))), truth=truth)["onmi"] > 0.98


@given(COVERS, st.integers(0, 10))
def test_rows_give_back_their_cover(cover, moving):
    moving = min(moving, cover.node_count)
    inside = np.arange(cover.offsets[moving], dtype=np.float32)
    rows = State.of(cover, inside, moving, np.zeros(cover.node_count, np.int32))
    listed, values = rows.to_cover(cover.node_count)
    assert (
        members_of(listed) == members_of(cover)
        and (rows.capacities(moving) > rows.counts(moving)).all()
    )
    assert values[: len(inside)].tolist() == inside.tolist()


@given(st.lists(COVERS, min_size=1, max_size=5))
def test_votes_count_every_membership(covers):
    covers = [Cover.from_pairs(10, cover.nodes, cover.communities) for cover in covers]
    votes = Votes(10, np.arange(40, dtype=np.int32))
    for cover in covers:
        votes.add(cover)
    expected = [sum(key in other.keys for other in covers) for key in covers[0].keys]
    assert votes.count(covers[0]).tolist() == expected
    assert set(np.diff(votes.find_consensus(1).offsets)) <= {0, 1}
