import json
import subprocess
import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest

from lbh_spark.runtime.spark.session import has_java
from tests.cluster.built import succeed
from tests.folders import findings
from tests.support import ROOT, planted, write_edges

pytestmark = pytest.mark.skipif(not has_java(), reason="a Spark cluster needs Java")
SECRET = "not-for-the-log"


def events(folder):
    """The event log so far. Its last line may be half written."""
    text = "".join(path.read_text() for path in folder.glob("app-*"))
    return [json.loads(line) for line in text.split("\n")[:-1]]


def layout_executors(log):
    """The executor of each layout task that succeeded."""
    stages = {
        event["Stage Info"]["Stage ID"]
        for event in log
        if event["Event"] == "SparkListenerStageSubmitted"
        and event["Properties"].get("spark.job.description") == "lbh: layout"
    }
    return [
        event["Task Info"]["Executor ID"]
        for event in log
        if event["Event"] == "SparkListenerTaskEnd"
        and event["Stage ID"] in stages
        and event["Task End Reason"]["Reason"] == "Success"
    ]


def layout_workers(log):
    workers = {
        event["Executor ID"]: urlsplit(event["Executor Info"]["Log Urls"]["stdout"]).netloc
        for event in log
        if event["Event"] == "SparkListenerExecutorAdded"
    }
    return {workers[executor] for executor in layout_executors(log)}


def wait_until(holds, process, folder):
    deadline = time.monotonic() + 600
    while not holds():
        assert process.poll() is None and time.monotonic() < deadline, said(folder)
        time.sleep(0.1)


def child(parent, name):
    return next(process for process in parent.children() if name in process.name().lower())


def said(folder):
    return (folder / "stdout").read_text() + (folder / "stderr").read_text()


def test_two_workers_match_the_local_engine_though_an_executor_is_killed(
    cluster, project, submit, tmp_path
):
    edges = write_edges(tmp_path / "edges.txt", planted(groups=16)[0])
    (log := tmp_path / "events").mkdir()
    settings = [
        "spark.eventLog.enabled=true",
        "spark.eventLog.compress=false",
        "spark.eventLog.rolling.enabled=false",
        f"spark.eventLog.dir={log}",
        "spark.cores.max=4",
        "spark.scheduler.minRegisteredResourcesRatio=1",
        "spark.scheduler.maxRegisteredResourcesWaitingTime=300s",
        f"spark.hadoop.fs.s3a.secret.key={SECRET}",
    ]
    spark = ("--master", cluster.url, "--properties-file", "conf/standalone.conf")
    regions = ("--region-size", "300", "--partitions", "2")
    job = ("jobs/detect.py", edges, "--output", tmp_path / "spark", *regions)
    with submit(*spark, *job, cwd=project, settings=settings) as process:
        wait_until(lambda: len(layout_workers(events(log))) == 2, process, tmp_path)
        victim = child(cluster.daemons[1], "java")
        python = child(victim, "python")
        variables, folder = python.environ(), python.cwd()
        listening = {
            connection.laddr.ip.removeprefix("::ffff:")
            for listener in (*cluster.daemons, victim, psutil.Process(process.pid))
            for connection in listener.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        victim.kill()
        assert process.wait(600) == 0, said(tmp_path)

    assert listening == {"127.0.0.1"}
    assert "ONLY_ON_THE_DRIVER" not in variables and folder.startswith(str(cluster.state))
    assert not {str(ROOT), str(project)} & set(variables["PYTHONPATH"].split(":"))
    history = events(log)
    lost = [event["Event"] for event in history].index("SparkListenerExecutorRemoved")
    assert any(event["Event"] == "SparkListenerJobStart" for event in history[lost:])

    lbh = (project / "dist/environment/bin/python", "-m", "lbh_spark")
    succeed(*lbh, "detect", edges, "--engine", "local", "--output", "local", *regions, cwd=tmp_path)
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")
    assert len((tmp_path / "spark/communities.txt").read_text().splitlines()) == 16
    assert SECRET not in said(tmp_path) + (tmp_path / "spark/run.json").read_text()
    # No executor had to compile a kernel.
    shipped = {path.name for path in (project / "dist").rglob("*.nbc")}
    assert shipped and {path.name for path in cluster.state.rglob("*.nbc")} <= shipped


def test_executors_without_the_package_give_one_clear_error(cluster, submit, tmp_path):
    settings = ["spark.pyspark.python=python3", f"spark.pyspark.driver.python={sys.executable}"]
    job = ("jobs/detect.py", "docs/examples/clubs.txt", "--output", tmp_path / "out")
    with submit("--master", cluster.url, *job, cwd=ROOT, settings=settings) as process:
        assert process.wait(600) == 1
    (error,) = [line for line in said(tmp_path).splitlines() if "lbh: error" in line]
    assert "lacks lbh_spark" in error and "--archives" in error
    assert "Traceback" not in said(tmp_path) and "read: started" not in said(tmp_path)
    assert not (tmp_path / "out").exists()


def test_a_running_cluster_and_a_folder_of_other_files_are_left_alone(cluster, tmp_path):
    (tmp_path / "notes.txt").touch()
    for state, reason in {cluster.state: "already running", tmp_path: "holds other files"}.items():
        command = [*cluster.command, "--state", state, "start"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 1 and reason in done.stderr
    assert succeed(*cluster.command, "status").startswith(cluster.url)


BUSY_DRIVER = """
import pathlib, signal, sys, time
from lbh_spark.config import Config
from lbh_spark.runtime.spark.session import new_session

signal.signal(signal.SIGTERM, lambda *_: sys.exit(pathlib.Path("told").touch()))
with new_session(Config(), 0):
    pathlib.Path("busy").touch()
    time.sleep(300)
"""


def test_sigterm_to_spark_submit_reaches_a_driver_that_is_not_using_spark(submit, tmp_path):
    (tmp_path / "driver.py").write_text(BUSY_DRIVER)
    with submit("--master", "local[1]", "driver.py", cwd=tmp_path) as process:
        wait_until((tmp_path / "busy").exists, process, tmp_path)
        driver = child(psutil.Process(process.pid), "python")
        process.terminate()
        assert process.wait(120) == 143
    deadline = time.monotonic() + 120
    while not (tmp_path / "told").exists() and time.monotonic() < deadline:
        time.sleep(0.1)
    if not (tmp_path / "told").exists():
        driver.kill()
        pytest.fail("the driver outlived spark-submit")
