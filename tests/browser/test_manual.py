"""The manual's site, which `make docs` builds, works from the disk with no network."""

import os

import pytest
from playwright.sync_api import expect

from harness.environments import ROOT

pytestmark = pytest.mark.browser
SITE = ROOT / "docs" / "_build"


@pytest.fixture(autouse=True)
def built():
    if not (SITE / "index.html").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no site: run `make docs`")


def visit(tab, page):
    tab.page.goto(f"{SITE.as_uri()}/{page}")
    return tab.page.locator("article")


def test_equations_are_typeset(tab):
    article = visit(tab, "model.html")
    expect(article.locator("math mfrac").first).to_be_visible()
    assert "$" not in article.inner_text() and "\\" not in article.inner_text()


def test_every_tutorial_has_its_figures(tab):
    for notebook in ROOT.glob("notebooks/tutorials/*.ipynb"):
        pictures = visit(tab, f"generated/{notebook.stem}.html").locator("img")
        widths = pictures.evaluate_all("all => all.map(each => each.naturalWidth)")
        assert widths and all(widths), notebook.name


def test_the_reference_gives_each_field_and_argument(tab):
    visit(tab, "api.html").get_by_role("link", name="Cavity", exact=True).first.click()
    expect(tab.page.locator("article")).to_contain_text("the pump's linewidth over the signal's")
    expect(tab.page.locator("article")).to_contain_text("i[(|A|² + 2|B|²) A + g B A*]")


@pytest.mark.parametrize("term", ["OPO", "second harmonic", "breather", "linear stability"])
def test_the_search_finds_the_fields_terms(tab, term):
    visit(tab, f"search.html?q={term}")
    expect(tab.page.locator("ul.search")).to_contain_text("Glossary")


@pytest.mark.parametrize("name", ["index.html", "story.html"])
def test_the_story_runs_in_a_frame_that_fits_it(tab, name):
    story = visit(tab, name).frame_locator("#live")
    story.get_by_role("button", name="Switch on the laser").click()
    expect(story.locator("#headline")).to_contain_text("The pump is on")
    story.get_by_role("button", name="Skip the story").click()
    fits = "root => Math.abs(root.querySelector('#app').offsetHeight - innerHeight) <= 1"
    tab.until(lambda: story.locator("html").evaluate(fits), "the frame to fit")
