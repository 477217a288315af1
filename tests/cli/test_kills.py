"""SIGKILL in each stage: the earlier result stays whole, and the rerun resumes."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from lbh_spark.cli import main
from tests.folders import contents, findings
from tests.support import planted, write_edges

# `python -m lbh_spark`, held at one moment. A small graph's stage would end before a kill landed.
PAUSING_LBH = """
import logging, runpy, sys, time

moment = sys.argv.pop(1)

def hold(now):
    if now.endswith(moment):
        print("held", flush=True)
        time.sleep(600)
    return True

def on_file(event, arguments):
    if event == "open" and "w" in str(arguments[1]):
        hold(f"writing {arguments[0]}")
    elif event in ("ctypes.dlsym", "shutil.rmtree"):
        hold(f"{event} {arguments[1] if event == 'ctypes.dlsym' else ''}".strip())

logging.getLogger("lbh_spark").addFilter(lambda record: hold(record.getMessage()))
sys.addaudithook(on_file)
runpy.run_module("lbh_spark", run_name="__main__")
"""
STAGES = ["layout", "cluster", "sweep", "refine"]
# Each moment, and how many stages are checkpointed by then.
MOMENTS = {
    "read: started": 0,
    "link space: started": 0,
    "layout: started": 0,
    "cluster: started": 1,
    "refine: started": 2,
    "hierarchy: started": 4,
    "/communities.txt": 4,  # the tables are written, and the rest is not
    "ctypes.dlsym renameat2": 4,  # all is written, and not yet in its place
    "shutil.rmtree": 4,  # the new result is in its place, and the old one is not yet deleted
}


def command(root, output, seed):
    flags = ["--engine=local", "--overwrite", f"--seed={seed}", f"--output={output}"]
    return ["detect", str(root / "edges.txt"), *flags]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("kills")
    write_edges(root / "edges.txt", planted(outside=0.05)[0])
    assert main(command(root, root / "old", 1)) == main(command(root, root / "new", 2)) == 0
    assert findings(root / "old") != findings(root / "new")
    return root


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux exchanges two names at once")
@pytest.mark.parametrize("moment", MOMENTS)
def test_a_killed_run_loses_nothing_and_its_rerun_resumes(root, tmp_path, moment):
    out = shutil.copytree(root / "old", tmp_path / "out")
    lbh = [sys.executable, "-c", PAUSING_LBH, moment, *command(root, out, 2)]
    with subprocess.Popen(lbh, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "held\n"
            assert main(command(root, out, 3)) == 1, "a live run keeps others out"
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    if moment == "shutil.rmtree":
        assert findings(out) == findings(root / "new") and (out / "_SUCCESS").exists()
    else:
        assert contents(out) == contents(root / "old")

    assert main(command(root, out, 2)) == 0
    assert json.loads((out / "run.json").read_text())["resumed"] == STAGES[: MOMENTS[moment]]
    assert findings(out) == findings(root / "new")
    assert os.listdir(tmp_path) == ["out"]
