import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.runtime.kernels.arrays import accumulate, longest_segment, max_or_zero, offsets_of


@given(st.lists(st.integers(0, 1000)))
def test_the_replacements_for_numpy_functions_agree_with_them(sizes):
    sizes = np.array(sizes, np.int64)
    assert longest_segment(offsets_of(sizes)) == sizes.max(initial=0)
    assert max_or_zero(sizes.astype(np.int32) - 500) == (sizes - 500).max(initial=0)
    running = sizes.copy()
    accumulate(running)
    assert running.tolist() == np.cumsum(sizes).tolist()
