import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_digits, load_iris
from sklearn.metrics import adjusted_rand_score, pairwise_distances
from sklearn.neighbors import kneighbors_graph
from sklearn.utils.estimator_checks import parametrize_with_checks

from lbh_spark import InputError, detect, evaluate
from lbh_spark.sklearn import LinkBlackHole
from tests.support import clique

DIGITS, TRUTH = load_digits(return_X_y=True)


@parametrize_with_checks([LinkBlackHole()])
def test_it_follows_scikit_learns_rules(estimator, check):
    check(estimator)


def test_digits_are_clustered_and_new_ones_placed():
    estimator = LinkBlackHole()
    labels = estimator.fit_predict(DIGITS)
    assert adjusted_rand_score(TRUTH, labels) >= 0.85
    assert np.array_equal(estimator.memberships_.argmax(axis=1), labels)
    assert evaluate(labels, truth=TRUTH)["f1"] > 0.8
    placed = LinkBlackHole().fit(DIGITS[::2]).predict(DIGITS[1::2])
    assert adjusted_rand_score(TRUTH[1::2], placed) >= 0.75


def test_a_graph_or_distances_may_be_precomputed():
    points = np.random.default_rng(0).normal(size=(150, 8)) + 9 * np.eye(3, 8).repeat(50, axis=0)
    inputs = {"affinity": kneighbors_graph(points, 10), "metric": pairwise_distances(points)}
    for name, matrix in inputs.items():
        estimator = LinkBlackHole(**{name: "precomputed"}).fit(matrix)
        assert adjusted_rand_score(np.arange(150) // 50, estimator.labels_) == 1
        assert np.array_equal(estimator.predict(matrix[:60]), estimator.labels_[:60])


@pytest.mark.parametrize(
    "features",
    [
        DIGITS,
        pd.DataFrame(DIGITS),
        load_digits(as_frame=True).data,
        load_iris(as_frame=True).data,
        np.random.default_rng(0).normal(size=(50, 2)),
        sparse.csr_array(DIGITS),
    ],
)
def test_detect_points_a_feature_matrix_to_the_estimator(features):
    with pytest.raises(InputError, match=r"lbh_spark\.sklearn\.LinkBlackHole"):
        detect(features)


def test_labels_may_be_a_vector_or_a_series():
    series = pd.Series(["a", "a", "a", "b", "b", "b", None], index=list("pqrstuv"))
    assert evaluate(series, truth=[list("pqr"), list("stu")])["f1"] == 1
    assert evaluate([0, 0, 0, -1, -1, -1], truth=[[0, 1, 2]])["f1"] == 1
    known = pd.Series([7, np.nan, 9], index=[0, 1, 8])
    result = detect([*clique(range(6)), *clique(range(6, 12))], known=known)
    assert list(result.to_pandas("communities").label) == ["7", "9"]
