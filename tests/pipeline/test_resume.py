"""Checkpoints change how long a run takes, and never what it finds."""

import logging
from itertools import count

import pytest

from lbh_spark import detect
from lbh_spark.runtime.progress import log
from lbh_spark.steps.layout import embedding
from tests.support import planted

STAGES = ["layout", "cluster", "sweep", "refine"]


@pytest.fixture(scope="module")
def edges():
    return planted(outside=0.05)[0]


def tables(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.parquet")}


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({}, STAGES),
        ({"tau": 0.2}, STAGES),
        ({"level": 0}, STAGES),
        ({"threads": 1, "partitions": 3}, STAGES),
        ({"min_size": 30}, STAGES),
        ({"communities": 3}, STAGES[:3]),
        ({"eps": 0.05}, ["layout"]),
        ({"preset": "paper"}, []),
        ({"seed": 1}, []),
        ({"alpha": 3}, []),
    ],
    ids=str,
)
def test_only_the_stages_that_a_change_reaches_are_run_again(edges, tmp_path, change, reused):
    detect(edges, output=tmp_path / "out")
    again = detect(edges, output=tmp_path / "out", overwrite=True, **change)
    fresh = detect(edges, output=tmp_path / "fresh", checkpoints=False, **change)
    assert again.run["resumed"] == reused
    assert tables(tmp_path / "out") == tables(tmp_path / "fresh")
    assert again.run["parameters"]["eps"] == fresh.run["parameters"]["eps"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fresh", "out"]


def test_a_checkpoint_folder_is_filled_even_if_the_old_output_has_checkpoints(edges, tmp_path):
    detect(edges, output=tmp_path / "out")
    detect(edges, output=tmp_path / "out", overwrite=True, checkpoint_dir=tmp_path / "kept")
    assert detect(edges, checkpoint_dir=tmp_path / "kept").run["resumed"] == STAGES


def test_another_graph_reuses_nothing(edges, tmp_path):
    detect(edges, checkpoint_dir=tmp_path)
    assert detect(edges[::-1], checkpoint_dir=tmp_path).run["resumed"] == STAGES
    assert detect(edges[1:], checkpoint_dir=tmp_path).run["resumed"] == []


@pytest.mark.parametrize(
    "damage", [lambda b: b[:-1], lambda b: b"", lambda b: b[:-9] + bytes([b[-9] ^ 1]) + b[-8:]]
)
def test_a_damaged_checkpoint_is_reported_and_recomputed(edges, tmp_path, caplog, damage):
    first = detect(edges, checkpoint_dir=tmp_path)
    (tmp_path / "refine").write_bytes(damage((tmp_path / "refine").read_bytes()))
    again = detect(edges, checkpoint_dir=tmp_path)
    assert again.communities == first.communities and "refine" not in again.run["resumed"]
    assert "refine is damaged" in caplog.text


@pytest.mark.parametrize("steps", [3, 200, 201, 230, 243, 249])
def test_a_layout_carries_on_from_the_step_it_reached(edges, tmp_path, monkeypatch, caplog, steps):
    monkeypatch.setattr(embedding, "_SAVE_SECONDS", 0)
    caplog.set_level(logging.DEBUG, log.name)
    detect(edges, preset="paper", output=tmp_path / "whole")
    total, seen = caplog.text.count(", step "), count()

    def interrupt(record):
        if ", step " in record.getMessage() and next(seen) == steps - 1:
            raise KeyboardInterrupt
        return True

    monkeypatch.setattr(log, "filters", [*log.filters, interrupt])
    with pytest.raises(KeyboardInterrupt):
        detect(edges, preset="paper", output=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    caplog.clear()
    detect(edges, preset="paper", output=tmp_path / "out")
    assert caplog.text.count(", step ") == total - steps + 1
    assert tables(tmp_path / "out") == tables(tmp_path / "whole")


def test_a_checkpoint_that_cannot_be_written_does_not_stop_the_run(edges, tmp_path, caplog):
    (tmp_path / "file").touch()
    found = detect(edges, checkpoint_dir=tmp_path / "file" / "under")
    assert found.communities == detect(edges).communities
    assert caplog.text.count("cannot be written") == 1
