"""The Gibbs moves against the formula that they implement."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from lbh_spark.core.cover import Cover
from lbh_spark.core.region import Evidence
from lbh_spark.search.gibbs import Parameters, resample
from lbh_spark.search.rows import ROW_WIDTH, rows_of
from tests.support import graph_of

EDGES = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (3, 4)]
HELD = {1: [0], 2: [0, 1], 3: [1], 4: [2]}
OTHERS = np.array([[9, 40, 12], [14, 60, 20], [6, 30, 9]], float)  # size, volume, links inside
PRIOR = np.log(np.r_[1, 0.6, 0.6, 1.2, np.ones(ROW_WIDTH - 4)])
COHESION, BACKGROUND, MEMBERSHIPS, SURCHARGE = 0.6, 0.004, 30.0, 0.4


def log_probability(chosen, counts):
    stake = sum(counts) / len(chosen)
    size, volume, links = OTHERS.T
    cohesion = (2 * links + 20 * COHESION) / (volume + 20)
    total = PRIOR[len(chosen)] - SURCHARGE * (len(chosen) - 1)
    for c in chosen:
        total += math.log(size[c] / MEMBERSHIPS) - links[c] * math.log(1 + stake / volume[c])
        total -= cohesion[c] * stake / 2
    for count, held in zip(counts, HELD.values(), strict=True):
        shared = sum(cohesion[c] / (volume[c] + stake) for c in held if c in chosen)
        total += count * math.log(BACKGROUND + shared / len(chosen) / len(held))
    return total


@pytest.mark.parametrize("weights", [[], [2, 1, 0.5, 1, 0.5, 1]], ids=["plain", "weighted"])
def test_a_node_visits_each_set_as_often_as_the_model_says(weights):
    evidence = Evidence.of(graph_of(EDGES, np.array(weights, np.float32)))
    pairs = np.array([(0, 0)] + [(node, c) for node, held in HELD.items() for c in held])
    rows, visits = rows_of(Cover.from_pairs(5, *pairs.T)), Counter()
    extra = np.full(5, SURCHARGE)
    for sweep in range(20_000):
        own = rows[0, 1 : rows[0, 0] + 1]
        tallies = OTHERS.copy()
        tallies[own] *= 1 + evidence.degrees[0] / len(own) / OTHERS[own, 1:2]
        tallies[own, 0] = OTHERS[own, 0] + 1
        model = Parameters(tallies, COHESION, BACKGROUND, MEMBERSHIPS, PRIOR, ROW_WIDTH - 1, extra)
        rows[0] = resample(np.zeros(1, np.int32), evidence, rows, model, 2, 0, sweep)[0][0]
        visits[tuple(sorted(rows[0, 1 : rows[0, 0] + 1]))] += 1
    sets = [chosen for size in (1, 2, 3) for chosen in combinations(range(3), size)]
    odds = np.exp([log_probability(chosen, weights[:4] or [1] * 4) for chosen in sets])
    assert [visits[s] / 20_000 for s in sets] == pytest.approx(odds / odds.sum(), abs=0.015)
