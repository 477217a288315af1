import math
import runpy
from collections import Counter
from statistics import mean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import normalized_mutual_info_score

from lbh_spark import evaluate
from tests.support import reference_data


def covers(smallest):
    community = st.frozensets(st.integers(0, 19), min_size=smallest, max_size=12)
    return st.lists(community, min_size=1, max_size=6)


def slow_scores(found, truth, min_size, labelled_only):
    truth = {c for c in truth if len(c) >= min_size}
    if labelled_only:
        found = [c & frozenset().union(*truth) for c in found]
    found = {c for c in found if len(c) >= min_size}
    if not found:
        return {"onmi": 0, "onmi_lfk": 0, "f1": 0}
    nodes = frozenset().union(*found, *truth)

    def h(*parts):
        return sum(-len(p) / len(nodes) * math.log2(len(p) / len(nodes)) for p in parts if p)

    def own(x):
        return h(x, nodes - x)

    def conditional(x, others):
        return min(
            [own(x)]
            + [
                h(x & y, x - y, y - x, nodes - x - y) - own(y)
                for y in others
                if x & y and h(x & y, nodes - x - y) >= h(x - y, y - x)
            ]
        )

    def overlapping(cover):
        return {node for node, count in Counter(n for c in cover for n in c).items() if count > 1}

    sides = (found, truth), (truth, found)
    information = mean(sum(own(x) - conditional(x, b) for x in a) for a, b in sides)
    largest = max(sum(map(own, a)) for a, _ in sides)
    lost = mean(mean(conditional(x, b) / own(x) if own(x) else 1 for x in a) for a, b in sides)
    claimed, actual = overlapping(found), overlapping(truth)
    return {
        "onmi": information / largest if largest else 1,
        "onmi_lfk": 1 - lost,
        "f1": mean(
            mean(max(2 * len(x & y) / (len(x) + len(y)) for y in b) for x in a) for a, b in sides
        ),
        "overlap_f1": 2 * len(claimed & actual) / (len(claimed) + len(actual))
        if claimed | actual
        else 1,
    }


@pytest.mark.parametrize("labelled_only", [True, False])
@given(covers(0), covers(4), st.integers(1, 4))
def test_scores_match_the_definitions(labelled_only, found, truth, min_size):
    scores = evaluate(found, truth=truth, min_size=min_size, labelled_only=labelled_only)
    expected = slow_scores(found, truth, min_size, labelled_only)
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=30))
def test_nmi_of_partitions_is_the_usual_one(labels):
    sides = np.array(labels).T
    found, truth = ([np.flatnonzero(side == label) for label in range(4)] for side in sides)
    nmi = evaluate(found, truth=truth, min_size=1)["nmi"]
    assert nmi == pytest.approx(normalized_mutual_info_score(*sides), abs=1e-9)


def test_the_truth_scores_one_against_itself():
    truth = [range(5), range(4, 9), range(8, 14)]
    scores = evaluate(truth[::-1], truth=truth)
    for name in ("onmi", "onmi_lfk", "f1", "nmi", "overlap_f1", "overlap_precision"):
        assert scores[name] == pytest.approx(1)


def test_precision_is_of_the_claims_and_recall_of_the_truth():
    scores = evaluate([[1, 2, 3, 4], [3, 4, 5]], truth=[[1, 2, 3], [3, 4, 5]])
    assert (scores["overlap_precision"], scores["overlap_recall"]) == (0.5, 1)


def test_no_communities_score_zero():
    scores = evaluate([], truth=[[1, 2, 3], [3, 4, 5]])
    assert [scores[name] for name in ("onmi", "onmi_lfk", "f1", "nmi", "overlap_f1")] == [0] * 5


@pytest.mark.parametrize("name", ["lfr_k10_mu0.3", "facebook-1912", "yeast-collins"])
def test_scores_agree_with_an_independent_scorer(name):
    path = reference_data(f"truth/{name}.cmty.txt.gz")
    scorer = runpy.run_path(str(reference_data("../tools/score.py")))
    truth, rng = scorer["read_cover"](path), np.random.default_rng(0)
    nodes = [*sorted(frozenset().union(*truth)), *(f"unlabelled{i}" for i in range(200))]
    found = [
        frozenset([*(n for n in sorted(c) if rng.random() < 0.8), *rng.choice(nodes, 2).tolist()])
        for c in truth[::2]
    ]
    expected = scorer["score"](found, truth)._asdict()
    scores = evaluate(found, truth=path)
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=1e-12)


def test_nodes_that_a_cover_misses_do_not_count_as_a_community():
    truth = [[1, 2, 3], [4, 5, 6]]
    assert evaluate(truth[:1], truth=truth)["nmi"] == pytest.approx(0.5)
    assert evaluate(truth, truth=truth)["nmi"] == pytest.approx(1)
