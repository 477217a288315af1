"""The search across regions finds what one task does, whatever the communities' sizes."""

import numpy as np
import pytest

from lbh_spark import detect, evaluate
from tests.support import clique, force_multilevel, lfr, planted


def sparse_blocks(sizes, seed=0):
    """Each node sends four links into its community, and one anywhere."""
    rng, starts = np.random.default_rng(seed), np.cumsum([0, *sizes])
    senders, home = np.arange(starts[-1]), np.repeat(np.arange(len(sizes)), sizes)
    partners = [rng.integers(starts[home], starts[home + 1]) for _ in range(4)]
    partners.append(rng.integers(starts[-1], size=len(senders)))
    edges = np.column_stack((np.tile(senders, 5), np.concatenate(partners)))
    return edges, [own.tolist() for own in np.split(senders, starts[1:-1])]


def weighted_blocks():
    """Only the weights show the communities."""
    edges, _ = planted(groups=1, size=480, inside=0.15)
    inside = edges[:, 0] // 40 == edges[:, 1] // 40
    weights = np.random.default_rng(0).exponential(np.where(inside, 30.0, 1.0))
    rows = [(*pair, weight) for pair, weight in zip(edges.tolist(), weights, strict=True)]
    return rows, np.arange(480).reshape(12, 40).tolist()


def faint_blocks():
    sizes = {"min_size": 150, "max_size": 500}
    return lfr(nodes=4000, mean_degree=40, max_degree=80, mu=0.65, overlap=0.0, **sizes)


def ring_of_cliques():
    cliques = np.arange(1200).reshape(-1, 4).tolist()
    ring = [(own[0], (own[0] + 5) % 1200) for own in cliques]
    return ring + [pair for own in cliques for pair in clique(own)], cliques


MIXED = [5] * 400 + [50] * 40 + [500] * 4 + [5000]
CASES = {
    "sparse and huge": (lambda: sparse_blocks([3000] * 3), {}),
    "two halves": (lambda: sparse_blocks([3000] * 2), {}),
    "sparse and overlapping": (lambda: lfr(nodes=2000, mean_degree=8, mu=0.2), {}),
    "dense": (lambda: planted(groups=5, size=80, inside=0.5, outside=0.15), {}),
    "dense and faint": (faint_blocks, {}),
    "tiny": (ring_of_cliques, {}),
    "mixed": (lambda: sparse_blocks(MIXED), {}),
    "weights": (weighted_blocks, {"weight_column": "3"}),
    "a size": (lambda: sparse_blocks([1500] * 4), {"community_size": 1500}),
    "a count": (lambda: sparse_blocks([1500] * 4), {"communities": 4}),
    "labels": (lambda: sparse_blocks([1500] * 4), {"known": {0: "a", 1: "a", 1500: "b"}}),
}


def onmi(found, truth):
    return evaluate(found.communities, truth=truth)["onmi"]


@pytest.mark.parametrize("case", CASES)
def test_the_multilevel_search_is_as_accurate_as_one_task(case):
    make, options = CASES[case]
    edges, truth = make()
    alone = onmi(detect(edges, **options), truth)
    with force_multilevel():
        found = detect(edges, region_size=len(edges) // 4 + 1, **options)
    assert onmi(found, truth) > alone - 0.02 > 0.75
    assert found.run["better_than_chance"]


@pytest.mark.parametrize("regions", [1, 8])
def test_one_level_holds_communities_of_every_size(regions):
    edges, truth = sparse_blocks(MIXED)
    with force_multilevel():
        found = list(map(set, detect(edges, region_size=len(edges) // regions + 1).communities))
    for size in set(MIXED):
        true = [set(own) for own in truth if len(own) == size]
        best = [max(2 * len(own & other) / (size + len(other)) for other in found) for own in true]
        assert np.mean(best) > 0.85, size


def test_large_sparse_communities_are_reported_as_stable():
    edges, _ = sparse_blocks([6000] * 3)
    with force_multilevel():
        found = detect(edges, region_size=len(edges) // 4)
    assert found.to_pandas("communities")["stability"].min() > 0.9
