"""The Gibbs moves against the formula that they implement."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from lbh_spark.graph.adjacency import Adjacency
from lbh_spark.graph.cover import Cover
from lbh_spark.inference.gibbs.moves import Parameters, resample_nodes
from lbh_spark.inference.gibbs.state import State
from lbh_spark.inference.gibbs.workspace import make_workspace
from tests.support import graph_of

EDGES = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (3, 4)]
HELD = {1: [0], 2: [0, 1], 3: [1], 4: [2]}
OTHERS = np.array([[9, 40, 12], [14, 60, 20], [6, 30, 9]], float)  # size, volume, links inside
PRIOR = np.log(np.r_[1, 0.6, 0.6, 1.2, np.ones(4)])
COHESION, BACKGROUND, MEMBERSHIPS, PENALTY = 0.6, 0.004, 30.0, 0.4


def log_probability(chosen, counts, neighbours):
    stake = sum(counts) / len(chosen)
    size, volume, links = OTHERS.T
    cohesion = (2 * links + 20 * COHESION) / (volume + 20)
    total = PRIOR[len(chosen)] - PENALTY * (len(chosen) - 1)
    for c in chosen:
        total += math.log(size[c] / MEMBERSHIPS) - links[c] * math.log(1 + stake / volume[c])
        total -= cohesion[c] * stake / 2
    for count, held in zip(counts, neighbours.values(), strict=True):
        shared = sum(cohesion[c] / (volume[c] + stake) for c in held if c in chosen)
        total += count * math.log(BACKGROUND + shared / len(chosen) / len(held))
    return total


@pytest.mark.parametrize("weights", [[], [2, 1, 0.5, 1, 0.5, 1]], ids=["plain", "weighted"])
@pytest.mark.parametrize("crowd", [0, 300], ids=["", "beside a hub"])
def test_a_node_visits_each_set_as_often_as_the_model_says(weights, crowd):
    adjacency = Adjacency.of(graph_of(EDGES, np.array(weights, np.float32)))
    held = HELD | {2: [0, 1, *range(3, 3 + crowd)]}
    pairs = np.array([(0, 0)] + [(node, c) for node, own in held.items() for c in own])
    cover, visits = Cover.from_pairs(5, *pairs.T), Counter()
    state = State.of(cover, np.zeros(1, np.float32), 1, np.zeros(5, np.int32))
    adjacency = adjacency._replace(neighbours=state.starts[adjacency.neighbours].astype(np.int32))
    prior, extra = np.tile(np.resize(PRIOR, 8 + crowd), (2, 1)), np.full(5, PENALTY)
    space = make_workspace(adjacency, state, prior.shape[1], 3 + crowd)
    for sweep in range(1, 20_001):
        own = state.to_cover(1)[0].communities
        statistics = np.resize(OTHERS, (3 + crowd, 3))
        statistics[own] *= 1 + adjacency.degrees[0] / len(own) / OTHERS[own, 1:2]
        statistics[own, 0] = OTHERS[own, 0] + 1
        model = Parameters(
            statistics, COHESION, 100.0, BACKGROUND, MEMBERSHIPS, prior, True, extra, 0, sweep
        )
        resample_nodes(
            np.zeros(1, int), adjacency, state, model, space, state, np.zeros(1, np.float32)
        )
        visits[tuple(state.to_cover(1)[0].communities)] += 1
    sets = [chosen for size in (1, 2, 3) for chosen in combinations(range(3), size)]
    odds = np.exp([log_probability(chosen, weights[:4] or [1] * 4, held) for chosen in sets])
    assert [visits[s] / 20_000 for s in sets] == pytest.approx(odds / odds.sum(), abs=0.015)
