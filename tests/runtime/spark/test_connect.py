"""A real Spark Connect server, and clients in processes of their own."""

import json
import os
import socket
import subprocess
import sys

import pyspark
import pytest

from lbh_spark import detect
from lbh_spark.cli import main
from lbh_spark.runtime.spark.session import has_java
from tests.folders import findings
from tests.support import clique, planted, write_edges

pytestmark = pytest.mark.skipif(
    not has_java() or pyspark.__version__.startswith("3."), reason="needs Java and pyspark 4"
)
SERVER = """
import sys
from pyspark.sql import SparkSession

SparkSession.builder.master("local[2]").config(map={
    "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.connect.grpc.binding.port": sys.argv[1],
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.driver.memory": "3g",
    "spark.sql.session.localRelationCacheThreshold": 64 << 20,  # as Spark 4.0 has it
}).getOrCreate()
print("ready", flush=True)
sys.stdin.read()
"""
CLIENT = """
import sys
import pytest
from pyspark.sql import SparkSession
from lbh_spark import InputError, detect
from lbh_spark.runtime.spark import connect
from lbh_spark.runtime.local import LocalEngine
from lbh_spark.inference import effort
from lbh_spark.graph.shards import Shards

url, path, out = sys.argv[1:]
spark = SparkSession.builder.remote(url).getOrCreate()
large = bytes(range(256)) * (connect._RUN // 100)
engine = connect.ConnectEngine(spark, LocalEngine(), 2)
assert engine.map(lambda n: large[n:], [0, 1, 2]) == [large, large[1:], large[2:]]
assert engine.map(lambda _, shared=bytes(135 << 20): len(shared), [0]) == [135 << 20]

frame = spark.createDataFrame([(1, 2), (2, 3), (1, 3)], "a long, b long")
result = detect(frame, engine="local")
assert [row.node for row in result.to_spark().collect()] == [1, 2, 3]
with pytest.raises(InputError, match="a node name is missing"):
    detect(spark.createDataFrame([(1, 2), (3, None)], "a long, b long"))
with pytest.raises(InputError, match="Spark Connect client cannot.*to_spark"):
    detect(frame, output="hdfs://127.0.0.1/out")

effort._USUAL = 1  # few rounds, since each is a query
del Shards.subgraph  # the one way for links to reach the client
spark.read.csv(path, "a long, b long", sep="\\t").createTempView("edges")
detect("table:edges", output=out, region_size=600, max_steps=2)
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def server():
    port = free_port()
    command = [sys.executable, "-c", SERVER, str(port)]
    # Leaving the block closes its input, on which it ends.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert b"ready\n" in process.stdout
        yield f"sc://127.0.0.1:{port}"


def test_the_server_does_the_work_and_gives_the_same_bytes(server, tmp_path, monkeypatch):
    path = write_edges(tmp_path / "edges.txt", planted()[0])
    command = [sys.executable, "-c", CLIENT, server, path, tmp_path / "connect"]
    subprocess.run(command, check=True, timeout=600)
    monkeypatch.setattr("lbh_spark.inference.effort._USUAL", 1)
    detect(path, engine="local", output=tmp_path / "local", region_size=600, max_steps=2)
    assert findings(tmp_path / "connect") == findings(tmp_path / "local")


def test_the_command_finds_the_server_in_the_environment(server, tmp_path):
    path = write_edges(tmp_path / "edges.txt", clique("abcd") + clique("wxyz"))
    command = [sys.executable, "-m", "lbh_spark", "detect", path, "--output", tmp_path / "out"]
    subprocess.run(command, env=os.environ | {"SPARK_REMOTE": server}, check=True, timeout=600)
    run = json.loads((tmp_path / "out" / "run.json").read_text())
    assert run["parameters"]["engine"] == "spark" and "executors" in run["seconds"]
    assert run["communities"] == 2


def test_a_server_that_is_not_there_is_named_without_its_token(tmp_path):
    master = f"sc://127.0.0.1:{free_port()}/;token=hunter2"
    command = [sys.executable, "-m", "lbh_spark", "detect", "edges", "--output", tmp_path / "out"]
    done = subprocess.run([*command, "--master", master], capture_output=True, text=True)
    assert done.returncode == 1 and "does not answer" in done.stderr
    assert "hunter2" not in done.stderr and "Traceback" not in done.stderr


def test_a_master_beside_a_server_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("lbh_spark.pipeline.platform.running_session", lambda: None)
    monkeypatch.setenv("SPARK_REMOTE", "sc://127.0.0.1")
    assert main(["detect", "edges", "--output", str(tmp_path / "out"), "--master", "yarn"]) == 2
    assert "--master contradicts SPARK_REMOTE" in capsys.readouterr().err
