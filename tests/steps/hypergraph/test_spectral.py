from itertools import pairwise

import numpy as np
import pytest

from lbh_spark.runtime.kernels.arrays import segment_ids
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.steps.hypergraph import spectral
from lbh_spark.steps.hypergraph.mining import Thresholds, mine_groups
from lbh_spark.steps.hypergraph.transform import build_line_hypergraph
from lbh_spark.steps.linkspace.ties import concatenate_rows
from tests.support import graph_of, planted

THRESHOLDS = Thresholds(2, 0.3)


@pytest.fixture(scope="module")
def graph():
    return graph_of(planted(groups=3, size=10, inside=0.7, outside=0.12)[0])


def dense_ties(graph, high_order):
    offsets, links, cosines = mine_groups(graph, 0, graph.node_count, THRESHOLDS)
    incidence = np.zeros((graph.link_count, len(cosines)))
    for group, (start, end) in enumerate(pairwise(offsets)):
        incidence[links[start:end], group] = 1
    if high_order:
        return incidence * (cosines / np.diff(offsets)) @ incidence.T
    return incidence * cosines @ incidence.T - np.diag(incidence @ cosines)


@pytest.mark.parametrize("high_order", [False, True])
def test_the_ties_are_the_papers_matrices(graph, high_order):
    rows = concatenate_rows(
        build_line_hypergraph(graph, THRESHOLDS, high_order, LocalEngine(1, 3)).ties.blocks
    )
    found = np.zeros((graph.link_count,) * 2)
    found[segment_ids(rows.offsets), rows.targets] = rows.weights
    assert np.allclose(found, dense_ties(graph, high_order), atol=1e-4)


@pytest.mark.parametrize("high_order", [False, True])
def test_the_embedding_converges_to_the_leading_eigenvectors(graph, high_order, monkeypatch):
    monkeypatch.setattr(spectral, "_ROUNDS", 60)
    hypergraph = build_line_hypergraph(graph, THRESHOLDS, high_order, LocalEngine())
    positions = spectral.spectral_embedding(hypergraph, 3, 0, 10**9)
    ties = dense_ties(graph, high_order)
    placed = ties.sum(axis=1) > 1e-6
    assert (np.isnan(positions[:, 0]) == ~placed).all()
    roots = np.sqrt(ties.sum(axis=1)[placed])
    values, vectors = np.linalg.eigh(ties[placed][:, placed] / np.outer(roots, roots))
    leading = vectors[:, -3:]
    expected = leading * np.sqrt(0.15 / (1 - 0.85 * values[-3:])) if high_order else leading
    expected = expected / np.linalg.norm(expected, axis=1, keepdims=True)
    assert np.allclose(positions[placed] @ positions[placed].T, expected @ expected.T, atol=0.01)
