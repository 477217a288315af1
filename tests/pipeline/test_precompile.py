"""A helper that fails is passed over in silence, so its parts are tried here."""

import gc

import pytest

from lbh_spark.pipeline import precompile


@pytest.mark.parametrize("part", [*precompile._PARTS, "large"])
def test_a_part_runs_alone_and_gives_the_collector_back(part):
    precompile._compile([part])
    assert gc.isenabled()
