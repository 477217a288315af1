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
from tests.support import clique, levels_of, planted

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
def open_page(path, width=1280):
    """Open a report, and fail if it logs an error, opens a dialog or asks for another file."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        tab, problems = playwright.chromium.launch(executable_path=chromium).new_page(), []
        tab.set_viewport_size({"width": width, "height": 720})
        tab.on("console", lambda message: problems.append(message.text))
        tab.on("pageerror", lambda error: problems.append(error))
        tab.on("dialog", lambda dialog: (problems.append("dialog"), dialog.dismiss()))
        tab.on(
            "request",
            lambda sent: sent.url.split("#")[0] == path.as_uri() or problems.append(sent.url),
        )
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
        for level in tab.locator("#levels button").all():
            level.click()
            tab.locator("#discs circle").last.dispatch_event("click")
            expect(tab.locator("#community .facts")).to_be_visible()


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
        expect(tab.locator("#discs")).to_contain_text(
            result.to_pandas("communities").distinctive[0][0]
        )
        for level, count in enumerate(result.run["levels"]):
            tab.locator("#levels button").nth(level).click()
            expect(tab.locator("#discs circle")).to_have_count(count)
        tab.locator("#discs circle").first.dispatch_event("click")
        tab.locator("#parent .community").click()
        expect(tab.locator("#mapped")).to_contain_text(f"Level {level - 1}")


def test_long_names_leave_every_large_disc_its_own_and_are_cut_as_in_the_table(tmp_path):
    edges = [pair for first in range(0, 216, 6) for pair in clique(range(first, first + 6))]
    edges += [(first, (first + 7) % 216) for first in range(0, 216, 6)]
    names = [
        f"{node // 6} is the number of the group of this very long name {node}"
        for node in range(216)
    ]
    result = detect([(names[one], names[other]) for one, other in edges], output=tmp_path / "out")
    assert main(["report", str(tmp_path / "out")]) == 0
    title = result.to_pandas("communities").title[0]
    with open_page(tmp_path / "out/report.html") as tab:
        assert "…" in title and title in tab.locator("#community .community").first.inner_text()
        assert float(tab.locator("#discs circle").last.get_attribute("r")) >= 18
        rows = tab.locator("#discs text").all_text_contents()
        assert {row.split()[0] for row in rows} >= set(map(str, range(36)))


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    """A report on two cliques that share a node, among others, with names and a hostile value."""
    folder = tmp_path_factory.mktemp("described")
    edges = [pair for first in range(0, 240, 12) for pair in clique(range(first, first + 12))]
    edges += [*((12, node) for node in range(12)), (30, 40), (30, 41), (30, 42), (30, 43)]
    detect(edges, output=folder / "out")
    rows = (f"{n},Person {n},{HOSTILE if n < 13 else n // 12 * 'k'}\n" for n in range(240))
    (folder / "nodes.csv").write_text(f"id,who,team\n{''.join(rows)}")
    flags = ["--nodes", str(folder / "nodes.csv"), "--name-column", "who"]
    assert main(["report", str(folder / "out"), *flags]) == 0
    return folder / "out/report.html"


def test_titles_profiles_bridges_and_neighbours_are_shown(described):
    with open_page(described) as tab:
        tab.locator("#community .community").first.click()
        expect(tab.locator("#community h3").first).to_contain_text(f"{HOSTILE}: Person 0")
        expect(tab.locator("#profile .finding")).to_contain_text(f"{HOSTILE} (team) · 100%")
        expect(tab.locator("#neighbours .community")).to_contain_text("23 links")
        expect(tab.locator("#community")).to_contain_text("Conductance is the share")
        expect(tab.locator("#terms")).to_contain_text("eps is the radius")
        assert tab.locator("#discs .overlaps").first.get_attribute("stroke-width") == "1"
        tab.locator("#bridges .node", has_text="Person 30").click()
        expect(tab.locator("#matches .community")).to_have_count(2)
        expect(tab.locator("#matches")).to_be_in_viewport()


def test_each_view_has_an_address(described):
    with open_page(described) as tab:
        tab.locator("#community .community").nth(3).click()
        facts = tab.locator("#community .facts").text_content()
        tab.locator("#community .node").first.click()
        name = tab.input_value("#search")
        tab.reload()
        expect(tab.locator("#community .facts")).to_have_text(facts)
        expect(tab.locator("#matches .name")).to_have_text(name)
        tab.go_back()
        expect(tab.locator("#matches .name")).to_have_count(0)
        tab.go_back()
        expect(tab.locator("#community")).to_contain_text("Largest communities")


def test_search_forgives_spaces_and_heeds_enter_and_escape(described):
    with open_page(described) as tab:
        tab.fill("#search", " person 100 ")
        expect(tab.locator("#matches .name")).to_have_text("Person 100")
        tab.press("#search", "Enter")
        expect(tab.locator("#community .node", has_text="Person 100")).to_be_visible()
        tab.press("#search", "Escape")
        expect(tab.locator("#search")).to_have_value("")
        tab.press("#search", "Escape")
        expect(tab.locator("#community")).to_contain_text("Largest communities")


def count_inked(tab):
    return tab.evaluate(
        """async () => {
          await new Promise(requestAnimationFrame);
          const canvas = document.querySelector("canvas");
          const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
          copy.drawImage(canvas, 0, 0);
          const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
          return data.filter((value, at) => at % 4 === 3 && value).length;
        }"""
    )


def test_a_phone_can_read_the_map_scroll_past_the_layout_and_zoom_it(described):
    with open_page(described, width=390) as tab:
        assert tab.evaluate("document.documentElement.scrollWidth") <= 390
        assert min(text.bounding_box()["height"] for text in tab.locator("#discs text").all()) >= 10
        tab.locator("#discs circle").first.click()
        expect(tab.locator("#community .facts")).to_be_in_viewport()
        expect(tab.locator("canvas")).to_have_css("touch-action", "pan-y")
        tab.locator("canvas").hover()
        position, inked = tab.evaluate("scrollY"), count_inked(tab)
        tab.mouse.wheel(0, 100)
        tab.wait_for_function(f"() => scrollY > {position}")
        tab.click("#zoom-in")
        assert count_inked(tab) != inked


def test_the_dots_do_not_fade_when_zoomed(folder):
    assert main(["report", str(folder)]) == 0
    with open_page(folder / "report.html") as tab:
        inked = count_inked(tab)
        tab.click("#zoom-in")
        assert count_inked(tab) > inked


def test_the_header_follows_the_level_and_a_clique_says_how_much_its_parent_has(tmp_path):
    rng = np.random.default_rng(0)
    papers = [30 * (at // 5) + rng.choice(30, 6, replace=False) for at in range(100)]
    edges = [
        pair
        for paper in [*papers, [*papers[0][:3], *papers[9][:2]]]
        for pair in clique(list(paper))
    ]
    result = detect(edges, output=tmp_path / "out")
    assert main(["report", str(tmp_path / "out")]) == 0
    *_, above, cliques = levels_of(result)
    parents = {row["community"]: set(row["members"]) for row in above}
    shared = {row["community"]: parents[row["parent"]] & {*row["members"]} for row in cliques}
    partial = next(row for row in cliques if len(shared[row["community"]]) < row["size"])
    counts = np.bincount([node for row in cliques for node in row["members"]])
    with open_page(tmp_path / "out/report.html") as tab:
        tab.locator("#levels button").last.click()
        expect(tab.locator("#summary")).to_contain_text(
            f"{(counts > 1).sum() / result.run['nodes']:.1%} in several"
        )
        tab.goto(f"{tab.url}&community={partial['community']}")
        sentence = f"Shares {len(shared[partial['community']])} of {partial['size']} nodes with"
        expect(tab.locator("#parent h3")).to_contain_text(sentence)
        assert tab.evaluate("percent(23126 / 23133)") == "99.97%"


@given(st.integers(1, 40), st.integers(0, 99))
def test_no_disc_hides_another(count, seed):
    rng = np.random.default_rng(seed)
    radii = rng.uniform(0.01, 0.2, count)
    centres = separate_discs(rng.integers(3, size=(count, 2)) / 10, radii)
    for one, other in clique(range(count)):
        assert np.hypot(*(centres[one] - centres[other])) > 0.9 * (radii[one] + radii[other])
