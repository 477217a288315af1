import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.runtime.kernels.arrays import renumber
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.steps.clustering.scan import core_limits, eps_candidates, find_structural_clusters
from lbh_spark.steps.linkspace.sampling import KEEP_ALL
from lbh_spark.steps.linkspace.ties import concatenate_rows
from lbh_spark.steps.linkspace.transform import build_link_space
from tests.support import edge_lists, graph_of, planted


def plain_scan(ties, eps, mu):
    _, _, offsets, targets, weights = concatenate_rows(ties.blocks)
    similar, cores = [], set()
    for point in range(ties.point_count):
        near = range(offsets[point], offsets[point + 1])
        similar.append({int(targets[t]): weights[t] for t in near if float(weights[t]) > eps})
        if near and len(similar[-1]) / len(near) >= mu:
            cores.add(point)
    labels = np.full(ties.point_count, -1, np.int32)
    reach = nx.Graph({core: cores & set(similar[core]) for core in cores})
    for number, component in enumerate(nx.connected_components(reach)):
        labels[list(component)] = number
    for point in set(range(ties.point_count)) - cores:
        if leaders := cores & set(similar[point]):
            labels[point] = labels[min(leaders, key=lambda core: (-similar[point][core], core))]
    return renumber(labels).tolist()


@given(edge_lists(nodes=14), st.sampled_from([0.1, 0.25, 0.4]), st.sampled_from([0.3, 0.7, 1.0]))
def test_clusters_are_those_of_the_plain_algorithm(edges, eps, mu):
    ties = build_link_space(graph_of(edges), KEEP_ALL, LocalEngine(1, 3))
    assert find_structural_clusters(ties, core_limits(ties, mu), eps).tolist() == plain_scan(
        ties, eps, mu
    )


def test_points_with_hundreds_of_ties_follow_the_same_rule():
    edges = planted(groups=2, size=50, inside=0.9, outside=0.1)[0]
    ties = build_link_space(graph_of(edges), KEEP_ALL, LocalEngine())
    found = find_structural_clusters(ties, core_limits(ties, 0.2), 0.75).tolist()
    assert found == plain_scan(ties, 0.75, 0.2) and max(found) > 0


def test_the_knees_of_the_curve_are_among_the_candidates():
    limits = np.interp(np.arange(6301), [0, 1000, 5000, 6300], [1, 0.4, 0.3, 0])
    assert eps_candidates(limits, 6) == pytest.approx([0.3, 0.4], rel=1e-4)
