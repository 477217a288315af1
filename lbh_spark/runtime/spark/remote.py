"""Opening a Spark Connect session, and telling whether one can run the engine."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from lbh_spark.errors import InputError, RunError

# pyspark's own policy tries for ten minutes.
_FIRST_TRIES = 4


def find_server(master: str | None) -> str | None:
    """Return the Connect server that --master or the environment names; `local` starts one."""
    if master and master.startswith("sc://"):
        return master
    if "SPARK_REMOTE" in os.environ:
        if master:
            raise InputError("--master contradicts SPARK_REMOTE; drop one of them")
        return os.environ["SPARK_REMOTE"]
    asked = os.environ.get("SPARK_API_MODE", "").lower() == "connect"
    return (master or "local[*]") if asked or "SPARK_CONNECT_MODE_ENABLED" in os.environ else None


@contextmanager
def open_session(server: str) -> Iterator[Any]:
    try:
        from pyspark.sql.connect.client.retries import DefaultPolicy
    except ImportError as error:
        raise InputError(
            f"Spark Connect needs its client: pip install 'pyspark[connect]' ({error})"
        ) from None
    from pyspark.sql import SparkSession

    builder: Any = SparkSession.builder.remote(server)
    try:
        if server.startswith("sc://"):
            session = builder.create()
        else:  # pyspark starts the server, which would listen to the whole network
            builder = builder.config("spark.connect.grpc.binding.address", "127.0.0.1")
            session = builder.getOrCreate()
    except ValueError as error:
        raise InputError(f"{server} is no Spark Connect address: {error}") from None
    try:
        policies = session.client.get_retry_policies()
        session.client.set_retry_policies([DefaultPolicy(max_retries=_FIRST_TRIES)])
        try:
            _ = session.version
        except Exception as error:
            reason = " ".join(str(error.__cause__ or error).split())
            raise RunError(
                f"the Spark Connect server {server} does not answer: {reason:.300}"
            ) from None
        session.client.set_retry_policies(policies)
        yield session
    finally:
        with suppress(Exception):
            session.client.set_retry_policies([])
            session.stop()


def check_version(session: Any) -> None:
    import pyspark

    if "3" in (pyspark.__version__.partition(".")[0], session.version.partition(".")[0]):
        raise InputError(
            "Spark Connect has no local checkpoints before 4.0, and a run keeps its blocks "
            'in them; upgrade, or pass engine="local", which fetches the edges'
        )
