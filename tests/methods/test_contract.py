"""What every method promises, under both presets."""

from itertools import product

import numpy as np
import pytest

from lbh_spark import InputError, detect, evaluate
from lbh_spark.cli import main
from lbh_spark.config.method import METHODS
from tests.support import as_sets, clique, planted, reference_data

SETTINGS = [{"method": m, "preset": p} for m, p in product(METHODS, ("paper", "default"))]
every_setting = pytest.mark.parametrize("setting", SETTINGS, ids=lambda s: "-".join(s.values()))
DEGENERATE = {
    "one edge": [[0, 1]],
    "triangle": [range(3)],
    "clique": [range(12)],
    "components": [range(start, start + 2 + start % 7) for start in range(0, 300, 10)],
}


@pytest.fixture(scope="module")
def edges():
    return np.unique(np.concatenate((planted(outside=0.03)[0], clique(range(900, 905)))), axis=0)


def contents(folder):
    files = [folder / "communities.txt", *sorted(folder.rglob("*.parquet"))]
    return [file.read_bytes() for file in files]


@every_setting
def test_a_seed_gives_one_result_however_the_work_is_split(edges, tmp_path, setting):
    detect(edges, output=tmp_path / "one", threads=1, seed=3, **setting)
    detect(edges[::-1, ::-1], output=tmp_path / "many", partitions=5, seed=3, **setting)
    assert contents(tmp_path / "one") == contents(tmp_path / "many")


@pytest.mark.parametrize("method", METHODS)
def test_spark_gives_the_same_bytes_and_keeps_nothing(spark, edges, tmp_path, method):
    detect(edges, output=tmp_path / "local", method=method)
    found = detect(edges, spark=spark, output=tmp_path / "spark", method=method, partitions=2)
    assert found.run["parameters"]["engine"] == "spark"
    assert contents(tmp_path / "spark") == contents(tmp_path / "local")
    assert not spark.sparkContext._jsc.getPersistentRDDs()


@pytest.mark.parametrize("method", METHODS)
def test_a_result_can_be_scored_reported_exported_and_continued(edges, tmp_path, method):
    # The pendant link is in no link group, and so has no position under hypergraph.
    edges, out = np.append(edges, [[0, 999]], axis=0), tmp_path / "out"
    found = detect(edges, output=out, method=method)
    assert not np.isnan(evaluate(out).get("hopkins", 0))
    assert main(["report", str(out)]) == 0
    assert main(["export", str(out), f"--output={tmp_path / 'a.gexf'}"]) == 0
    assert "nan" not in (tmp_path / "a.gexf").read_text()
    again = detect(edges[1:], previous=out, method=method)
    assert again.run["next_id"] <= len(found.communities) + 1


@every_setting
def test_a_rerun_resumes_and_gives_the_same_bytes(edges, tmp_path, setting):
    first = detect(edges, output=tmp_path / "out", **setting)
    before = contents(tmp_path / "out")
    again = detect(edges, output=tmp_path / "out", overwrite=True, **setting)
    assert "cluster" in again.run["resumed"] and contents(tmp_path / "out") == before
    assert again.run["parameters"] == first.run["parameters"] | {"overwrite": True}


@every_setting
@pytest.mark.parametrize("name", DEGENERATE)
def test_separate_cliques_are_the_communities(setting, name):
    edges = [edge for nodes in DEGENERATE[name] for edge in clique(nodes)]
    assert as_sets(detect(edges, **setting).communities) == as_sets(DEGENERATE[name])


@every_setting
def test_a_star_is_one_community_and_a_path_gives_stretches(setting):
    assert detect([(0, leaf) for leaf in range(1, 40)], **setting).communities == [list(range(40))]
    stretches = detect([(n, n + 1) for n in range(30)], **setting).communities
    assert stretches and all(nodes == list(range(nodes[0], nodes[-1] + 1)) for nodes in stretches)


@every_setting
def test_equal_weights_change_nothing_that_matters(edges, setting):
    weighted = np.column_stack((edges, np.full(len(edges), 2)))
    found = detect(weighted, weight_column="3", **setting)
    assert found.communities == detect(edges, **setting).communities


@pytest.mark.parametrize("setting", [s for s in SETTINGS if s["method"] == "led"], ids=str)
@pytest.mark.parametrize("size", [4, 5, 6, 10, 20])
def test_led_leaves_a_shared_node_in_both_cliques(setting, size):
    cliques = [range(size), range(size - 1, 2 * size - 1)]
    edges = [edge for nodes in cliques for edge in clique(nodes)]
    assert as_sets(detect(edges, **setting).communities) == as_sets(cliques)


@pytest.mark.parametrize("preset", ["paper", "default"])
@pytest.mark.parametrize("dimensions", [2, 3, 10])
def test_blackhole_is_disjoint_in_any_dimension(preset, dimensions):
    edges, truth = planted()
    found = detect(edges, method="blackhole", preset=preset, dimensions=dimensions)
    assert found.run["overlapping_nodes"] == 0
    assert evaluate(found, truth=truth)["f1"] > 0.8


@pytest.mark.parametrize("proximity", ["low", "high"])
def test_hypergraph_reports_the_number_of_communities_asked_for(proximity):
    edges, truth = planted()
    found = detect(edges, method="hypergraph", communities=len(truth), proximity=proximity)
    assert len(found.communities) == len(truth)
    assert evaluate(found, truth=truth)["f1"] > 0.8


@pytest.mark.parametrize(
    ("method", "name", "floor"),
    [
        ("blackhole", "lfr_disjoint_k20_mu0.5", 0.95),
        ("blackhole", "football", 0.75),
        ("linkscan", "lfr_k10_mu0.1", 0.60),
        ("hypergraph", "lfr_k20_mu0.3", 0.50),
        ("led", "football", 0.70),
    ],
)
def test_published_graphs_keep_their_accuracy(method, name, floor):
    found = detect(reference_data(f"truth/{name}.txt.gz"), engine="local", method=method)
    assert evaluate(found, truth=reference_data(f"truth/{name}.cmty.txt.gz"))["onmi"] >= floor


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"method": "led", "theta": 1.0}, "--method led does not use --theta"),
        ({"method": "blackhole", "sampling": False}, "does not use --no-sampling"),
        ({"mu": 0.5}, "--method linkblackhole does not use --mu; it is for linkscan"),
        ({"method": "led", "alpha": 2}, "--alpha must be at most 1 for led"),
        ({"method": "blackhole", "dimensions": 11}, "--dimensions must be at most 10"),
        ({"method": "hypergraph", "communities": 3, "level": 0}, "each set the scale"),
    ],
)
def test_a_flag_that_the_method_cannot_use_is_an_error(parameters, message):
    with pytest.raises(InputError, match=message):
        detect([(0, 1)], **parameters)
