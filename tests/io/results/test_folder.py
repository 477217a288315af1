"""What an output refuses, and what a failed run leaves."""

import os
import resource
import stat
import subprocess
import sys

import pytest

from lbh_spark import InputError, detect
from lbh_spark.cli import main
from lbh_spark.config import Config
from lbh_spark.errors import RunError
from lbh_spark.io.results.folder import claim_output
from lbh_spark.runtime.progress import log
from tests.folders import contents
from tests.support import clique, planted, write_edges

EDGES = [*clique(range(6)), *clique(range(5, 11))]


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    detect(EDGES, output="out")
    return tmp_path / "out"


def assert_refused(folder, cause, source=EDGES, **parameters):
    before = contents(folder)
    with pytest.raises(InputError, match=cause):
        detect(source, **{"output": "out", "overwrite": True, "engine": "local"} | parameters)
    assert contents(folder) == before


def run_during(stage, action, monkeypatch):
    def act(record):
        if record.getMessage() == f"{stage}: started":
            action()

    monkeypatch.setattr(log, "filters", [act])


def test_an_existing_folder_needs_overwrite_even_if_empty(out, tmp_path):
    (tmp_path / "empty").mkdir()
    for name in ("out", "empty"):
        assert_refused(tmp_path, "add --overwrite", output=name, overwrite=False)
        detect(clique(range(4)), output=name, overwrite=True)
        assert (tmp_path / name / "communities.txt").read_text() == "0\t1\t2\t3\n"
    assert sorted(os.listdir()) == ["empty", "out"]


@pytest.mark.parametrize("record", [b"", b"{}", b"[1]", b"\xff", b'{"format_version": 1}'])
def test_another_tools_run_json_does_not_pass_for_ours(out, tmp_path, record):
    (out / "run.json").write_bytes(record)
    assert_refused(tmp_path, "not a result of this tool")


@pytest.mark.parametrize("name", ["notes.txt", ".env", "links/mine.parquet", "_checkpoints/a.txt"])
def test_a_file_that_the_user_added_is_never_lost(out, tmp_path, name):
    (out / name).write_text("mine")
    assert_refused(tmp_path, f"holds {name}")


def test_a_file_added_during_the_run_is_not_lost(out, monkeypatch, caplog):
    caplog.set_level("INFO", log.name)
    run_during("write", (out / "notes.txt").touch, monkeypatch)
    before = contents(out)
    with pytest.raises(InputError, match=r"holds notes\.txt"):
        detect(clique(range(4)), output="out", overwrite=True)
    assert contents(out) == before | {"notes.txt": b""}


def test_a_report_and_litter_do_not_stand_in_the_way(out):
    for name in (
        "report.html",
        ".DS_Store",
        "links/.part-00000.parquet.crc",
        "links/_started_417",
        "links/_committed_417",
    ):
        (out / name).touch()
    detect(EDGES, output="out", overwrite=True)
    assert not (out / ".DS_Store").exists()


@pytest.mark.parametrize(
    "source", ["out/communities.txt", "out/links", "o*/links/*.parquet", ".", "link", "linked"]
)
def test_a_result_that_holds_the_input_is_not_replaced(out, tmp_path, source):
    (tmp_path / "link").symlink_to(out / "links")
    (tmp_path / "linked").mkdir()
    (tmp_path / "linked" / "edges").symlink_to(out / "links" / "part-00000.parquet")
    assert_refused(tmp_path, "holds the input", source)


def test_a_result_that_a_data_frame_reads_is_not_replaced(out, tmp_path, spark):
    assert_refused(tmp_path, "holds the input", spark.read.parquet(str(out / "links")))


@pytest.mark.parametrize(
    ("cause", "parameters"),
    [
        ("--checkpoint-dir", {"checkpoint_dir": "out/_checkpoints"}),
        ("--checkpoint-dir", {"checkpoint_dir": "new", "output": "new"}),
        ("not a result", {"output": "out/communities.txt"}),
        ("which is a file", {"output": "out/run.json/a/b"}),
        ("loop", {"output": "loop"}),
        ("root", {"output": "/"}),
        ("too long", {"output": "a/" + "x" * 255}),
        ("absent.txt", {"output": "a/b/c", "source": "absent.txt"}),
    ],
)
def test_a_refused_run_leaves_nothing_behind(out, tmp_path, cause, parameters):
    (tmp_path / "loop").symlink_to("loop")
    assert_refused(tmp_path, cause, **parameters)


def test_a_linked_output_is_replaced_where_it_is(out, tmp_path):
    (tmp_path / "latest").symlink_to(out)
    detect(clique(range(4)), output="latest/", overwrite=True)
    assert (tmp_path / "latest").is_symlink()
    assert (out / "communities.txt").read_text() == "0\t1\t2\t3\n"


def test_permissions_follow_the_umask(tmp_path):
    saved = os.umask(0o027)
    try:
        detect(EDGES, output=tmp_path / "out")
    finally:
        os.umask(saved)
    modes = {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in tmp_path.rglob("*")}
    assert modes == {(True, 0o750), (False, 0o640)}


def test_a_second_run_is_turned_away_and_disturbs_nothing(out, tmp_path):
    (tmp_path / "alias").symlink_to(out)
    with claim_output(Config.load(None, {"output": "out", "overwrite": True}), EDGES, None):
        before = contents(tmp_path)
        with pytest.raises(RunError, match="another run"):
            detect(EDGES, output="alias", overwrite=True)
        assert contents(tmp_path) == before
    detect(EDGES, output="out", overwrite=True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux exchanges two names at once")
def test_the_old_result_is_never_moved_away_before_the_new_one_is_there(out, monkeypatch):
    monkeypatch.delattr(os, "rename")
    detect(clique(range(4)), output="out", overwrite=True)
    assert (out / "communities.txt").read_text() == "0\t1\t2\t3\n"


@pytest.fixture
def small_disk(tmp_path):
    """A real 2 MB disk, and a function to change how it is mounted."""
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this user cannot mount a tmpfs")
    yield disk, lambda how: subprocess.run(["mount", "-o", f"remount,{how}", disk], check=True)
    subprocess.run(["umount", disk], check=True)


@pytest.mark.parametrize("free_bytes", [0, 40_000])
def test_a_full_disk_is_explained_and_loses_nothing(small_disk, tmp_path, capsys, free_bytes):
    disk, _ = small_disk
    edges = write_edges(tmp_path / "edges.txt", planted()[0])
    command = ["detect", edges, f"--output={disk / 'out'}", "--engine=local", "--overwrite"]
    assert main(command) == 0
    before, space = contents(disk / "out"), os.statvfs(disk)
    (disk / "ballast").write_bytes(bytes(space.f_bavail * space.f_frsize - free_bytes))
    assert main([*command, "--seed=5"]) == 1
    said = capsys.readouterr().err
    assert "No space left on device. Nothing is lost" in said and "Traceback" not in said
    assert contents(disk / "out") == before
    assert not list(disk.glob(".out.lbh/new-*"))
    (disk / "ballast").unlink()
    assert main([*command, "--seed=5"]) == 0
    assert os.listdir(disk) == ["out"]


def test_a_limit_on_file_size_loses_nothing(out):
    before, limits = contents(out), resource.getrlimit(resource.RLIMIT_FSIZE)
    config = Config.load(None, {"output": "out", "overwrite": True})
    with claim_output(config, EDGES, None) as output:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, limits[1]))
        try:
            with pytest.raises(RunError, match="free some space"), output.stage() as folder:
                (folder / "communities.txt").write_bytes(bytes(2 << 20))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(out) == before and os.listdir() == ["out"]


def test_a_place_that_cannot_be_written_is_refused_before_the_input_is_read(small_disk):
    disk, remount = small_disk
    assert_refused(disk, "mount point", "absent.txt", output=disk)
    remount("ro")
    assert_refused(disk, "Read-only file system", "absent.txt", output=disk / "out")
