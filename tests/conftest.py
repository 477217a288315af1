import os
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests.support import SHORT_LIVED

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["PYSPARK_PYTHON"] = sys.executable
os.environ["SPARK_SUBMIT_OPTS"] = SHORT_LIVED

# These start processes or a browser, or run whole methods many times.
SLOW = tuple(
    f"tests/{name}"
    for name in (
        *("cluster/", "pipeline/", "report/"),
        *("test_docs", "test_sklearn", "test_install", "runtime/kernels/test_jit"),
        *("cli/test_detect", "cli/test_kills", "cli/test_scheduling"),
        *("stages/test_regions.py", "runtime/spark/test_connect", "runtime/spark/test_session"),
        *("runtime/spark/test_equality", "methods/test_contract", "methods/test_default_preset"),
        *("evaluation/lfr/", "methods/test_accuracy", "inference/covers/", "io/read/test_ids"),
        *("options/test_hints", "options/test_promises", "options/test_overlap"),
        *("inference/test_plain_cases", "inference/partitions/test_sizes", "graph/test_components"),
    )
)


def pytest_addoption(parser):
    parser.addoption("--only-spark", action="store_true", help="only tests with a SparkSession")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        file = item.nodeid.partition("::")[0]
        # Tests in one group share what is slow to make: a JVM, a package, or a file's fixtures.
        built = file.startswith(("tests/cluster/", "tests/test_install"))
        on_spark = "spark" in item.fixturenames
        item.add_marker(
            pytest.mark.xdist_group("package" if built else "spark" if on_spark else file)
        )
        if not on_spark and not file.startswith(SLOW):
            item.add_marker(pytest.mark.quick)
    if config.getoption("--only-spark"):
        config.hook.pytest_deselected(items=[it for it in items if "spark" not in it.fixturenames])
        items[:] = [item for item in items if "spark" in item.fixturenames]


@pytest.fixture(scope="session")
def spark():
    from pyspark.sql import SparkSession

    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.sql.shuffle.partitions", 2)
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.ui.enabled", False)
        .config("spark.ui.showConsoleProgress", False)
        .getOrCreate()
    )
    yield session
    session.stop()


@pytest.fixture(scope="session")
def graphframes(spark):
    """The shared session, with the GraphFrames jars loaded."""
    from lbh_spark.runtime.spark.graphframes import maven_coordinates
    from tests import jars

    scala = spark._jvm.scala.util.Properties.versionNumberString()
    for jar in [jars.fetch(name) for name in maven_coordinates(spark.version, scala)]:
        jars.load(spark, jar)
    return spark
