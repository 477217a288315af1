"""The swap and the lease, which stand in for an atomic exchange and a kernel's lock."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

from lbh_spark import InputError, detect
from lbh_spark.errors import RunError
from lbh_spark.io.results import folder as output
from lbh_spark.io.results.folder import locks
from lbh_spark.io.results.folder.swap import Swap
from lbh_spark.io.storage import LocalStorage
from tests.folders import contents
from tests.support import clique


class Killed(BaseException):
    pass


class DyingStorage(LocalStorage):
    """Moves and deletes one file at a time, as an object store does, and dies after `steps`."""

    def __init__(self, steps):
        self.steps = steps

    def step(self):
        self.steps -= 1
        if self.steps < 0:
            raise Killed

    def write(self, path, content):
        self.step()
        super().write(path, content)

    def rename(self, path, new_path):
        for file in self.files(path):
            self.step()
            self.upload(file, str(Path(new_path, file.relative_to(path))))
        self.delete(path)

    def delete(self, path):
        for file in self.files(path):
            self.step()
            file.unlink()
        super().delete(path)

    def files(self, path):
        return [file for file in (Path(path), *sorted(Path(path).rglob("*"))) if file.is_file()]


def fill(folder, text, parts):
    (folder / "links").mkdir(parents=True)
    for name in ["run.json", *(f"links/part-{part}.parquet" for part in range(parts))]:
        (folder / name).write_text(text)
    return contents(folder) | {"_SUCCESS": b""}


def interrupt_swap(root, steps, had_result=True):
    """Return the old and new results, and whether the swap and its clearing up got to the end."""
    old = fill(root / "out", "old", 2) if had_result else {}
    if had_result:
        (root / "out" / "_SUCCESS").touch()
    new = fill(root / "work" / "new", "new", 1)
    with suppress(Killed):
        swap_in(root, DyingStorage(steps)).install(f"{root}/work/new", lambda: None)
        return old, new, True
    return old, new, False


def swap_in(root, storage):
    return Swap(storage, f"{root}/out", f"{root}/work")


@pytest.mark.parametrize("had_result", [True, False])
def test_a_kill_at_any_step_of_a_swap_or_of_its_repair_loses_nothing(tmp_path, had_result):
    out = tmp_path / "out"
    for steps in count():
        for repair_steps in count():
            old, new, installed = interrupt_swap(tmp_path, steps, had_result)
            expected, repaired = new if installed else old, False
            assert not (out / "_SUCCESS").exists() or contents(out) == expected
            with suppress(Killed):
                swap_in(tmp_path, DyingStorage(repair_steps)).recover()
                repaired = True
            assert not (out / "_SUCCESS").exists() or contents(out) == expected
            swap_in(tmp_path, LocalStorage()).recover()
            assert contents(out) == expected
            assert set(os.listdir(tmp_path / "work")) <= {"new"}
            for folder in list(tmp_path.iterdir()):
                shutil.rmtree(folder)
            if repaired:
                break
        if installed:
            break
    assert steps > 4


def test_a_repair_keeps_the_users_files_and_does_not_vouch_for_a_broken_result(tmp_path):
    interrupt_swap(tmp_path, 3)
    (tmp_path / "out" / "notes.txt").touch()
    with pytest.raises(InputError, match=r"notes\.txt"):
        swap_in(tmp_path, LocalStorage()).recover()
    shutil.rmtree(tmp_path / "out")
    swap_in(tmp_path, LocalStorage()).recover()
    assert not (tmp_path / "out" / "_SUCCESS").exists()


def test_a_disk_with_neither_exchange_nor_locks_still_replaces_or_restores(tmp_path, monkeypatch):
    def refuse_lock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    def fail_rename(self, path, new_path):
        if "/new-" in path:
            raise OSError(errno.EIO, "Input/output error")
        os.rename(path, new_path)

    monkeypatch.setattr(fcntl, "flock", refuse_lock)
    monkeypatch.setattr(output, "exchange", lambda *_: False)
    out = tmp_path / "out"
    for size in (4, 3):
        detect(clique(range(size)), output=out, overwrite=True)
    assert (out / "communities.txt").read_text() == "0\t1\t2\n"
    assert os.listdir(tmp_path) == ["out"]
    before = contents(out)
    monkeypatch.setattr(LocalStorage, "rename", fail_rename)
    with pytest.raises(RunError, match="Input/output error"):
        detect(clique(range(5)), output=out, overwrite=True)
    assert contents(out) == before


@pytest.fixture
def lease(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.02)
    return lambda: locks.Lease(LocalStorage(), str(tmp_path), "out")


def test_of_runs_that_start_together_at_most_one_gets_the_lease(lease, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        tries = [pool.submit(lease) for _ in range(4)]
    held = [attempt.result() for attempt in tries if not attempt.exception()]
    assert len(held) <= 1
    holder = held[0] if held else lease()
    with pytest.raises(RunError, match="another run"):
        lease()
    holder.confirm()
    holder.release()
    assert not os.listdir(tmp_path)


def test_a_dead_process_on_this_machine_is_not_waited_for(lease, tmp_path, caplog):
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        (tmp_path / f"lease-{locks._machine_id()}-{gone.pid}-0").touch()
    lease().release()
    assert not os.listdir(tmp_path) and "waiting" not in caplog.text


def test_a_silent_run_loses_its_lease_and_finds_out(lease, monkeypatch):
    monkeypatch.setattr(locks, "_SILENT_SECONDS", 0.1)
    stalled = lease()
    stalled._ended.set()
    stalled._heartbeat.join()
    successor = lease()
    with pytest.raises(RunError, match="lost its lock"):
        stalled.confirm()
    stalled.release()
    successor.confirm()
    successor.release()
