from collections import Counter

import numpy as np
import pytest

from lbh_spark.core.progress import Progress
from lbh_spark.core.threads import LocalEngine
from lbh_spark.layout.arranging import arranged
from lbh_spark.layout.coarsening import Level, contract, group, survey
from lbh_spark.layout.descent import Descent, Model
from lbh_spark.layout.embedding import embed
from lbh_spark.layout.motion import scattered
from lbh_spark.linkspace.sampling import Sampling
from lbh_spark.linkspace.transform import link_space
from tests.support import graph_of, planted, tie_weights

MODEL = Model(-0.95, -1.0, 1.0, 2, 20, 0)


@pytest.fixture
def level():
    ties = link_space(graph_of(planted()[0]), Sampling(5.0, 1.0, 0), LocalEngine(1, 3))
    return Level(ties, survey(ties, 0).degrees, np.array([0, ties.point_count]))


def test_contraction_adds_up_the_weights_between_groups(level):
    found = survey(level.ties, 6)
    groups = group(found.strongest, level.mass, level.planes, 8)
    assert 4 < np.bincount(groups).mean() <= np.bincount(groups).max() <= 8
    expected = Counter()
    for (one, other), weight in tie_weights(level.ties).items():
        if groups[one] != groups[other]:
            expected[groups[one], groups[other]] += weight
    coarse = contract(level, groups, found.tie_count)
    assert tie_weights(coarse.ties) == pytest.approx(dict(expected), rel=1e-5)
    assert coarse.mass.sum() == pytest.approx(level.mass.sum())


def test_steps_lower_the_energy(level):
    start = scattered(np.zeros((len(level.mass), 2), np.float32), 2.0, 0)
    descent = Descent(level, start, MODEL, 0.5)
    energies = [descent.step(0.0, measure=True) for _ in range(41)][::10]
    assert energies == sorted(energies, reverse=True)
    assert energies[-1] < energies[0] - 0.5


@pytest.mark.parametrize(("max_steps", "fewest", "most"), [(3, 3, 3), (1000, 9, 60)])
def test_layout_stops_at_the_limit_or_when_energy_stops_falling(level, max_steps, fewest, most):
    class Recorder(Progress):
        def update(self, detail):
            updates.append(detail)

    updates = []
    embed(level.ties, level.planes, MODEL._replace(max_steps=max_steps), 0, Recorder())
    assert fewest <= sum(u.startswith(f"{len(level.mass):,} points") for u in updates) <= most


def test_arranged_planes_do_not_overlap():
    plane_of = np.repeat(np.arange(30, dtype=np.int32), np.arange(30) % 7 * 20 + 2)
    drawn = np.random.default_rng(0).normal(size=(len(plane_of), 2)).astype(np.float32)
    positions = arranged(drawn, plane_of)
    low, high = (
        np.array([end(positions[plane_of == plane], axis=0) for plane in range(30)])
        for end in (np.min, np.max)
    )
    overlapping = ((low[:, None] <= high[None]) & (low[None] <= high[:, None])).all(axis=2)
    assert overlapping.sum() == 30
