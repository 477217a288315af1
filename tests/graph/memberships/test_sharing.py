"""The kernel that lists shared communities, against sets."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.cover import Cover
from lbh_spark.graph.memberships.sharing import list_shared, list_shared_once
from lbh_spark.graph.regions.regions import Regions
from lbh_spark.runtime.local import LocalEngine
from tests.support import clique, graph_of

# Some of these fall in one place of the kernel's table, and a long list is searched.
COMMUNITIES = st.sets(st.sampled_from([*range(20), 4096, 4097, 8192]))


@given(st.lists(COMMUNITIES, min_size=6, max_size=6))
def test_each_link_is_listed_in_each_community_that_holds_both_its_ends(held):
    (region,) = Regions.whole(graph_of(clique(range(6))), LocalEngine()).blocks
    pairs = [(node, community) for node, own in enumerate(held) for community in own]
    cover = Cover.from_pairs(6, *np.array(pairs, np.int32).reshape(-1, 2).T)
    expected = [(a, b, c) for a in range(6) for b in range(6) for c in sorted(held[a] & held[b])]

    def describe(shared):
        links, near, far = shared
        assert (region.adjacency.neighbours[links] == cover.nodes[far]).all()
        assert (cover.communities[near] == cover.communities[far]).all()
        return list(zip(cover.nodes[near], cover.nodes[far], cover.communities[far], strict=True))

    assert describe(list_shared(region, cover)) == [row for row in expected if row[0] != row[1]]
    assert describe(list_shared_once(region, cover)) == [row for row in expected if row[0] > row[1]]
