import math

import numpy as np
import pytest

from lbh_spark.evaluation.measures.tendency import hopkins, layout_measures


@pytest.mark.parametrize("dimensions", [2, 3])
def test_uniform_points_give_a_half_and_clusters_nearly_zero(dimensions):
    rng = np.random.default_rng(7)
    uniform = rng.random((5000, dimensions))
    clustered = uniform[rng.integers(10, size=5000)] + rng.normal(0, 1e-3, uniform.shape)
    assert hopkins(uniform, seed=0) == pytest.approx(0.5, abs=0.03)
    assert hopkins(clustered, seed=0) < 0.01


def test_the_seed_fixes_the_sample():
    points = np.random.default_rng(7).random((200, 2))
    assert hopkins(points, 1) == hopkins(points, 1) != hopkins(points, 2)


@pytest.mark.parametrize("count", [1, 5])
def test_points_in_one_place_have_no_tendency(count):
    assert math.isnan(hopkins(np.ones((count, 2)), 0))


def test_the_gap_between_components_is_not_clustering():
    path = np.column_stack([np.arange(2000), np.arange(1, 2001)])
    ends = np.vstack([[[2001, 2002]], path]).astype(np.int32)
    positions = np.vstack([[[100, 100]], np.random.default_rng(7).random((2000, 2))])
    assert layout_measures(ends, positions, 0)["hopkins"] == pytest.approx(0.5, abs=0.05)
