import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cluster import DBSCAN
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors

from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.steps.clustering.dbscan import cluster_planes
from lbh_spark.steps.clustering.eps import find_knee, k_distances


def one_plane(points, eps, min_points=5):
    return cluster_planes(
        np.float32(points), np.array([0, len(points)]), np.array([eps]), min_points
    )


@given(st.integers(0, 999), st.sampled_from([2, 3]))
def test_black_holes_on_a_lattice_cluster_exactly_as_in_plain_dbscan(seed, dimensions):
    points = np.random.default_rng(seed).integers(0, 24 // dimensions, (150, dimensions))
    plain = DBSCAN(eps=1.2, min_samples=5).fit(points)
    found, core = one_plane(points, 1.2), plain.core_sample_indices_
    assert renumber(found[core]).tolist() == renumber(np.int32(plain.labels_[core])).tolist()
    assert ((found < 0) == (plain.labels_ < 0)).all()


def test_merging_into_black_holes_barely_changes_plain_dbscan():
    rng = np.random.default_rng(0)
    blobs = rng.uniform(-1, 1, (20, 2)).repeat(100, axis=0) + rng.normal(0, 0.01, (2000, 2))
    points = np.concatenate((blobs, rng.uniform(-1, 1, (200, 2))))
    plain = DBSCAN(eps=0.015, min_samples=5).fit_predict(points)
    assert adjusted_rand_score(plain, one_plane(points, 0.015)) > 0.99


def test_a_million_collapsed_points_need_no_quadratic_memory():
    points = np.repeat([[0, 0], [1, 1]], 500_000, axis=0)
    assert np.bincount(one_plane(points, 2e-4)).tolist() == [500_000, 500_000]


def test_planes_are_clustered_apart_each_with_its_own_eps():
    line = np.float32([[step, 0] for step in range(10)])
    labels = cluster_planes(np.tile(line, (3, 1)), np.arange(0, 31, 10), np.array([3, 0.5, 3]), 5)
    assert labels.tolist() == [0] * 10 + [-1] * 10 + [1] * 10


@given(st.integers(5, 300), st.sampled_from([2, 3]))
def test_k_distances_match_a_neighbour_search(count, dimensions):
    points = np.random.default_rng(count).normal(size=(count, dimensions)).astype(np.float32)
    expected = NearestNeighbors(n_neighbors=4).fit(points).kneighbors()[0][:, -1].clip(0.2)
    assert k_distances(points, 4, 0.2) == pytest.approx(np.sort(expected)[::-1], rel=1e-4)


def test_the_knee_is_where_the_curve_levels_off():
    assert find_knee(np.concatenate((np.linspace(9, 1, 10), np.linspace(0.99, 0.9, 90)))) == 1
