"""The report, in a real browser."""

import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect, sync_playwright

from lbh_spark import Result, detect
from lbh_spark.cli import main
from lbh_spark.report import content, page
from lbh_spark.report.discs import separate_discs
from tests.support import clique, planted

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "out"
    names = {22: HOSTILE}  # a node of two communities
    detect(
        [[names.get(n, f"node {n}") for n in edge] for edge in planted()[0].tolist()], output=folder
    )
    return folder


@contextmanager
def open_page(path):
    """Open a report, and fail if it logs an error, opens a dialog or asks for another file."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        tab, problems = playwright.chromium.launch(executable_path=chromium).new_page(), []
        tab.on("console", lambda message: problems.append(message.text))
        tab.on("pageerror", lambda error: problems.append(error))
        tab.on("dialog", lambda dialog: (problems.append("dialog"), dialog.dismiss()))
        tab.on("request", lambda sent: sent.url == path.as_uri() or problems.append(sent.url))
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-ready]")
        yield tab
        assert problems == []


def test_the_nights_changes_are_shown_and_lead_to_their_communities(tmp_path):
    first = detect([*clique("abcde"), *clique("vwxyz")])
    detect([*clique("abcde"), *clique([*"klm", HOSTILE])], previous=first, output=tmp_path / "out")
    assert main(["report", str(tmp_path / "out")]) == 0
    with open_page(tmp_path / "out/report.html") as tab:
        expect(tab.locator("#changes")).to_contain_text("1 stayed, 1 born, 1 died")
        expect(tab.locator("#changes .change", has_text="died")).to_have_text("#1 died")
        tab.locator("#changes .change", has_text=f"{HOSTILE} joined").locator("button").click()
        expect(tab.locator("#community .facts")).to_contain_text("#2 · 4 nodes")


def test_a_node_can_be_found_and_its_community_opened(folder):
    assert main(["report", str(folder)]) == 0
    with open_page(folder / "report.html") as tab:
        tab.fill("#search", "ONERROR")
        expect(tab.locator("#matches .name")).to_have_text([HOSTILE])
        expect(tab.locator("#matches .community")).to_have_count(2)
        tab.locator("#matches .community").first.click()
        expect(tab.locator("#community .node.shared", has_text="onerror")).to_have_text(HOSTILE)
        expect(tab.locator("#community")).to_contain_text("Overlaps 2 communities")
        before = tab.locator("canvas").screenshot()
        tab.locator("canvas").hover()
        tab.mouse.wheel(0, -300)
        assert tab.locator("canvas").screenshot() != before
        expect(tab.locator("#curve")).to_contain_text("eps = ")
        expect(tab.locator("#left-out")).not_to_contain_text("random")


def test_a_result_that_does_not_fit_is_cut_and_says_so(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(content, "_MOST_POINTS", 100)
    monkeypatch.setattr(page, "_MOST_BYTES", 3600)
    assert main(["report", str(folder), "--output", str(tmp_path / "cut.html")]) == 0
    with open_page(tmp_path / "cut.html") as tab:
        assert len(tab.locator("#data").text_content()) <= 3600
        expect(tab.locator("#left-out")).to_contain_text("a random 100 of")
        expect(tab.locator("#left-out")).to_contain_text("Members are complete for the largest")
        tab.locator("#community .community").last.click()
        expect(tab.locator("#community")).to_contain_text("fit on this page")


def test_the_finer_levels_go_when_nothing_else_is_left_to_cut(folder, tmp_path, monkeypatch):
    run = Result.load(folder).run
    monkeypatch.setattr(page, "_MOST_BYTES", 1)
    assert main(["report", str(folder), "--output", str(tmp_path / "cut.html")]) == 0
    with open_page(tmp_path / "cut.html") as tab:
        expect(tab.locator("#levels button")).to_have_count(run["level"] + 1)
        expect(tab.locator("#left-out")).to_contain_text(f"Level {run['level'] + 1}, which")


def test_the_map_names_communities_and_a_reader_can_move_through_the_levels(folder):
    assert main(["report", str(folder), "--overwrite"]) == 0
    result = Result.load(folder)
    with open_page(folder / "report.html") as tab:
        expect(tab.locator("#discs")).to_contain_text(result.to_pandas("communities").central[0][0])
        for level, count in enumerate(result.run["levels"]):
            tab.locator("#levels button").nth(level).click()
            expect(tab.locator("#discs circle")).to_have_count(count)
        tab.locator("#discs circle").first.dispatch_event("click")
        tab.locator("#parent .community").click()
        expect(tab.locator("#mapped")).to_contain_text(f"Level {level - 1}")


@given(st.integers(1, 40), st.integers(0, 99))
def test_no_disc_hides_another(count, seed):
    rng = np.random.default_rng(seed)
    radii = rng.uniform(0.01, 0.2, count)
    centres = separate_discs(rng.integers(3, size=(count, 2)) / 10, radii)
    for one, other in clique(range(count)):
        assert np.hypot(*(centres[one] - centres[other])) > 0.9 * (radii[one] + radii[other])
