"""Every sample in the README and the docs runs. Those marked `text` need what a test lacks."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SAMPLE = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall("(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def shell(commands, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # The suite is already running; it need not run inside itself.
    commands = commands.replace("scripts/test", "scripts/test --version")
    commands = commands.replace("scripts/", f"{ROOT}/scripts/")
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", commands],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{commands}\n{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_samples_of_a_page_run_and_its_links_lead_somewhere(page, tmp_path):
    text, script = page.read_text("utf-8"), ""
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists() and (not anchor or anchor in anchors(linked)), (target, anchor)
    for name in ("docs/examples", "conf"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for language, code in SAMPLE.findall(text):
        assert language in ("sh", "console", "python", "text", "toml", "json"), code
        if language == "sh":
            shell(code, tmp_path)
        elif language == "console":
            command, shown = code.removeprefix("$ ").split("\n", 1)
            untimed = (re.sub(r"[\d.]+ s\b", "", out) for out in (shell(command, tmp_path), shown))
            assert next(untimed) == next(untimed)
        elif language == "python" and code.startswith(">>>"):
            examples = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
            assert doctest.DocTestRunner().run(examples).failed == 0
        elif language == "python":
            script += code
    if script:
        (tmp_path / "samples.py").write_text(script, "utf-8")
        shell("python samples.py", tmp_path)
