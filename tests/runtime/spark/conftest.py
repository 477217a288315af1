import tempfile

import pytest


@pytest.fixture
def no_jar(spark):
    """The shared session, from a thread that sees only Spark's own jars."""
    thread = spark._jvm.Thread.currentThread()
    loader = thread.getContextClassLoader()
    thread.setContextClassLoader(spark._jvm.ClassLoader.getSystemClassLoader())
    yield spark
    thread.setContextClassLoader(loader)


@pytest.fixture
def private_temp(spark, tmp_path, monkeypatch):
    """A system temp folder that nothing else writes to."""
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
