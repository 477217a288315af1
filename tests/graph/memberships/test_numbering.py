import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.memberships.numbering import canonical_numbers
from tests.support import cover_of


@given(st.lists(st.sets(st.integers(0, 5), min_size=1), min_size=1), st.permutations(range(6)))
def test_communities_go_by_size_and_then_by_the_names_of_their_members(communities, names):
    cover = cover_of(communities)
    keys = [(-len(own), sorted(names[node] for node in own)) for own in communities]
    ranked = [key for at, key in enumerate(sorted(keys)) if key not in sorted(keys)[:at]]
    numbers = canonical_numbers(cover, len(keys), 2, np.array(names[: cover.node_count], np.int32))
    assert numbers.tolist() == [ranked.index(key) if key[0] < -1 else -1 for key in keys]
