"""Background processes on loopback, recorded in a folder so that a later command can stop them."""

import argparse
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psutil

HOST = "127.0.0.1"
_RECORD = "cluster.json"
_START_SECONDS, _STOP_SECONDS = 180, 20


@contextmanager
def starting(state: Path, address: str, ui: int) -> Iterator[None]:
    """If the block fails, what it has launched is stopped."""
    if _running(state):
        sys.exit(f"cluster: one is already running from {state}")
    if state.exists() and any(state.iterdir()) and not (state / _RECORD).exists():
        sys.exit(f"cluster: {state} holds other files; give --state a new folder")
    state.mkdir(parents=True, exist_ok=True)
    (state / _RECORD).write_text(json.dumps({"master": address, "ui": ui, "processes": {}}))
    try:
        yield
    except BaseException:
        stop(state)
        raise
    print(address)


def launch(state: Path, name: str, command: Sequence[str], variables: dict[str, str]) -> None:
    (folder := state / name).mkdir(exist_ok=True)
    with open(folder / "log", "wb") as log:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=variables | {"HOME": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    record, started = _record(state), _start_time(psutil.Process(process.pid))
    record["processes"][name] = {"pid": process.pid, "started": started}
    (state / _RECORD).write_text(json.dumps(record))


def wait_for(state: Path, port: int, page: str, ready: Callable[[Any], bool]) -> None:
    """Until the JSON on a daemon's web page says so."""
    deadline = time.monotonic() + _START_SECONDS
    while time.monotonic() < deadline and all_running(state):
        connection = HTTPConnection(HOST, port, timeout=10)
        with suppress(OSError, HTTPException, ValueError, LookupError), closing(connection):
            connection.request("GET", page)
            if ready(json.load(connection.getresponse())):
                return
        time.sleep(0.2)
    sys.exit(f"cluster: it did not start; see {state}/*/log")


def all_running(state: Path) -> bool:
    return len(_running(state)) == len(_record(state)["processes"])


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def stop(state: Path) -> None:
    daemons = list(_running(state).values())
    processes = list(daemons)
    for daemon in daemons:
        with suppress(psutil.NoSuchProcess):
            processes += daemon.children(recursive=True)
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                end(process)
        deadline = time.monotonic() + _STOP_SECONDS
        while any(map(_alive, processes)) and time.monotonic() < deadline:
            time.sleep(0.1)
    for name in _record(state)["processes"]:
        # Each executor has left a copy of its environment there.
        for bulky in ("work", "local"):
            shutil.rmtree(state / name / bulky, ignore_errors=True)


def status(state: Path) -> None:
    record, running = _record(state), _running(state)
    if not running:
        sys.exit(f"cluster: none is running from {state}")
    lines = [record["master"], *[f"http://{HOST}:{record['ui']}"] * bool(record["ui"])]
    for name in record["processes"]:
        lines += [f"{name} pid {running[name].pid}" if name in running else f"{name} has stopped"]
    sys.stdout.write("\n".join(lines) + "\n")
    sys.exit(len(running) != len(record["processes"]))


def bare_variables() -> dict[str, str]:
    """All that executors inherit. Their Python is the plain one that .venv was made from."""
    java_home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=str(Path(java_home, "bin")) if java_home else None)
    pyspark = find_spec("pyspark")
    if java is None or pyspark is None or pyspark.origin is None:
        sys.exit("cluster: Java 17 or later and pyspark are needed")
    folders = (Path(sys.executable).resolve().parent, Path(java).parent, os.defpath)
    return {
        "PATH": os.pathsep.join(map(str, folders)),
        "LANG": "C.UTF-8",
        "SPARK_HOME": str(Path(pyspark.origin).parent),
        "SPARK_LOCAL_IP": HOST,
    }


def _record(state: Path) -> dict[str, Any]:
    path = state / _RECORD
    return json.loads(path.read_text()) if path.exists() else {"processes": {}}


def _running(state: Path) -> dict[str, psutil.Process]:
    """The start time tells a recorded process from a later one that was given its pid."""
    running = {}
    for name, recorded in _record(state)["processes"].items():
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(recorded["pid"])
            if abs(_start_time(process) - recorded["started"]) < 2 and _alive(process):
                running[name] = process
    return running


def _start_time(process: psutil.Process) -> float:
    """Since boot, so that setting the clock does not change it."""
    return process.create_time() - psutil.boot_time()


def _alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def main(name: str, description: str | None, start: Callable[[Path], None]) -> None:
    actions = {"start": start, "stop": stop, "status": status}
    parser = argparse.ArgumentParser(prog=f"scripts/{name}", description=description)
    parser.add_argument("action", choices=actions, help="start prints the address")
    parser.add_argument(
        "--state",
        type=Path,
        default=f"~/.cache/lbh-spark/{name}",
        metavar="DIR",
        help="folder for pids, logs and executors' files (default: %(default)s)",
    )
    options = parser.parse_args()
    state = options.state.expanduser().resolve()
    if state.exists() and not state.is_dir():
        parser.error(f"--state {state} is not a folder")
    actions[options.action](state)
