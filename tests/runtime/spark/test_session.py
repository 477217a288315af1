"""A session of our own takes the user's settings, and leaves nothing behind."""

import os
import subprocess
import sys

import pytest

from lbh_spark.runtime.spark.daemon import drop_pyspark_zip
from lbh_spark.runtime.spark.session import has_java
from lbh_spark.runtime.spark.settings import choose_defaults, read_user_settings

THREE_SESSIONS = """
import os
import psutil
from pyspark.sql import SparkSession
from lbh_spark.config import Config
from lbh_spark.runtime.spark.session import new_session

def heap(spark):
    return spark._jvm.Runtime.getRuntime().maxMemory() >> 20

before = dict(os.environ)
with new_session(Config(master="local[1]"), 600 << 20) as spark:
    assert heap(spark) <= 600
    assert spark.sparkContext.range(3).sum() == 3
assert not [child for child in psutil.Process().children() if child.name() == "java"]
assert dict(os.environ) == before

theirs = SparkSession.builder.config("spark.ui.enabled", False).getOrCreate()
assert heap(theirs) > 900 and theirs.sparkContext.master == "local[*]"
assert theirs.conf.get("spark.log.level", None) is None
theirs.stop()

with new_session(Config(), 3000 << 20) as spark:
    assert heap(spark) > 2500
    assert spark.conf.get("spark.driver.maxResultSize") == "3g"
"""


@pytest.fixture
def defaults(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    return tmp_path / "spark-defaults.conf"


@pytest.mark.skipif(not has_java(), reason="needs Java")
def test_each_session_has_its_own_jvm_even_under_a_long_temporary_path(defaults, tmp_path):
    defaults.write_text("spark.driver.maxResultSize 3g\n")
    (long := tmp_path / ("long" * 30)).mkdir()
    options = f"-Djava.io.tmpdir={long}"
    variables = os.environ | {"TMPDIR": str(long), "JAVA_TOOL_OPTIONS": options}
    del variables["PYSPARK_PYTHON"]
    subprocess.run([sys.executable, "-c", THREE_SESSIONS], env=variables, check=True, timeout=300)


def test_arguments_win_over_the_defaults_file_and_both_over_ours(defaults, monkeypatch):
    defaults.write_text(
        "# spark.app.name no\nspark.master=yarn\n spark.driver.memory : 2g \n"
        "spark.driver.extraJavaOptions -Da=b \\\n  -XX:+UseG1GC\n"
    )
    assert read_user_settings() == {
        "spark.master": "yarn",
        "spark.driver.memory": "2g",
        "spark.driver.extraJavaOptions": "-Da=b -XX:+UseG1GC",
    }
    arguments = "--driver-memory=5g --conf 'spark.ui.enabled=true' --master local[3] pyspark-shell"
    monkeypatch.setenv("PYSPARK_SUBMIT_ARGS", arguments)
    theirs = read_user_settings()
    assert (theirs["spark.driver.memory"], theirs["spark.master"]) == ("5g", "local[3]")
    ours = choose_defaults("local[3]", theirs, 1 << 30)
    assert "spark.driver.host" in ours
    assert not {*theirs, "spark.ui.enabled", "spark.driver.defaultJavaOptions"} & set(ours)


def test_workers_skip_only_the_zip_that_copies_an_installed_pyspark():
    zipped, other = "/env/site/pyspark/python/lib/pyspark.zip", "/opt/spark/python/lib/pyspark.zip"
    assert drop_pyspark_zip([zipped, other, "/env/site"]) == [other, "/env/site"]
    assert drop_pyspark_zip([zipped, "/elsewhere"]) == [zipped, "/elsewhere"]
