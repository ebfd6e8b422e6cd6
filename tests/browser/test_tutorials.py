"""A tutorial as a reader meets it. `tab` fails on console errors and outside requests."""

import re

import pytest
from playwright.sync_api import expect

from harness.browser import launch

pytestmark = pytest.mark.browser
NOTEBOOK = "tutorials/5-combs.ipynb"


def use_the_tutorial(tab):
    page = tab.page
    knobs = page.locator(".pdsc-knobs").first
    caption = knobs.locator(".pdsc-caption")

    def lit(parity):
        data = knobs.locator(".pdsc-grid").evaluate_all(
            "(grids, name) => grids.map(grid => grid.pdsc.find(name)?.data.mode.length)",
            f"signal comb {parity}",
        )
        return data[0] if data else None

    expect(page.locator(".pdsc-grid").first.locator("[role=img] canvas").first).to_be_visible()
    expect(page.get_by_text("2 pulses leave the pattern PPNN")).to_be_attached()
    knobs.scroll_into_view_if_needed()
    expect(caption).to_contain_text("PPNN: odd modes")
    tab.until(lambda: lit("odd") and lit("even") == 0, "a comb of odd lines")

    tab.type("Pattern", "PQ")
    expect(caption).to_contain_text("No result")
    expect(knobs.locator(".pdsc-grid")).to_have_count(0)

    tab.type("Pattern", "PP")
    expect(caption).to_contain_text("PP: even modes")
    tab.until(lambda: lit("even") and lit("odd") == 0, "a comb of even lines")
    expect(knobs.locator(".pdsc-grid")).to_have_count(1)
    expect(knobs.get_by_role("link")).to_have_attribute("href", re.compile("start=PP&"))
    expect(page.locator(".jp-RenderedMarkdown", has_text="$")).to_have_count(0)
    return knobs.get_by_role("link").get_attribute("href")


def follow(tab, link):
    tab.open(link)
    letters = "ring letters", "text"
    tab.until(lambda: tab.column(*letters) == ["+", "+"], "the pair in the explorer")


def test_in_voila(tab, voila):
    tab.page.goto(f"{voila.address}voila/render/{NOTEBOOK}")
    link = use_the_tutorial(tab)
    expect(tab.page.get_by_text("import numpy")).to_have_count(0)
    answer = tab.page.get_by_text("It is 2 for every k.")
    expect(answer).to_be_hidden()
    tab.page.locator("summary").first.click()
    expect(answer).to_be_visible()
    # Typeset, a sum has its limits above and below it.
    low, high = (tab.page.locator("math[display=block] munderover > *").nth(n) for n in (1, 2))
    assert high.bounding_box()["y"] + 20 < low.bounding_box()["y"]
    following = tab.page.get_by_role("link", name="6. Your own device").evaluate("a => a.href")
    assert following == f"{voila.address}voila/render/tutorials/6-device.ipynb"
    follow(tab, link)


def test_a_live_ring_moves_before_the_rest_of_its_tutorial_is_computed(tab, voila):
    tab.page.goto(f"{voila.address}voila/render/tutorials/2-crystal.ipynb", wait_until="commit")
    tab.page.locator(".pdsc-lesson").scroll_into_view_if_needed()
    tab.wait_for_frames(10)
    expect(tab.page.locator(".pdsc-knobs")).to_have_count(0)
    expect(tab.status).to_contain_text("pulses")
    expect(tab.page.locator(".pdsc-knobs").first).to_be_attached()


def test_in_jupyterlab(tab, tmp_path):
    # Lab draws only the cells in sight.
    tab.page.set_viewport_size({"width": 1366, "height": 7000})
    with launch(tmp_path, "lab", "--folder", "mine") as lab:
        tab.open_in_lab(lab, NOTEBOOK)
        link = use_the_tutorial(tab)
        expect(tab.page.locator("mjx-container[display] mjx-munderover")).to_be_visible()
        follow(tab, link)
        tab.page.close()
