from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.inference.effort import effort_for


@given(st.integers(10, 10**10))
def test_a_few_more_links_change_no_part_of_the_effort_by_more_than_a_step(links):
    before, after = effort_for(links), effort_for(links + 1 + links // 1000)
    assert all(abs(one - other) <= 1 for one, other in zip(before, after, strict=True))
    assert after.votes <= before.votes and 0 <= after.octaves - before.octaves < 0.01
