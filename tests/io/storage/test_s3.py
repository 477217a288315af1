"""s3a:// on an S3-compatible loopback server: `scripts/test -m download tests/io/storage`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pyspark
import pytest

from lbh_spark import detect
from tests.folders import findings
from tests.support import planted, write_edges

pytestmark = pytest.mark.download

KEY, SECRET, REGION = "made-up-key", "made-up-secret", "us-east-1"
POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>test</groupId><artifactId>s3</artifactId><version>1</version>
<dependencies><dependency><groupId>org.apache.hadoop</groupId>
<artifactId>hadoop-aws</artifactId><version>{}</version></dependency></dependencies></project>"""


@pytest.fixture(scope="module")
def class_path(tmp_path_factory):
    if not shutil.which("mvn"):
        pytest.skip("the hadoop-aws jars are fetched with Maven, which is not installed")
    (client,) = Path(pyspark.__file__).parent.glob("jars/hadoop-client-api-*.jar")
    folder = tmp_path_factory.mktemp("maven")
    (folder / "pom.xml").write_text(POM.format(client.stem.rpartition("-")[2]))
    resolve = ["mvn", "-q", "-B", "dependency:build-classpath", "-Dmdep.outputFile=jars"]
    subprocess.run(resolve, cwd=folder, check=True)
    return (folder / "jars").read_text()


@pytest.fixture(scope="module")
def s3():
    moto = pytest.importorskip("moto.server", reason="needs `scripts/setup s3-test`")
    import boto3
    from botocore.config import Config
    from werkzeug.serving import WSGIRequestHandler

    # The server would send "100 Continue" twice, and Java's client takes the second for an error.
    patch = pytest.MonkeyPatch()
    patch.setattr(WSGIRequestHandler, "handle_expect_100", lambda _: True)
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    client = boto3.client(
        "s3",
        endpoint_url=f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        region_name=REGION,
        aws_access_key_id=KEY,
        aws_secret_access_key=SECRET,
        config=Config(defaults_mode="standard", proxies={}),
    )
    client.create_bucket(Bucket="graphs")
    yield client
    server.stop()
    patch.undo()


@pytest.fixture
def lbh(s3, class_path, tmp_path):
    """Starts `lbh detect`. With these settings S3A has no reason to ask any other host."""
    settings = {
        "endpoint": s3.meta.endpoint_url,
        "endpoint.region": REGION,
        "path.style.access": "true",
        "connection.ssl.enabled": "false",
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "retry.limit": "1",
        "access.key": KEY,
        "secret.key": SECRET,
    }
    lines = [f"spark.hadoop.fs.s3a.{name} {value}" for name, value in settings.items()]
    lines += [
        f"spark.driver.extraClassPath {class_path}",
        f"spark.hadoop.hadoop.tmp.dir {tmp_path}",
    ]
    (tmp_path / "spark-defaults.conf").write_text("\n".join(lines))
    environment = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    environment |= {"SPARK_CONF_DIR": str(tmp_path), "AWS_EC2_METADATA_DISABLED": "true"}

    def start(*arguments):
        command = [sys.executable, "-m", "lbh_spark", "detect", *arguments]
        return subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)

    return start


def objects(s3, prefix):
    listed = s3.list_objects_v2(Bucket="graphs", Prefix=prefix).get("Contents", [])
    return {
        key.removeprefix(prefix): s3.get_object(Bucket="graphs", Key=key)["Body"].read()
        for key in (item["Key"] for item in listed)
    }


def finish(process, status=0):
    said = process.communicate()[1]
    assert process.returncode == status and SECRET not in said, said
    return said


def test_a_nightly_job_reads_writes_is_killed_and_resumes_on_s3(s3, lbh, tmp_path):
    edges = planted(outside=0.05)[0]
    for part in range(2):
        file = write_edges(tmp_path / "part.txt", edges[part::2])
        s3.upload_file(file, "graphs", f"edges/part-{part}.txt")
    command = ["s3a://graphs/edges/", "--output=s3a://graphs/results/out", "--overwrite"]
    finish(lbh(*command, "--seed=1", "--master=local[2]", "--checkpoint-dir=s3a://graphs/kept"))
    assert "layout" in objects(s3, "kept/")
    old = objects(s3, "results/out/")
    assert "_SUCCESS" in old and SECRET.encode() not in old["run.json"]

    with lbh(*command, "--seed=2", "--engine=local") as killed:
        next(line for line in killed.stderr if "refine: started" in line)
        killed.kill()
    assert objects(s3, "results/out/") == old
    assert "_checkpoints/layout" in objects(s3, "results/.out.lbh/")

    finish(lbh(*command, "--seed=2", "--engine=local"))
    new = objects(s3, "results/out/")
    detect(edges, seed=2, output=tmp_path / "local")
    assert findings(tmp_path / "local").items() <= new.items()
    assert "_SUCCESS" in new and "layout" in json.loads(new["run.json"])["resumed"]
    assert not objects(s3, "results/.out.lbh")

    finish(lbh(*command, "--previous=s3a://graphs/results/out", "--seed=2", "--engine=local"))
    assert objects(s3, "results/out/changes/")
    assert objects(s3, "results/out/")["communities.txt"] == new["communities.txt"]


def test_a_missing_bucket_is_bad_input(lbh, tmp_path):
    said = finish(lbh("s3a://absent/edges", f"--output={tmp_path / 'out'}", "--engine=local"), 2)
    assert "s3a://absent/edges" in said and "Traceback" not in said
