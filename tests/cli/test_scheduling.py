"""What a scheduler relies on: statuses, JSON lines, signals and named jobs."""

import json
import logging
import signal
import subprocess
import sys

import pytest

from lbh_spark import detect
from lbh_spark.cli import main
from lbh_spark.runtime.progress import log
from tests.support import planted, write_edges


@pytest.fixture
def command(tmp_path):
    path = write_edges(tmp_path / "edges.txt", planted()[0])
    return ["detect", path, f"--output={tmp_path / 'out'}", "--log-format=json"]


def test_every_line_is_json_on_success_and_on_failure(command, capsys):
    assert main([*command, "--engine=local"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["event"] == "done"
    events = [(line.get("event"), line.get("stage")) for line in map(json.loads, err.splitlines())]
    assert ("finished", "layout") in events
    assert main([*command, "--engine=local"]) == 2
    failure = json.loads(capsys.readouterr().err)
    assert failure["status"] == 2 and "--overwrite" in failure["message"]


def test_sigterm_during_a_spark_job_stops_cleanly_and_the_rerun_finishes(command, tmp_path):
    lbh = [sys.executable, "-m", "lbh_spark", *command, "--master=local[1]"]
    with subprocess.Popen(lbh, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "link space: started" in line)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        process.send_signal(signal.SIGTERM)
        lines = [json.loads(line) for line in process.stderr]
    assert process.returncode == 1 and lines[-1]["message"] == "stopped by SIGTERM"
    assert not (tmp_path / "out").exists()
    assert main([*command, "--engine=local"]) == 0


def test_jobs_are_named_by_stage_and_the_callers_name_returns(spark, monkeypatch, caplog):
    context, names = spark.sparkContext, set()
    caplog.set_level(logging.INFO, log.name)

    def note(record):
        if getattr(record, "event", None) == "finished":
            names.add(context.getLocalProperty("spark.job.description"))

    monkeypatch.setattr(log, "filters", [note])
    context.setJobDescription("mine")
    detect(planted()[0], spark=spark)
    assert {"lbh: link space", "lbh: layout"} <= names
    assert context.getLocalProperty("spark.job.description") == "mine"
    context.setJobDescription(None)
