import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.steps.layout.descent import balance_leaves


@given(st.lists(st.integers(0, 10**10), min_size=1), st.integers(1, 10**9), st.integers(1, 10**8))
def test_every_leaf_goes_to_one_task(tie_counts, points, leaves):
    bounds = balance_leaves(np.array(tie_counts, float), points, leaves)
    assert (len(bounds), bounds[0], bounds[-1]) == (len(tie_counts) + 1, 0, leaves)
    assert (np.diff(bounds) >= 0).all()


def test_a_block_with_more_ties_repels_fewer_leaves():
    heavy, middling, light = np.diff(balance_leaves(np.array([9000.0, 600, 300]), 1000, 100))
    assert heavy == 0 < middling < light
