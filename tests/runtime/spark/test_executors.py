import re
import shutil
import subprocess
import sys

import pytest

from lbh_spark import __version__
from lbh_spark.errors import RunError
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.runtime.progress import Progress
from lbh_spark.runtime.spark import broadcast, executors
from lbh_spark.runtime.spark.classic import SparkEngine
from lbh_spark.runtime.spark.jobs import supervise_jobs
from tests.support import ROOT

OTHER = "9.9 (source 00000000)"
# In local mode, no executor is to blame.
WORKER = "Spark's Python worker"


def failure(spark, work):
    with pytest.raises(RunError) as raised, supervise_jobs(spark, Progress()):
        SparkEngine(spark, LocalEngine(), 1).map(work, [0])
    assert "\n" not in str(raised.value)
    return str(raised.value)


def test_the_probe_names_both_versions(spark, monkeypatch):
    monkeypatch.setattr(executors, "this_build", lambda: OTHER)
    both = rf"has lbh-spark {__version__} \(source \w+\), but the driver has {re.escape(OTHER)}"
    with pytest.raises(RunError, match=both):
        executors.check_executors(spark)


def test_the_probe_names_a_missing_dependency(spark, monkeypatch):
    monkeypatch.setattr(executors, "_TASKS_IMPORT", ("numba", "not_installed"))
    with pytest.raises(RunError, match="lacks not_installed; "):
        executors.check_executors(spark)


def test_an_executor_that_missed_the_probe_refuses_another_builds_task(spark, monkeypatch):
    monkeypatch.setattr(broadcast, "is_cluster", lambda _: True)
    monkeypatch.setattr(broadcast, "this_build", lambda: OTHER)
    message = failure(spark, max)
    assert message.startswith(f"{WORKER} has lbh-spark {__version__}") and OTHER in message


@pytest.mark.parametrize(
    "code, start",
    [
        ("import not_installed", f"{WORKER} lacks not_installed; set PYSPARK_PYTHON="),
        ("from lbh_spark.errors import Newer", f"{WORKER} has another version"),
        (r"import pickle; pickle.loads(b'clbh_spark.config\nNewer\n.')", f"{WORKER} has another"),
    ],
)
def test_a_task_that_cannot_import_is_explained(spark, code, start):
    assert failure(spark, lambda *_: exec(code)).startswith(start)


def test_another_python_is_named(spark, monkeypatch):
    monkeypatch.setattr(spark.sparkContext, "pythonVer", "3.2")
    ours = f"{sys.version_info.major}.{sys.version_info.minor}"
    assert f"runs Python {ours}, but the driver runs 3.2;" in failure(spark, max)


def test_a_missing_python_is_named(spark, monkeypatch):
    monkeypatch.setattr(spark.sparkContext, "pythonExec", "./environment/bin/python")
    assert "cannot run ./environment/bin/python; " in failure(spark, max)


def test_a_build_is_known_by_its_source_wherever_that_lies(tmp_path):
    def build(path):
        code = f"import sys; sys.path.insert(0, {str(path)!r}); import {executors.__name__} as e"
        command = [sys.executable, "-c", f"{code}; print(e.this_build())"]
        return subprocess.check_output(command, text=True)

    copy = tmp_path / "copy"
    shutil.copytree(ROOT / "lbh_spark", copy / "lbh_spark", ignore=lambda *_: ["__pycache__"])
    zipped = shutil.make_archive(str(tmp_path / "zipped"), "zip", copy)
    assert build(copy) == build(zipped)
    with open(copy / "lbh_spark/steps/layout/forces.py", "a") as source:
        source.write("changed = True\n")
    assert build(copy) != build(zipped)
