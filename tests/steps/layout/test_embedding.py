from collections import Counter

import numpy as np
import pytest

from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.progress import Progress
from lbh_spark.steps.layout.coarsening import (
    LayoutGraph,
    contract_groups,
    group_points,
    summarise_ties,
)
from lbh_spark.steps.layout.descent import Descent, EnergyModel
from lbh_spark.steps.layout.embedding import embed_points
from lbh_spark.steps.layout.motion import jitter_points
from lbh_spark.steps.layout.planes import arrange_planes
from lbh_spark.steps.linkspace.sampling import Sampling
from lbh_spark.steps.linkspace.transform import build_link_space
from tests.support import graph_of, planted, tie_weights

MODEL = EnergyModel(-0.95, -1.0, 1.0, 2, 20, 0)


@pytest.fixture
def layout_graph():
    ties = build_link_space(graph_of(planted()[0]), Sampling(5.0, 1.0, 0), LocalEngine(1, 3))
    return LayoutGraph(ties, summarise_ties(ties, 0).degrees, np.array([0, ties.point_count]))


def test_contraction_adds_up_the_weights_between_groups(layout_graph):
    summary = summarise_ties(layout_graph.ties, 6)
    groups = group_points(summary.strongest, layout_graph.mass, layout_graph.planes, 8)
    assert 4 < np.bincount(groups).mean() <= np.bincount(groups).max() <= 8
    expected = Counter()
    for (one, other), weight in tie_weights(layout_graph.ties).items():
        if groups[one] != groups[other]:
            expected[groups[one], groups[other]] += weight
    coarse = contract_groups(layout_graph, groups, summary.tie_count)
    assert tie_weights(coarse.ties) == pytest.approx(dict(expected), rel=1e-5)
    assert coarse.mass.sum() == pytest.approx(layout_graph.mass.sum())


def test_steps_lower_the_energy(layout_graph):
    start = jitter_points(np.zeros((len(layout_graph.mass), 2), np.float32), 2.0, 0)
    descent = Descent(layout_graph, start, MODEL, 0.5)
    energies = [descent.step(0.0, measure=True) for _ in range(41)][::10]
    assert energies == sorted(energies, reverse=True)
    assert energies[-1] < energies[0] - 0.5


@pytest.mark.parametrize(("max_steps", "fewest", "most"), [(3, 3, 3), (1000, 9, 60)])
def test_layout_stops_at_the_limit_or_when_energy_stops_falling(
    layout_graph, max_steps, fewest, most
):
    class Recorder(Progress):
        def update(self, detail):
            updates.append(detail)

    updates = []
    embed_points(
        layout_graph.ties, layout_graph.planes, MODEL._replace(max_steps=max_steps), 0, Recorder()
    )
    assert (
        fewest <= sum(u.startswith(f"{len(layout_graph.mass):,} points") for u in updates) <= most
    )


def test_arranged_planes_do_not_overlap():
    plane_of = np.repeat(np.arange(30, dtype=np.int32), np.arange(30) % 7 * 20 + 2)
    drawn = np.random.default_rng(0).normal(size=(len(plane_of), 2)).astype(np.float32)
    positions = arrange_planes(drawn, plane_of)
    low, high = (
        np.array([end(positions[plane_of == plane], axis=0) for plane in range(30)])
        for end in (np.min, np.max)
    )
    overlapping = ((low[:, None] <= high[None]) & (low[None] <= high[:, None])).all(axis=2)
    assert overlapping.sum() == 30
