"""Weights help where they say something, and cost nothing where they do not."""

import numpy as np
import pandas as pd
import pytest

from lbh_spark import detect, evaluate
from tests.support import as_sets, clique, planted

GROUPS = np.arange(120).reshape(6, 20).tolist()


def weighted(edges, weights):
    table = pd.DataFrame(edges, columns=["src", "dst"]).assign(weight=weights)
    return detect(table, weight_column="weight")


def structureless(density):
    """Random edges, and which of them lie inside one of GROUPS."""
    pairs = np.array(clique(range(120)))
    edges = pairs[np.random.default_rng(1).random(len(pairs)) < density]
    return edges, edges[:, 0] // 20 == edges[:, 1] // 20


KINDS = {
    "counts": (0.5, lambda rng, inside: 1 + rng.poisson(np.where(inside, 8, 1))),
    "similarities": (0.5, lambda rng, inside: rng.beta(np.where(inside, 8, 2), 4)),
    "correlations": (1, lambda rng, inside: rng.normal(0.3 + 0.3 * inside, 0.07)),
    "amounts": (0.5, lambda rng, inside: 10 ** rng.uniform(3 * inside, 3.5 + 2.5 * inside)),
    "two values": (1, lambda rng, inside: np.where(inside, 9, 0.2)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_weights_reveal_communities_that_the_links_alone_do_not(kind):
    density, draw = KINDS[kind]
    edges, inside = structureless(density)
    found = weighted(edges, draw(np.random.default_rng(0), inside))
    assert found.run["better_than_chance"] and found.run["weights"]["use"].startswith("by rank")
    assert evaluate(found, truth=GROUPS)["onmi"] > 0.9


@pytest.mark.parametrize("factor", [1e-9, 7.3, 1e12])
def test_the_unit_of_weight_changes_nothing(factor):
    edges, inside = structureless(0.5)
    weights = KINDS["counts"][1](np.random.default_rng(0), inside)
    assert (
        weighted(edges, weights * factor).to_pandas().equals(weighted(edges, weights).to_pandas())
    )


@pytest.mark.parametrize("kind", ["skewed", "one heavy edge", "nearly equal"])
def test_weights_that_are_noise_are_ignored(kind):
    edges, rng = np.unique(planted()[0], axis=0), np.random.default_rng(0)
    weights = {
        "skewed": rng.lognormal(0, 3, len(edges)),
        "one heavy edge": np.where(np.arange(len(edges)) == 5, 1e9, 1),
        "nearly equal": rng.normal(1, 1e-3, len(edges)),
    }
    found = weighted(edges, weights[kind])
    assert found.run["weights"]["use"] == "ignored"
    assert as_sets(found.communities) == as_sets(detect(edges).communities)


@pytest.mark.parametrize("density", [0.1, 1])
def test_random_weights_on_a_random_graph_are_no_better_than_chance(density):
    edges, _ = structureless(density)
    found = weighted(edges, np.random.default_rng(0).lognormal(0, 2, len(edges)))
    assert found.run["better_than_chance"] is False
