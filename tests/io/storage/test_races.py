"""Another run may delete a file between any two calls to the file system."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Event

import pytest

from lbh_spark.io.results.folder import locks
from lbh_spark.io.storage import LocalStorage
from lbh_spark.io.storage.hadoop import HadoopStorage


def after_call(patch, number, interfere):
    """Run `interfere` once, just after the file system has answered its call of that number."""
    calls = count()

    def watch(call):
        def answer(*arguments, **options):
            try:
                return call(*arguments, **options)
            finally:
                if next(calls) == number:
                    interfere()

        return answer

    for name in ("stat", "lstat", "listdir", "scandir", "mkdir", "unlink"):
        patch.setattr(os, name, watch(getattr(os, name)))


every_moment = pytest.mark.parametrize("moment", range(8))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "work").mkdir()
    for name in ("brief", "lasting"):
        (tmp_path / "work" / name).write_text("four")
    return tmp_path / "work"


@every_moment
@pytest.mark.parametrize("question", ["entry", "children", "glob"])
def test_a_file_that_vanishes_is_listed_whole_or_not_at_all(folder, monkeypatch, question, moment):
    storage = LocalStorage()
    with monkeypatch.context() as patch:
        after_call(patch, moment, (folder / "brief").unlink)
        if question == "entry":
            entries = filter(None, [storage.entry(f"{folder}/{n}") for n in ("brief", "lasting")])
        else:
            entries = (
                storage.glob(f"{folder}/*") if question == "glob" else storage.children(folder)
            )
    found = {entry.name: entry.size for entry in entries}
    assert found in ({"lasting": 4}, {"brief": 4, "lasting": 4})


@every_moment
def test_two_runs_may_delete_one_folder(folder, monkeypatch, moment):
    with monkeypatch.context() as patch:
        after_call(patch, moment, lambda: shutil.rmtree(folder, ignore_errors=True))
        LocalStorage().delete(str(folder))
    assert not folder.exists()


@every_moment
@pytest.mark.parametrize("kind", ["file", "lease"])
def test_a_lock_is_taken_though_its_folder_is_pruned_meanwhile(tmp_path, monkeypatch, kind, moment):
    storage, work = LocalStorage(), str(tmp_path / "work")
    os.mkdir(work)
    with monkeypatch.context() as patch:
        after_call(patch, moment, lambda: storage.prune(work))
        lock = (locks.acquire_lock if kind == "file" else locks.Lease)(storage, work, "out")
    lock.confirm()
    lock.release()
    assert not os.listdir(work)


def test_hadoop_lists_a_folder_whose_files_come_and_go(spark, folder):
    storage, done = HadoopStorage(spark, folder.as_uri()), Event()

    def churn():
        while not done.is_set():
            (folder / "brief").unlink()
            (folder / "brief").touch()

    with ThreadPoolExecutor(1) as pool:
        churning = pool.submit(churn)
        try:
            for _ in range(40):
                storage.entry(f"{folder.as_uri()}/brief")
                for entries in storage.children(folder.as_uri()), storage.glob(f"file:{folder}/*"):
                    assert "lasting" in [entry.name for entry in entries]
        finally:
            done.set()
    churning.result()
