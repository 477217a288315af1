"""HDFS and YARN as four processes on loopback. Point HADOOP_CONF_DIR at the folder it prints."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.sax.saxutils import escape

from daemons import HOST, bare_variables, free_ports, launch, main, starting, wait_for

_JARS = Path(__file__).resolve().parents[2] / "build" / "jars"
# YARN needs these, and its own jar leaves them out.
_UNSHADED = [f"org.bouncycastle:bc{part}-jdk18on:1.82" for part in ("prov", "pkix", "util")]
DAEMONS = {
    "namenode": "hdfs.server.namenode.NameNode",
    "datanode": "hdfs.server.datanode.DataNode",
    "resourcemanager": "yarn.server.resourcemanager.ResourceManager",
    "nodemanager": "yarn.server.nodemanager.NodeManager",
}
JAVA_OPTIONS = ["--add-opens=java.base/java.lang=ALL-UNNAMED", "-Dlog4j2.level=INFO"]
_ADDRESSES = (
    *("dfs.namenode.rpc-address", "dfs.namenode.http-address"),
    *(f"dfs.datanode.{name}address" for name in ("", "http.", "ipc.")),
    *(f"yarn.nodemanager.{name}address" for name in ("", "localizer.", "webapp.")),
    *(f"yarn.resourcemanager.{name}address" for name in ("", "admin.", "scheduler.", "webapp.")),
    "yarn.resourcemanager.resource-tracker.address",
)


def start(state: Path) -> None:
    variables, conf = bare_variables(), state / "conf"
    classes = [conf, *jars(Path(variables["SPARK_HOME"]))]
    java = ["java", "-Xmx768m", "-XX:TieredStopAtLevel=1", "-cp", ":".join(map(str, classes))]
    java += JAVA_OPTIONS
    home = str(Path(shutil.which("java", path=variables["PATH"]) or "").resolve().parents[1])
    variables |= {"JAVA_HOME": home, "HADOOP_CONF_DIR": str(conf)}
    ports = dict(zip(_ADDRESSES, free_ports(len(_ADDRESSES)), strict=True))
    ui = ports["yarn.resourcemanager.webapp.address"]
    with starting(state, str(conf), ui):
        write_settings(conf, _settings(state, ports))
        if not (state / "data" / "dfs" / "name").exists():
            command = [*java, f"org.apache.hadoop.{DAEMONS['namenode']}", "-format"]
            done = subprocess.run(command, env=variables, capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{done.stdout}{done.stderr}hadoop: HDFS was not formatted")
        for name, role in DAEMONS.items():
            launch(state, name, [*java, f"org.apache.hadoop.{role}"], variables)
        for port, bean, count in (
            (
                ports["dfs.namenode.http-address"],
                "NameNode,name=FSNamesystemState",
                "NumLiveDataNodes",
            ),
            (ui, "ResourceManager,name=ClusterMetrics", "NumActiveNMs"),
        ):
            _wait_for_one(state, port, bean, count)


def jars(spark: Path) -> list[Path]:
    """All that the daemons need, of the release that Spark ships."""
    own = sorted(spark.glob("jars/hadoop-client-*.jar"))
    logging = [jar for name in ("log4j", "slf4j", "jcl") for jar in spark.glob(f"jars/{name}-*")]
    daemons = f"org.apache.hadoop:hadoop-client-minicluster:{own[0].stem.rpartition('-')[2]}"
    return [*own, *map(_fetched, (daemons, *_UNSHADED)), *logging]


def _wait_for_one(state: Path, port: int, bean: str, count: str) -> None:
    wait_for(state, port, f"/jmx?qry=Hadoop:service={bean}", lambda page: page["beans"][0][count])


def _settings(state: Path, ports: dict[str, int]) -> dict[str, object]:
    addresses = {name: f"{HOST}:{port}" for name, port in ports.items()}
    return addresses | {
        "fs.defaultFS": f"hdfs://{addresses['dfs.namenode.rpc-address']}",
        "hadoop.tmp.dir": state / "data",
        "dfs.replication": 1,
        "dfs.datanode.hostname": HOST,
        "dfs.namenode.datanode.registration.ip-hostname-check": "false",
        "dfs.namenode.safemode.extension": 0,
        "yarn.resourcemanager.hostname": HOST,
        "yarn.resourcemanager.connect.retry-interval.ms": 500,
        "yarn.resourcemanager.scheduler.class": (
            "org.apache.hadoop.yarn.server.resourcemanager.scheduler.fifo.FifoScheduler"
        ),
        "yarn.nodemanager.hostname": HOST,
        "yarn.nodemanager.local-dirs": state / "nodemanager" / "local",
        "yarn.nodemanager.log-dirs": state / "nodemanager" / "containers",
        "yarn.nodemanager.env-whitelist": "JAVA_HOME,HADOOP_CONF_DIR,PATH,LANG,SPARK_LOCAL_IP",
        "yarn.nodemanager.vmem-check-enabled": "false",
        "yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage": 100,
        # More than the machine may have, so that conf/yarn.conf is granted as it stands.
        "yarn.nodemanager.resource.memory-mb": 65536,
        "yarn.nodemanager.resource.cpu-vcores": 64,
        "yarn.scheduler.maximum-allocation-mb": 32768,
        "yarn.scheduler.maximum-allocation-vcores": 32,
    }


def write_settings(conf: Path, settings: dict[str, object]) -> None:
    conf.mkdir(exist_ok=True)
    for site, prefixes in {"core": ("fs", "hadoop"), "hdfs": ("dfs",), "yarn": ("yarn",)}.items():
        lines = [
            f"<property><name>{name}</name><value>{escape(str(value))}</value></property>\n"
            for name, value in settings.items()
            if name.startswith(prefixes)
        ]
        (conf / f"{site}-site.xml").write_text(
            f"<configuration>\n{''.join(lines)}</configuration>\n"
        )


def _fetched(coordinates: str) -> Path:
    jar = _JARS / f"{'-'.join(coordinates.split(':')[1:])}.jar"
    if not jar.exists():
        if shutil.which("mvn") is None:
            sys.exit(f"hadoop: install Maven, or put {jar.name} in {_JARS}")
        _JARS.mkdir(parents=True, exist_ok=True)
        artifact = f"-Dartifact={coordinates}"
        with tempfile.TemporaryDirectory(dir=_JARS) as scratch:  # a cut-off file is never kept
            command = [
                "mvn",
                "-q",
                "-B",
                "dependency:copy",
                artifact,
                f"-DoutputDirectory={scratch}",
            ]
            subprocess.run(command, cwd=scratch, stdout=sys.stderr, check=True)
            Path(scratch, jar.name).replace(jar)
    return jar


if __name__ == "__main__":
    main("hadoop", __doc__, start)
