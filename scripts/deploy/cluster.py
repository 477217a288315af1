"""A Spark standalone master and two two-core workers, as separate processes on loopback."""

from pathlib import Path

from daemons import HOST, bare_variables, free_ports, launch, main, starting, wait_for

_WORKERS = ("worker-1", "worker-2")


def start(state: Path) -> None:
    port, ui = free_ports(2)
    url = f"spark://{HOST}:{port}"
    worker = ["--port", "0", "--webui-port", "0", "--cores", "2", "--memory", "4g"]
    with starting(state, url, ui):
        _launch(state, "master", "master.Master", "--port", str(port), "--webui-port", str(ui))
        # A worker that finds no master waits ten seconds to try again.
        wait_for(state, ui, "/json/", lambda page: "aliveworkers" in page)
        for name in _WORKERS:
            _launch(state, name, "worker.Worker", *worker, "--work-dir", "work", url)
        wait_for(state, ui, "/json/", lambda page: page["aliveworkers"] == len(_WORKERS))


def _launch(state: Path, name: str, role: str, *arguments: str) -> None:
    variables = bare_variables() | {
        "SPARK_DAEMON_MEMORY": "512m",
        "SPARK_DAEMON_JAVA_OPTS": "-XX:TieredStopAtLevel=1 -Dspark.master.rest.enabled=false",
        "SPARK_LOCAL_DIRS": str(state / name / "local"),
    }
    launcher = (f"{variables['SPARK_HOME']}/bin/spark-class", f"org.apache.spark.deploy.{role}")
    launch(state, name, [*launcher, "--host", HOST, *arguments], variables)


if __name__ == "__main__":
    main("cluster", __doc__, start)
