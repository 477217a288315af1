import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.cover import Cover

SETS = st.frozensets(st.integers(0, 2))


def to_cover(sets):
    pairs = np.array([(node, own) for node, held in enumerate(sets) for own in held], int)
    return Cover.from_pairs(len(sets), *pairs.reshape(-1, 2).T)


@given(st.lists(st.tuples(SETS, SETS), max_size=12))
def test_exactly_the_nodes_whose_communities_differ_are_marked(rows):
    one, other = (to_cover([row[at] for row in rows]) for at in (0, 1))
    assert one.mark_different(other).tolist() == [first != second for first, second in rows]
