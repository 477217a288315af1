"""Hosts that share nothing. LBH_APART_NODES=2000000 runs it on 10 M edges."""

import os
import subprocess
import sys

import pytest

from lbh_spark import Result, detect
from tests.cluster.built import succeed
from tests.folders import findings
from tests.support import ROOT, lfr

BY_SPARK = ("links", "memberships")  # its writer gives the same rows in other bytes
pytestmark = [
    pytest.mark.download,
    pytest.mark.skipif(os.geteuid() != 0, reason="only root can make namespaces"),
]


@pytest.fixture
def apart(project, tmp_path):
    places = ("--state", tmp_path / "state", "--environment", project / "dist/environment")
    command = (sys.executable, ROOT / "scripts/deploy/apart.py", *places)
    succeed(*command, "start")
    yield command
    succeed(*command, "stop")


def test_the_bytes_are_local_ones_though_a_worker_dies_and_one_is_cut_off(apart, tmp_path):
    disk, edges = (
        tmp_path / "state/client/disk",
        lfr(nodes=int(os.getenv("LBH_APART_NODES", "60000")))[0],
    )
    with open(disk / "edges.txt", "w") as file:
        file.writelines(f"user{u}\tuser{v}\n" for u, v in edges.tolist())
    succeed(*apart, "run", "dfs", "-put", "edges.txt", "/edges.txt")
    job = ("spark-submit", "/mnt/jobs/detect.py", "/edges.txt", "--output", "/out")
    said, cut = [], None
    with subprocess.Popen([*apart, "run", *job], stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            said.append(line)
            if "layout: started" in line:
                succeed(*apart, "kill", "worker-1")
            if "refine: started" in line:
                cut = subprocess.Popen([*apart, "cut", "worker-2", "30"])
    print(*said)
    assert process.returncode == 0 and cut.wait() == 0
    succeed(*apart, "run", "dfs", "-get", "/out", "out")
    local = detect(disk / "edges.txt", engine="local", output=tmp_path / "local")
    ours, theirs = findings(tmp_path / "local"), findings(disk / "out")
    assert all(theirs[name] == ours[name] for name in ours if not name.startswith(BY_SPARK))
    for name in BY_SPARK:
        assert Result.load(disk / "out").to_pandas(name).equals(local.to_pandas(name))
    logs = [path.read_text() for path in tmp_path.glob("state/worker-*/disk/work/*/*/stderr")]
    assert len(logs) >= 3 and not [log for log in logs if "Compiling kernels" in log]
    assert not [*tmp_path.glob("state/*/disk/**/*.nbc")]
