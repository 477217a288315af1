"""A scheduled command, and the story that its nights tell."""

import json
import re
import shutil
from datetime import UTC, datetime

import pytest

from lbh_spark import detect
from lbh_spark.cli import main
from tests.nights import cliques, rows
from tests.support import clique, planted, write_edges

NIGHTS = [
    cliques((0, 20), (100, 110), (200, 208)),
    [*cliques((0, 12), (12, 20), (101, 110)), *clique([100, *range(200, 208)])],
    cliques((0, 12), (12, 20), (200, 208)),
]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    home, previous = tmp_path_factory.mktemp("nights"), None
    for day, edges in enumerate(NIGHTS, 1):
        previous = detect(edges, output=home / str(day), previous=previous, time=f"2026-12-0{day}")
    return [str(home / name) for name in "312"]


def tell(capsys, *arguments):
    assert main(["history", *arguments]) == 0
    return [line.partition("Z: ")[2] for line in capsys.readouterr().out.splitlines()]


def test_a_nodes_story_is_told_in_the_order_of_the_runs(folders, capsys):
    story = tell(capsys, *folders, "--node", "100")
    assert story == ["in 1", "in 2; joined 2; left 1", "in no community; left 2"]


def test_a_communitys_story_names_its_relatives(folders, capsys):
    left = ", ".join(map(str, range(12, 20)))
    story = tell(capsys, *folders, "--community", "0")
    assert story == ["20 members", f"12 members; 3 split from it; left: {left}", "12 members"]
    story = tell(capsys, *folders, "--community", "3")
    assert story[:2] == ["does not exist", f"8 members; split from 0; joined: {left}"]


def test_an_unknown_subject_and_two_series_are_refused(folders, tmp_path, capsys):
    assert main(["history", *folders, "--node", "nobody"]) == 2
    assert "none of these results has a member 'nobody'" in capsys.readouterr().err
    assert (
        main(["history", *folders, str(shutil.copytree(folders[0], tmp_path / "a")), "--node=0"])
        == 2
    )
    assert "are both run 3" in capsys.readouterr().err


def test_a_name_cannot_control_the_terminal(tmp_path, capsys):
    first = detect(clique("abcd"))
    detect(clique([*"abcd", "\x1b[2J\n"]), previous=first, output=tmp_path / "out")
    assert tell(capsys, str(tmp_path / "out"), "--community=0") == [
        r"5 members; joined: '\x1b[2J\n'"
    ]


def test_one_command_serves_every_night_and_logs_no_fault(tmp_path, capsys):
    out, edges, start = tmp_path / "out", planted()[0], datetime.now(UTC).replace(microsecond=0)
    flags = ["--output", out, "--previous", f"{out}/", "--overwrite", "--engine=local"]
    for number, today in enumerate((edges, edges[5:], edges[::2]), 1):
        path = write_edges(tmp_path / "edges.txt", today)
        assert main(["detect", path, *map(str, flags), "--log-format=json"]) == 0
        lines = list(map(json.loads, capsys.readouterr().err.splitlines()))
        assert {line["level"] for line in lines} == {"info"}
        assert not any(re.search("stale|passed over", line["message"]) for line in lines)
        run = json.loads((out / "run.json").read_text())
        assert (run["number"], bool(run["afresh"])) == (number, number == 3)
    (stamp,) = {
        (row["run"], row["time"]) for name in ("moves", "changes") for row in rows(out, name)
    }
    assert stamp[0] == 3 and start <= stamp[1] <= datetime.now(UTC)


def test_a_time_that_is_none_is_refused(capsys):
    assert main(["detect", "edges.txt", "--output", "out", "--time", "yesterday"]) == 2
    assert "--time must be like 2026-12-21" in capsys.readouterr().err
