import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.lineage import find_overlaps, trace_lineage

covers = st.lists(st.frozensets(st.integers(0, 11), min_size=2), max_size=6, unique=True)


def cover_of(communities, node_count=12):
    pairs = [(node, c) for c, members in enumerate(communities) for node in members]
    return Cover.from_pairs(node_count, *np.array(pairs, int).reshape(-1, 2).T)


def traced(earlier, present):
    return trace_lineage(earlier, present, earlier.sizes, present.sizes)


@given(covers, covers)
def test_pairing_agrees_with_a_slow_greedy_one(earlier, present):
    ranked = sorted(
        (-len(old & new) / len(old | new), -len(old & new), i, j)
        for i, old in enumerate(earlier)
        for j, new in enumerate(present)
    )
    expected = {}
    for jaccard, shared, i, j in ranked:
        if -jaccard >= 0.3 and -shared >= 2 and j not in expected and i not in expected.values():
            expected[j] = i
    found = traced(cover_of(earlier), cover_of(present))
    assert {j: found.sources.community[j] for j in np.flatnonzero(found.continued)} == expected
    assert set(np.flatnonzero(~found.ended)) == set(expected.values())


@pytest.mark.parametrize("crowded", [0, 2])
@given(communities=covers)
def test_crowded_nodes_are_still_counted(crowded, communities):
    cover = cover_of(communities)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lbh_spark.graph.memberships.lineage._CROWDED", crowded)
        pairs = find_overlaps(cover, cover)
        assert traced(cover, cover).sources.community.tolist() == list(range(len(communities)))
    for old, new, shared, _ in zip(*pairs, strict=True):
        assert shared == len(communities[old] & communities[new])


def test_100_000_communities_around_one_hub_make_few_pairs():
    count = 100_000
    communities = np.arange(count).repeat(3)
    nodes = np.column_stack((np.arange(2 * count).reshape(-1, 2) + 1, np.zeros(count, int)))
    earlier = Cover.from_pairs(2 * count + 1, nodes.ravel(), communities)
    order = np.random.default_rng(0).permutation(count)
    present = earlier.relabel(order)
    assert len(find_overlaps(earlier, present).shared) == count
    assert (traced(earlier, present).sources.community[order] == np.arange(count)).all()
