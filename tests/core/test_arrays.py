import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.core.arrays import accumulate, largest, offsets_of, widest


@given(st.lists(st.integers(0, 1000)))
def test_the_stand_ins_agree_with_numpy(sizes):
    sizes = np.array(sizes, np.int64)
    assert widest(offsets_of(sizes)) == sizes.max(initial=0)
    assert largest(sizes.astype(np.int32) - 500) == (sizes - 500).max(initial=0)
    running = sizes.copy()
    accumulate(running)
    assert running.tolist() == np.cumsum(sizes).tolist()
