import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.runtime.kernels.intrinsics import quick_exp, quick_log


@given(st.floats(1e-300, 1e300))
def test_quick_log_is_as_close_as_it_says(value):
    assert quick_log(value) == pytest.approx(math.log(value), abs=2e-5)


@given(st.floats(-700, 700))
def test_quick_exp_is_as_close_as_it_says(value):
    assert quick_exp(value) == pytest.approx(math.exp(value), rel=1e-4, abs=0)


def test_quick_exp_of_minus_infinity_is_next_to_nothing():
    assert 0 <= quick_exp(-math.inf) < 1e-300
