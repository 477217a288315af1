import re

import pytest

from lbh_spark import InputError
from lbh_spark.cli import main
from lbh_spark.runtime.sizing import Estimate
from lbh_spark.runtime.spark import capacity
from tests.support import write_edges

HUGE = Estimate(10**8, 2 * 10**9, 10**11)


@pytest.mark.parametrize(
    ("master", "cores"), [("local", 1), ("local[3]", 3), ("local[4, 2]", 4), ("yarn", None)]
)
def test_a_master_gives_its_cores(master, cores):
    assert capacity.local_cores(master) == cores


def test_a_graph_too_large_for_the_machine_is_refused_with_a_remedy():
    with pytest.raises(InputError, match=r"this machine has .*lower --alpha, or use a Spark"):
        capacity.check_in_process(HUGE)
    with pytest.raises(InputError, match="give --master a cluster"):
        capacity.check_local_mode(HUGE, 2)


def test_a_session_with_too_small_a_heap_is_told_what_to_set(spark):
    capacity.check_session(Estimate(1000, 5000, 40_000), spark)
    with pytest.raises(InputError, match=r"--conf spark\.driver\.memory=\dg"):
        capacity.check_session(Estimate(10**6, 15 * 10**6, 5 * 10**7), spark)


def test_a_dry_run_prints_the_estimate_and_writes_nothing(tmp_path, capsys):
    path = write_edges(tmp_path / "edges.txt", [(0, 1), (1, 2), (2, 3)])
    assert main(["detect", str(path), "--dry-run", "--output", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr().out
    assert "4 nodes, 3 edges and at most 2 ties" in printed and "cluster driver, heap" in printed
    assert [str(file) for file in tmp_path.iterdir()] == [path]


def test_the_estimate_of_a_tree_counts_its_many_partitions(tmp_path, capsys):
    path = write_edges(tmp_path / "edges.txt", [(n // 2, n) for n in range(2, 100_001)])
    assert main(["detect", str(path), "--dry-run", "--engine", "local"]) == 0
    (gigabytes,) = re.findall(r"local engine +([\d.]+) GB", capsys.readouterr().out)
    assert 0.73 < float(gigabytes) < 1


@pytest.mark.parametrize("master", ["yarn", "k8s://https://127.0.0.1"])
@pytest.mark.parametrize("role", ["driver", "executor"])
def test_a_container_with_no_room_for_python_is_refused(master, role):
    settings = {"spark.master": master, "spark.submit.deployMode": "cluster"}
    capacity.check_settings(Estimate(1000, 5000, 40_000), settings)
    large = Estimate(2 * 10**7, 10**8, 10**6, region=1 << 18)
    settings |= {"spark.executor.cores": "4", "spark.driver.maxResultSize": "0"}
    for each in ("driver", "executor"):
        settings |= {f"spark.{each}.memory": "3g", f"spark.{each}.memoryOverhead": "8192"}
    capacity.check_settings(large, settings)
    del settings[f"spark.{role}.memoryOverhead"]
    with pytest.raises(InputError, match=rf"--conf spark\.{role}\.memoryOverhead=\dg"):
        capacity.check_settings(large, settings)


def test_an_executor_with_more_cores_needs_more_heap():
    estimate = Estimate(10**6, 10**7, 10**6, region=1 << 18)
    settings = {"spark.master": "spark://127.0.0.1:1", "spark.executor.memory": "2g"}
    capacity.check_settings(estimate, settings | {"spark.executor.cores": "2"})
    with pytest.raises(InputError, match=r"--conf spark\.executor\.memory=7g"):
        capacity.check_settings(estimate, settings | {"spark.executor.cores": "32"})


def test_the_disk_that_is_checked_is_sparks_own(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(InputError, match="SPARK_LOCAL_DIRS") as refusal:
        capacity.check_session(Estimate(1000, 5000, 10**15), spark)
    folder = spark._jvm.System.getProperty("java.io.tmpdir")
    assert f" in {folder}," in str(refusal.value)


@pytest.mark.parametrize(
    ("more", "slots"),
    [
        ({}, 200),
        ({"dynamicAllocation.maxExecutors": "10"}, 40),
        ({"dynamicAllocation.maxExecutors": "10", "task.cpus": "2"}, 20),
        ({"cores.max": "12"}, 12),
        ({"default.parallelism": "8"}, 0),
        ({"dynamicAllocation.enabled": "false"}, 0),
        ({"master": "local[2]"}, 0),
    ],
)
def test_dynamic_allocation_is_planned_for_the_executors_that_may_come(more, slots):
    settings = {"master": "yarn", "dynamicAllocation.enabled": "true", "executor.cores": "4"} | more
    named = {f"spark.{name}": value for name, value in settings.items()}
    assert capacity.count_dynamic_slots(named) == slots
