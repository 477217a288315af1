"""The moves of whole communities, each from a cover with just the fault that it mends."""

from functools import cache

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark import evaluate
from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Regions
from lbh_spark.core.threads import LocalEngine
from lbh_spark.search.covers import turns_from
from lbh_spark.search.reshaping import dropped, merged, split
from lbh_spark.search.rows import Rows
from lbh_spark.search.sampler import Sampler
from lbh_spark.search.vote import Poll
from tests.support import as_sets, cover_of, graph_of, heavy, members_of

COVERS = st.lists(st.sets(st.integers(0, 9), min_size=1), min_size=1, max_size=40).map(cover_of)


@cache
def graph():
    edges, truth = heavy()
    return Regions.whole(graph_of(edges.tolist()), LocalEngine()), truth


def test_no_move_changes_the_planted_cover():
    regions, truth = graph()
    cover = cover_of(truth)
    for moved in (merged(regions, cover), split(regions, cover, 0), dropped(regions, cover)):
        assert members_of(moved) == truth


def test_two_parts_of_one_community_merge():
    regions, (first, *rest) = graph()
    found = merged(regions, cover_of([first[:-6], first[6:], *rest]))
    assert as_sets(members_of(found)) == as_sets([first, *rest])


def test_a_union_of_two_communities_splits():
    regions, (first, second, *rest) = graph()
    found = members_of(split(regions, cover_of([{*first, *second}, *rest]), 0))
    assert found[2:] == rest
    for planted in map(set, (first, second)):
        assert max(len(planted & set(half)) / len(planted | set(half)) for half in found[:2]) > 0.85


def test_a_community_of_strangers_is_dropped():
    regions, truth = graph()
    assert members_of(dropped(regions, cover_of([*truth, range(0, 800, 40)]))) == truth


def test_missing_communities_are_founded():
    regions, truth = graph()
    *_, (cover, _) = turns_from(cover_of(truth[20:]), Sampler(regions, True, 0))
    assert evaluate(members_of(cover), truth=truth)["onmi"] > 0.98


def test_the_planted_cover_is_not_charged_for_clumping():
    edges, truth = heavy(memberships=5)
    sampler = Sampler(Regions.whole(graph_of(edges.tolist()), LocalEngine()), True, 0)
    assert sampler.clump_size(cover_of(truth)) < 1.1
    assert evaluate(members_of(sampler.elected(cover_of(truth))), truth=truth)["onmi"] > 0.98


@given(COVERS, st.integers(0, 10))
def test_rows_give_back_their_cover(cover, moving):
    moving = min(moving, cover.node_count)
    inside = np.arange(cover.offsets[moving], dtype=np.float32)
    rows = Rows.of(cover, inside, moving, np.zeros(cover.node_count, np.int32))
    listed, values = rows.listed(cover.node_count)
    assert members_of(listed) == members_of(cover) and (rows.room(moving) > rows.held(moving)).all()
    assert values[: len(inside)].tolist() == inside.tolist()


@given(st.lists(COVERS, min_size=1, max_size=5))
def test_a_poll_counts_every_membership(covers):
    covers = [Cover.from_pairs(10, cover.nodes, cover.communities) for cover in covers]
    poll = Poll(10, np.arange(40, dtype=np.int32))
    for cover in covers:
        poll.count(cover)
    expected = [sum(key in other.keys for other in covers) for key in covers[0].keys]
    assert poll.votes_for(covers[0]).tolist() == expected
    assert set(np.diff(poll.elected(1).offsets)) <= {0, 1}
