"""A Spark master with HDFS, three workers and a client, on hosts that share nothing.

Each host is a network and a mount namespace. It runs as nobody, with no home, a read-only install
and a disk of its own. Their network reaches nothing else.
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import daemons
import hadoop

_ROOT = Path(__file__).resolve().parents[2]
_WORKERS = ("worker-1", "worker-2", "worker-3")
_ADDRESSES = {name: f"10.77.0.{at}" for at, name in enumerate(("master", "client", *_WORKERS), 1)}
_URL, _NOBODY, _START_SECONDS = "spark://master:7077", 65534, 240
_JAVA = ["java", "-Xmx768m", "-XX:TieredStopAtLevel=1", "-cp", "/mnt/conf:/mnt/hadoop/*"]
_HDFS = {
    "fs.defaultFS": "hdfs://master:8020",
    "hadoop.tmp.dir": "/tmp/hdfs",
    "dfs.replication": 1,
    "dfs.namenode.safemode.extension": 0,
}
_SPARK = f"""spark.master {_URL}
spark.pyspark.python /mnt/environment/bin/python
spark.ui.enabled false
spark.driver.memory 2g
spark.executor.memory 1500m
"""


class Hosts:
    def __init__(self, state: Path) -> None:
        self.state = state
        self._prefix = f"lbh-{hashlib.sha256(bytes(state)).hexdigest()[:6]}"

    def namespace(self, host: str) -> str:
        return f"{self._prefix}-{host}"

    def connect(self) -> None:
        """Through a bridge in a namespace of its own, so this machine's network stays as it is."""
        _ip("netns", "add", switch := self.namespace("switch"))
        _ip("-n", switch, "link", "add", "switch", "up", "type", "bridge")
        for host, address in _ADDRESSES.items():
            _ip("netns", "add", own := self.namespace(host))
            _ip(
                "-n",
                switch,
                "link",
                "add",
                "name",
                host,
                "type",
                "veth",
                "peer",
                "eth0",
                "netns",
                own,
            )
            _ip("-n", switch, "link", "set", "dev", host, "master", "switch", "up")
            _ip("-n", own, "address", "add", f"{address}/24", "dev", "eth0")
            for device in ("eth0", "lo"):
                _ip("-n", own, "link", "set", device, "up")
            (disk := self.state / host / "disk").mkdir(parents=True)
            os.chown(disk, _NOBODY, _NOBODY)

    def kill(self, host: str) -> None:
        for pid in _ip("netns", "pids", self.namespace(host)).split():
            subprocess.run(["kill", "-9", pid], capture_output=True)

    def cut(self, host: str, seconds: float) -> None:
        _ip("-n", self.namespace("switch"), "link", "set", "dev", host, "down")
        try:
            time.sleep(seconds)
        finally:
            _ip("-n", self.namespace("switch"), "link", "set", "dev", host, "up")

    def remove(self) -> None:
        for host in (*_ADDRESSES, "switch"):
            if self.namespace(host) in _ip("netns", "list").split():
                self.kill(host)
                _ip("netns", "delete", self.namespace(host))
            shutil.rmtree(self.state / host / "disk", ignore_errors=True)

    def command(self, host: str, *words: str) -> list[str]:
        hidden = ":".join(map(str, (_ROOT, self.state, "/root", "/home", "/var/tmp")))
        places = (host, self.state / host / "disk", self.state / "install", hidden)
        java = Path(shutil.which("java", path=daemons.bare_variables()["PATH"]) or "").resolve()
        variables = {
            "PATH": f"/mnt/spark/bin:/mnt/conf:/mnt/python/bin:{java.parent}:{os.defpath}",
            "LANG": "C.UTF-8",
            "LD_LIBRARY_PATH": "/mnt/python/lib",
            "SPARK_HOME": "/mnt/spark",
            "SPARK_CONF_DIR": "/mnt/conf",
            "HADOOP_CONF_DIR": "/mnt/conf",
            "SPARK_DAEMON_MEMORY": "512m",
            "SPARK_DAEMON_JAVA_OPTS": "-XX:TieredStopAtLevel=1",
        }
        entering = ("ip", "netns", "exec", self.namespace(host), "unshare", "--mount", "--uts")
        setting = (f"{name}={value}" for name, value in variables.items())
        host_script = _ROOT / "scripts" / "deploy" / "host.sh"
        return [*entering, *map(str, (host_script, *places)), "env", *setting, *words]

    def launch(self, name: str, host: str, *words: str) -> None:
        daemons.launch(self.state, name, self.command(host, *words), {"PATH": os.environ["PATH"]})


def start(hosts: Hosts, environment: Path) -> None:
    if not (environment / "bin" / "python").exists():
        sys.exit(f"apart: {environment} is missing; run scripts/package first")
    with daemons.starting(hosts.state, _URL, 0):
        hosts.remove()  # what a crash has left
        try:
            _install(hosts.state / "install", environment)
            hosts.connect()
            _start_daemons(hosts)
        except BaseException:
            hosts.remove()
            raise


def _install(folder: Path, environment: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    (jars := folder / "hadoop").mkdir(parents=True)
    spark = Path(daemons.bare_variables()["SPARK_HOME"])
    links = {"environment": environment, "spark": spark, "python": Path(sys.base_prefix)}
    for name, target in (links | {"jobs": _ROOT / "jobs"}).items():
        (folder / name).symlink_to(target)
    for jar in hadoop.jars(spark):
        shutil.copy(jar, jars)
    hadoop.write_settings(conf := folder / "conf", _HDFS)
    (conf / "spark-defaults.conf").write_text(_SPARK)
    (conf / "dfs").write_text(
        f'#!/bin/sh\nset -f\nexec {" ".join(_JAVA)} org.apache.hadoop.fs.FsShell "$@"\n'
    )
    (conf / "dfs").chmod(0o755)
    lines = [f"{address} {host}\n" for host, address in _ADDRESSES.items()]
    (folder / "hosts").write_text("".join(["127.0.0.1 localhost\n", *lines]))


def _start_daemons(hosts: Hosts) -> None:
    namenode, datanode = (
        f"org.apache.hadoop.{hadoop.DAEMONS[n]}" for n in ("namenode", "datanode")
    )
    java = [*_JAVA, *hadoop.JAVA_OPTIONS]
    hosts.launch("master", "master", "spark-class", "org.apache.spark.deploy.master.Master")
    done = subprocess.run(hosts.command("master", *java, namenode, "-format"), capture_output=True)
    if done.returncode:
        sys.exit(f"{(done.stdout + done.stderr).decode()}apart: HDFS was not formatted")
    hosts.launch("namenode", "master", *java, namenode)
    hosts.launch("datanode", "master", *java, datanode)
    worker = ("spark-class", "org.apache.spark.deploy.worker.Worker", "--cores", "1")
    for host in _WORKERS:
        hosts.launch(host, host, *worker, "--memory", "4g", "--work-dir", "/tmp/work", _URL)
    signs = dict.fromkeys(_WORKERS, "Successfully registered") | {"datanode": "Successfully sent"}
    deadline = time.monotonic() + _START_SECONDS
    while not all(sign in (hosts.state / name / "log").read_text() for name, sign in signs.items()):
        if time.monotonic() > deadline or not daemons.all_running(hosts.state):
            sys.exit(f"apart: it did not start; see {hosts.state}/*/log")
        time.sleep(0.5)


def _ip(*words: str) -> str:
    done = subprocess.run(["ip", *words], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"apart: ip {' '.join(words)}: {done.stderr.strip()}")
    return done.stdout


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/apart", description=__doc__)
    parser.add_argument("--state", type=Path, default="~/.cache/lbh-spark/apart", metavar="DIR")
    parser.add_argument("--environment", type=Path, default=_ROOT / "dist" / "environment")
    actions = parser.add_subparsers(dest="action", required=True)
    for name in ("start", "stop", "status"):
        actions.add_parser(name)
    actions.add_parser("kill", help="end a worker's processes").add_argument(
        "host", choices=_WORKERS
    )
    cut = actions.add_parser("cut", help="unplug a worker for a while")
    cut.add_argument("host", choices=_WORKERS)
    cut.add_argument("seconds", type=float)
    run = actions.add_parser("run", help="on the client, whose /tmp is STATE/client/disk")
    run.add_argument("command", nargs=argparse.REMAINDER)
    return parser


def main() -> None:
    options = _parser().parse_args()
    if os.geteuid() or not all(map(shutil.which, ("ip", "unshare", "setpriv"))):
        sys.exit("apart: making the hosts needs root, iproute2 and util-linux")
    hosts = Hosts(options.state.expanduser().resolve())
    if options.action == "start":
        start(hosts, options.environment.resolve())
    elif options.action == "stop":
        daemons.stop(hosts.state)
        hosts.remove()
    elif options.action == "status":
        daemons.status(hosts.state)
    elif options.action == "kill":
        hosts.kill(options.host)
    elif options.action == "cut":
        hosts.cut(options.host, options.seconds)
    else:
        os.execvpe("ip", hosts.command("client", *options.command), {"PATH": os.environ["PATH"]})


if __name__ == "__main__":
    main()
