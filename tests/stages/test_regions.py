"""The default method on a graph of several regions."""

from contextlib import nullcontext

import numpy as np
import pytest

from lbh_spark import detect, evaluate
from lbh_spark.config.generating import LfrOptions
from lbh_spark.evaluation.lfr import generate
from tests.folders import findings
from tests.support import as_sets, clique, force_multilevel, members_of, planted, reference_data


@pytest.fixture(params=[nullcontext, force_multilevel])
def path(request):
    """The sweep runs in one task, or across regions as in a large graph."""
    with request.param():
        yield


@pytest.fixture(scope="module")
def benchmark():
    graph, truth = generate(LfrOptions(nodes=3000, mu=0.2))
    edges, truth = np.column_stack((graph.src, graph.dst)), members_of(truth)
    return edges, truth, onmi(detect(edges), truth)


def onmi(found, truth):
    return evaluate(found.communities, truth=truth)["onmi"]


def test_eight_regions_find_what_one_does(benchmark, path):
    edges, truth, whole = benchmark
    assert onmi(detect(edges, region_size=len(edges) // 8 + 1), truth) > whole - 0.03 > 0.8


def test_communities_larger_than_a_region_come_out_whole(path):
    edges, truth = planted(groups=3, size=150, inside=0.3)
    found = detect(edges, region_size=len(edges) // 12)
    assert len(found.communities) == 3 and onmi(found, truth) > 0.95


def test_a_hub_larger_than_a_region_leaves_the_cliques_apart(path):
    cliques = np.arange(1, 1001).reshape(100, 10).tolist()
    edges = [(0, node) for node in range(1, 1001)] + [e for c in cliques for e in clique(c)]
    found = detect(edges, region_size=300)
    assert as_sets(set(members) - {0} for members in found.communities) == as_sets(cliques)


def test_threads_partitions_and_the_order_of_rows_change_no_byte(tmp_path, path):
    edges, several = planted(outside=0.03)[0], {"region_size": 300}
    detect(edges, output=tmp_path / "one", threads=1, **several)
    detect(edges[::-1, ::-1], output=tmp_path / "many", threads=3, partitions=5, **several)
    assert findings(tmp_path / "one") == findings(tmp_path / "many")


def test_a_rerun_resumes_and_writes_the_same_bytes(tmp_path):
    edges, settings = planted()[0], {"region_size": 300, "output": tmp_path / "out"}
    detect(edges, **settings)
    first = findings(tmp_path / "out")
    again = detect(edges, overwrite=True, **settings)
    assert again.run["resumed"] == ["regions", "cluster", "sweep", "refine"]
    assert findings(tmp_path / "out") == first


def test_a_warm_start_skips_the_layout_and_keeps_the_ids(benchmark, tmp_path, path):
    edges, truth, _ = benchmark
    first = detect(edges, region_size=4000, output=tmp_path / "first")
    kept = np.delete(edges, np.s_[::100], axis=0)
    second = detect(kept, region_size=4000, previous=tmp_path / "first")
    assert second.run["warm_start"] and "layout" not in second.run["seconds"]
    assert second.run["next_id"] <= 1.03 * first.run["next_id"]
    assert onmi(second, first.communities) > 0.95
    assert onmi(second, truth) > onmi(first, truth) - 0.02


def test_a_dense_graph_keeps_its_coarse_scale_though_its_candidates_are_far_apart():
    edges, truth = (
        reference_data(f"truth/fb100-princeton.{kind}.gz") for kind in ("txt", "cmty.txt")
    )
    found = detect(edges, engine="local")
    assert evaluate(found.communities, truth=truth)["onmi"] > 0.35
