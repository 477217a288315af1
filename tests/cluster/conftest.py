import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyspark
import pytest

from tests.cluster.built import packaged, succeed
from tests.support import ROOT, SHORT_LIVED


class Cluster:
    def __init__(self, state):
        self.state = state
        self.command = (sys.executable, ROOT / "scripts/deploy/cluster.py", "--state", state)
        self.url = succeed(*self.command, "start").strip()
        lines = succeed(*self.command, "status").splitlines()
        self.daemons = [psutil.Process(int(line.split()[-1])) for line in lines if " pid " in line]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    succeed(*cluster.command, "stop")
    assert not any(d.is_running() and d.status() != psutil.STATUS_ZOMBIE for d in cluster.daemons)
    assert subprocess.run([*cluster.command, "status"], capture_output=True).returncode == 1


@pytest.fixture
def project(tmp_path_factory):
    return packaged(tmp_path_factory.getbasetemp())


@pytest.fixture
def submit(tmp_path):
    """Starts spark-submit, which writes to the files `stdout` and `stderr` in tmp_path."""

    @contextmanager
    def submitted(*arguments, cwd, settings=()):
        home = Path(pyspark.__file__).parent
        variables = os.environ | {"SPARK_HOME": str(home), "ONLY_ON_THE_DRIVER": "1"}
        settings = [*settings, "spark.ui.enabled=false", "spark.driver.host=127.0.0.1"]
        settings += [
            f"spark.{jvm}.extraJavaOptions={SHORT_LIVED}" for jvm in ("driver", "executor")
        ]
        command = [home / "bin/spark-submit", *(w for s in settings for w in ("--conf", s))]
        with open(tmp_path / "stdout", "w") as out, open(tmp_path / "stderr", "w") as err:
            process = subprocess.Popen(
                [*command, *arguments], cwd=cwd, env=variables, stdout=out, stderr=err
            )
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(process.pid).children():
                        child.kill()
                process.kill()
                process.wait()

    return submitted
