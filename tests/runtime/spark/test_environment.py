"""Settings of the user's own session under which a run would hang, fail or be lost."""

import sys
from contextlib import contextmanager

import pytest

from lbh_spark import InputError, detect
from lbh_spark.errors import RunError
from tests.support import planted

EDGES = planted()[0]


@contextmanager
def configured(spark, name, value):
    settings = spark.sparkContext._conf
    settings.set(name, value)
    try:
        yield
    finally:
        settings._jconf.remove(name)


def test_a_small_cap_on_pythons_address_space_is_refused(spark):
    name = "spark.executor.pyspark.memory"
    with configured(spark, name, "512m"), pytest.raises(InputError, match=f"{name} caps"):
        detect(EDGES, spark=spark)


def test_an_output_on_the_drivers_pod_is_refused_unless_it_is_meant(spark, tmp_path):
    with configured(spark, "spark.kubernetes.submitInDriver", "true"):
        with pytest.raises(InputError, match="would vanish"):
            detect(EDGES, spark=spark, output=tmp_path / "out")
        assert detect(EDGES, spark=spark, output=(tmp_path / "out").as_uri()).communities


def test_local_tasks_run_in_this_python_unless_another_was_chosen(spark, monkeypatch, tmp_path):
    monkeypatch.delenv("PYSPARK_PYTHON")
    monkeypatch.setattr(spark.sparkContext, "pythonExec", "python3")
    assert len(detect(EDGES, spark=spark, region_size=200).communities) == 8
    assert spark.sparkContext.pythonExec == "python3"
    monkeypatch.setattr(spark.sparkContext, "pythonExec", str(tmp_path / "python"))
    with pytest.raises(RunError, match=f"PYSPARK_PYTHON={sys.executable}"):
        detect(EDGES, spark=spark, region_size=200)
