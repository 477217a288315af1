"""The shipped conf/yarn.conf and archive on a real YARN, from HDFS to HDFS."""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pyspark
import pytest

from lbh_spark import detect
from tests.cluster.built import succeed
from tests.support import ROOT, reference_data

pytestmark = pytest.mark.download
JARS = Path(pyspark.__file__).parent / "jars"
SMALL = [
    *("spark.executor.instances=2", "spark.executor.cores=1", "spark.yarn.maxAppAttempts=1"),
    f"spark.yarn.jars=local:{JARS}/*",
    "spark.driver.bindAddress=127.0.0.1",
]


class Hadoop:
    def __init__(self, state):
        self.state = state
        self.command = (sys.executable, ROOT / "scripts/deploy/hadoop.py", "--state", state)
        self.conf = succeed(*self.command, "start").strip()
        lines = succeed(*self.command, "status").splitlines()
        self.daemons = [psutil.Process(int(line.split()[-1])) for line in lines if " pid " in line]

    def fs(self, *arguments):
        java = ("java", "-XX:TieredStopAtLevel=1", "-cp", f"{self.conf}:{JARS}/*")
        return succeed(*java, "org.apache.hadoop.fs.FsShell", *arguments)

    def fetched(self, path, folder):
        self.fs("-get", path, folder)
        return folder

    def logs(self):
        return "".join(log.read_text() for log in self.state.rglob("container_*_000001/stdout"))


@pytest.fixture(scope="module")
def hadoop(tmp_path_factory):
    hadoop = Hadoop(tmp_path_factory.mktemp("hadoop"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HADOOP_CONF_DIR", hadoop.conf)
        yield hadoop
    succeed(*hadoop.command, "stop")


def rows(folder):
    """Spark's writer names and cuts the files in its own way."""
    tables = [pq.read_table(folder / name) for name in ("memberships", "links")]
    ordered = [
        table.sort_by([(name, "ascending") for name in table.column_names[:2]]) for table in tables
    ]
    return (folder / "communities.txt").read_bytes(), ordered


def test_the_daemons_listen_on_loopback_alone(hadoop):
    listening = {
        connection.laddr.ip.removeprefix("::ffff:")
        for daemon in hadoop.daemons
        for connection in daemon.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}


def test_both_deploy_modes_and_a_kill_during_the_write(hadoop, project, submit, tmp_path):
    graph, clubs = reference_data("truth/com-dblp.txt.gz"), ROOT / "docs/examples/clubs.txt"
    hadoop.fs("-put", graph, clubs, "/")
    yarn = ("--properties-file", "conf/yarn.conf")
    client = [*SMALL, "spark.pyspark.driver.python=dist/environment/bin/python"]
    job = ("jobs/detect.py", "hdfs:///clubs.txt", "--output", "hdfs:///out")
    with submit(*yarn, "--deploy-mode", "client", *job, cwd=project, settings=client) as process:
        assert process.wait(900) == 0, (tmp_path / "stdout").read_text()
    detect(clubs, engine="local", output=tmp_path / "clubs")
    assert rows(hadoop.fetched("/out", tmp_path / "first")) == rows(tmp_path / "clubs")

    job = ("jobs/detect.py", f"hdfs:///{graph.name}", "--output", "hdfs:///out", "--overwrite")
    with submit(*yarn, *job, cwd=project, settings=SMALL) as process:
        while "write: started" not in hadoop.logs():
            assert process.poll() is None, hadoop.logs()
            time.sleep(0.2)
        time.sleep(2)
        for contained in hadoop.daemons[-1].children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                contained.kill()
        assert process.wait(900) != 0
    assert rows(hadoop.fetched("/out", tmp_path / "kept")) == rows(tmp_path / "clubs")
    assert (tmp_path / "kept" / "_SUCCESS").exists()

    with submit(*yarn, *job, cwd=project, settings=SMALL) as process:
        assert process.wait(900) == 0, hadoop.logs()
    detect(graph, engine="local", output=tmp_path / "local")
    assert rows(hadoop.fetched("/out", tmp_path / "last")) == rows(tmp_path / "local")
    assert "refine" in json.loads((tmp_path / "last" / "run.json").read_text())["resumed"]
