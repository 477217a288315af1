import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.steps.layout.forces import attraction, build_power_table, repulsion
from lbh_spark.steps.layout.quadtree import build_forest
from lbh_spark.steps.layout.space import SOFTENING, axes_of
from lbh_spark.steps.linkspace.ties import Rows


def barnes_hut(positions, mass, theta, r=-1.0, planes=None):
    planes = np.array(planes or [0, len(mass)])
    forest, order = build_forest(positions, mass, planes)
    table = build_power_table((r - 1) / 2)[: 0 if r == -1 else None]
    pushes = np.empty_like(positions)
    pushes[order] = repulsion(forest, 0, len(forest.leaves), theta, table, axes_of(positions))
    return pushes


def all_pairs(positions, mass, r=-1.0):
    gaps = positions[:, None].astype(float) - positions[None]
    squares = (gaps**2).sum(axis=2) + SOFTENING**2
    return (gaps * (mass * squares ** ((r - 1) / 2))[..., None]).sum(axis=1)


def cloud(count, dimensions, seed):
    rng = np.random.default_rng(seed)
    centres = rng.normal(size=(12, dimensions))
    positions = centres[rng.integers(12, size=count)] + rng.normal(0, 0.1, (count, dimensions))
    return positions.astype(np.float32), rng.uniform(0.5, 2, count).astype(np.float32)


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@given(st.integers(2, 400), st.sampled_from([2, 3]), st.integers(0, 99))
def test_theta_zero_gives_all_pairs_forces(count, dimensions, seed):
    positions, mass = cloud(count, dimensions, seed)
    assert relative_error(barnes_hut(positions, mass, 0.0), all_pairs(positions, mass)) < 1e-4


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("theta", "tolerance"), [(0.5, 0.01), (1.0, 0.04)])
def test_barnes_hut_is_close_to_all_pairs(dimensions, theta, tolerance):
    positions, mass = cloud(2000, dimensions, 0)
    error = relative_error(barnes_hut(positions, mass, theta), all_pairs(positions, mass))
    assert 1e-5 < error < tolerance


def test_planes_do_not_feel_each_other():
    positions, mass = cloud(300, 2, 1)
    expected = [all_pairs(positions[plane], mass[plane]) for plane in (slice(100), slice(100, 300))]
    found = barnes_hut(positions, mass, 0.0, planes=[0, 100, 300])
    assert relative_error(found, np.concatenate(expected)) < 1e-4


def test_coincident_points_make_a_finite_tree_and_act_as_one_body():
    positions = np.repeat(np.float32([[0, 0], [1, 0]]), 5000, axis=0)
    pushes = barnes_hut(positions, np.ones(10_000, np.float32), 1.0)
    assert pushes[[0, -1]] == pytest.approx(np.array([[-5000, 0], [5000, 0]]), rel=1e-3)


@pytest.mark.parametrize("dimensions", [2, 3, 5])
@pytest.mark.parametrize(("a", "r"), [(-0.95, -1.0), (0.0, -1.0), (1.0, -2.0)])
def test_forces_are_the_downhill_gradient_of_the_energy(a, r, dimensions):
    count = 40
    positions, mass = cloud(count, dimensions, 2)
    rng = np.random.default_rng(0)
    weights = np.triu(rng.random((count, count)) * (rng.random((count, count)) < 0.3), 1)
    weights += weights.T

    def equation_3(points):
        upper = np.triu_indices(count, 1)
        d = np.sqrt(((points[:, None] - points[None]) ** 2).sum(axis=2) + SOFTENING**2)[upper]
        apart = np.log(d) if r == -1 else d ** (r + 1) / (r + 1)
        return weights[upper] @ d ** (a + 1) / (a + 1) - np.outer(mass, mass)[upper] @ apart

    nudges = 1e-6 * np.eye(positions.size).reshape(-1, *positions.shape)
    slope = [(equation_3(positions + n) - equation_3(positions - n)) / 2e-6 for n in nudges]
    offsets = np.append(0, np.cumsum((weights > 0).sum(axis=1)))
    rows = Rows(0, 0, offsets, np.int32(weights.nonzero()[1]), np.float32(weights[weights > 0]))
    pulls = attraction(rows, positions, build_power_table((a - 1) / 2), axes_of(positions))
    pushes = mass[:, None] * barnes_hut(positions, mass, 0.0, r)
    # Each force is checked against what the other leaves, so the larger cannot hide the smaller.
    downhill = -np.reshape(slope, positions.shape)
    exact_pushes = mass[:, None] * all_pairs(positions, mass, r)
    assert relative_error(pulls[:, :dimensions], downhill - exact_pushes) < 0.004
    assert relative_error(pushes, downhill - pulls[:, :dimensions]) < 0.004
