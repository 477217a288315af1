"""Both engines give the same communities however the work is split."""

import numpy as np
import pytest

from lbh_spark import detect
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.progress import SilentProgress
from lbh_spark.runtime.spark.classic import SparkEngine
from lbh_spark.steps.layout.descent import EnergyModel
from lbh_spark.steps.layout.embedding import Phase, embed_points
from lbh_spark.steps.linkspace.sampling import KEEP_ALL
from lbh_spark.steps.linkspace.transform import build_link_space
from tests.support import clique, graph_of, planted, write_edges


@pytest.fixture(scope="module")
def edges():
    # Noisy, so that the smallest numerical difference would move some node.
    return np.concatenate((planted(outside=0.05)[0], clique(range(900, 905))))


@pytest.mark.parametrize("options", [{"threads": 1}, {"threads": 3, "partitions": 7}], ids=str)
def test_threads_and_partitions_change_nothing(edges, options):
    assert detect(edges, **options).communities == detect(edges).communities


def test_the_seed_changes_something(edges):
    assert detect(edges, preset="paper", seed=1).communities != (
        detect(edges, preset="paper").communities
    )


@pytest.mark.parametrize("options", [{}, {"distribute_above": 0, "partitions": 3}], ids=str)
def test_spark_writes_the_same_bytes_and_leaves_nothing_cached(spark, edges, tmp_path, options):
    path = write_edges(tmp_path / "edges.txt", edges)
    detect(path, engine="local", output=tmp_path / "local", max_steps=3)
    result = detect(path, spark=spark, output=tmp_path / "spark", max_steps=3, **options)
    assert result.run["parameters"]["engine"] == "spark"
    for name in ("communities.txt", "links/part-00000.parquet", "memberships/part-00000.parquet"):
        assert (tmp_path / "spark" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()
    assert not spark.sparkContext._jsc.getPersistentRDDs()
    assert spark.range(3).count() == 3


def test_a_dataframe_is_detected_on_its_own_session(spark, edges):
    result = detect(spark.createDataFrame(edges.tolist(), "src long, dst long"))
    assert result.run["parameters"]["engine"] == "spark"
    assert result.communities == detect(edges).communities


def test_coarse_levels_laid_out_on_spark_give_the_same_positions(spark):
    graph = graph_of(planted(size=40, inside=0.8, outside=0.03)[0])
    planes, model = np.array([0, graph.link_count]), EnergyModel(-0.95, -1.0, 1.0, 2, 1, 0)
    schedule, drawn = [Phase(2, 0, 1, 0.5, 1.0)] * 3, []
    for engine in (LocalEngine(), SparkEngine(spark, LocalEngine(), 2)):
        with build_link_space(graph, KEEP_ALL, engine) as ties:
            drawn.append(embed_points(ties, planes, model, 0, SilentProgress(), schedule))
    assert (drawn[0] == drawn[1]).all()
