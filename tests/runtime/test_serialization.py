import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.graph.cover import Cover
from lbh_spark.runtime.serialization import from_arrays, to_arrays


@given(st.lists(st.integers(-(2**31), 2**31 - 1)), st.floats(allow_nan=False))
def test_values_come_back_with_their_types_and_each_array_is_kept_once(numbers, figure):
    cover = Cover.of_labels(np.array(numbers, np.int32))
    arrays = to_arrays([cover, (cover.communities, None, np.float64(figure), np.True_)])
    found, (again, *rest) = from_arrays(arrays, [Cover])
    assert len(arrays) == 3 and again is found.communities and rest == [None, figure, True]
    assert again.tolist() == numbers and (found.offsets.dtype, again.dtype) == (np.int64, np.int32)
