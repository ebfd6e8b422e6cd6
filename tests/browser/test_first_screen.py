"""The first minute, on one page that the tests share."""

import re

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import pdsc_explorer as pdsc
from harness.browser import SIZES, Tab
from pdsc_explorer.apps.explorer.wording import in_words
from pdsc_explorer.plots.ring import ring_point

pytestmark = pytest.mark.browser
#: The drawer's panels, and a control in each.
PANELS = {
    "History": "The signal's peak",
    "Tools": "Units",
    "Scan": "Move",
    "Laboratory": "Signal heating h_A",
    "Settings": "Seed",
    "Save": "Note",
}


@pytest.fixture(scope="module")
def shared(browser, voila):
    opened = Tab(browser).open(voila.address)
    yield opened
    opened.close()


@pytest.fixture
def tab(shared):
    yield shared
    shared.page.set_viewport_size({"width": 1366, "height": 768})
    shared.page.emulate_media(color_scheme="light")
    faults, shared.faults[:] = list(shared.faults), []
    assert not faults


def test_the_opening_says_that_it_moves_the_detuning_and_can_be_relived(tab):
    remark = tab.page.locator(".pdsc-detuning small")
    expect(remark).to_contain_text("Moving by itself, to δ = 2")
    expect(remark).to_contain_text("How far the laser")
    expect(tab.status).not_to_contain_text("d_c")
    assert tab.column("signal run data", "y")[0] > -0.3

    tab.page.mouse.move(*tab.pixel("signal run", 0, 0.7))
    tab.page.mouse.down()
    tab.page.mouse.move(*tab.pixel("signal run", 0, 0.001), steps=6)
    tab.page.mouse.up()
    expect(tab.status).to_contain_text("looking back at T = 0")
    expect(tab.control("Detuning δ")).to_have_value("-2")
    assert max(tab.column("signal profile data", "y")) == pytest.approx(0.01)
    assert not tab.column("ring cores", "x")

    tab.press("Back to now")
    expect(tab.control("Detuning δ")).to_have_value("2")
    tab.press("Replay")
    expect(tab.status).to_contain_text(re.compile(r"looking back at T = [1-9]"))
    tab.press("Pause")
    tab.press("Carry on from here")
    expect(tab.status).not_to_contain_text("looking back")
    expect(remark).to_contain_text("Moving by itself")


@pytest.mark.parametrize("size", SIZES)
def test_the_ring_and_a_comb_stay_in_view_of_the_controls(tab, size):
    tab.start(3)
    tab.pause()
    tab.resize(size)
    tab.sees_together("ring", "signal comb")
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= SIZES[size][0]
    text = tab.page.locator(".pdsc-watch").evaluate("e => parseFloat(getComputedStyle(e).fontSize)")
    assert text >= (20 if size == "wall" else 13)
    tab.until(lambda: tab.look("signal comb")[1] == pytest.approx(text * 12 / 13, abs=1), "titles")

    tab.tap("ring", *map(float, ring_point(1 / 3)))
    expect(tab.status).to_contain_text("phases ++−")
    assert tab.column("ring letters", "text") == ["+", "+", "−"]
    assert min(tab.column("ring N halos", "x")) > 0.8
    drive = float(tab.control("Drive P").input_value())
    tab.page.get_by_label("Drive P slider").press("ArrowRight")
    tab.until(lambda: 0 < float(tab.control("Drive P").input_value()) - drive < 0.02, "one step")
    tab.sees_together("ring", "signal comb")


def test_twenty_taps_each_give_their_crystal(tab):
    diagram, random, taps = pdsc.steady.shipped_atlas().phases, np.random.default_rng(0), []
    numbers = zip(*(tab.column("locator names", key) for key in ("x", "y", "text")), strict=True)
    taps += [(x, y, int(text)) for x, y, text in numbers]
    assert [count for _, _, count in taps] == list(range(1, 9))
    while len(taps) < 20:
        x, y = random.uniform(0, 10.8), random.uniform(0, 4)
        # A pixel to either side must lie in the same region.
        near = [diagram.counts_at(x + a, y + b) for a in (-0.1, 0.1) for b in (-0.05, 0.05)]
        if len(tops := {max(each, default=0) for each in near}) == 1 and tops != {0}:
            taps += [(x, y, count) for count in tops if count != taps[-1][2]]
    for x, y, count in taps:
        tab.tap("locator", x, y)
        tab.until(lambda n=count: len(tab.column("ring letters", "text")) == n, f"{count} pulses")
        expect(tab.notice).to_contain_text(f"stable crystal of {in_words(count)}")
    expect(tab.status).to_contain_text(f"{count}-soliton crystal")
    tab.press("Grow it from noise")
    expect(tab.page.locator(".pdsc-detuning small")).to_contain_text("Moving by itself")


def test_a_decimal_comma_is_taken_and_anything_else_refused_aloud(tab):
    tab.start(1)
    tab.type("Drive P", "1,5")
    tab.until(lambda: "drive=1.5&" in tab.page.url, "the drive")
    for text, reason in [("1,500", "could be either"), ("1.5.2", "Type a number")]:
        tab.type("Drive P", text)
        expect(tab.page.locator(".pdsc-drive [role=alert]")).to_contain_text(reason)
    tab.control("Drive P").press("Escape")
    expect(tab.control("Drive P")).to_have_value("1.5")


def test_a_keyboard_reaches_every_panel_and_a_download(tab):
    tab.start(2)
    tab.pause()
    keyboard, focused = tab.page.keyboard, tab.page.locator(":focus").last

    def tab_to(words):
        for _ in range(80):
            keyboard.press("Tab")
            assert focused.evaluate("e => getComputedStyle(e).outlineStyle") != "none", (
                focused.evaluate("e => e.outerHTML")
            )
            if focused.inner_text().startswith(words):
                return
        pytest.fail(f"the keyboard never reached {words}")

    tab.control("Speed").focus()
    for title, inside in PANELS.items():
        tab_to(title)
        keyboard.press("Enter")
        expect(tab.control(inside)).to_be_visible()
        found = Axe().run(tab.page, context=".pdsc-drawer")
        assert not found.violations_count, found.generate_report()
        tab.page.locator(".pdsc-fold", has_text=title).focus()
    tab_to("Download")
    with tab.page.expect_download() as download:
        keyboard.press("Enter")
    assert download.value.suggested_filename == "run.npz"

    tab.unfold("Tools")
    tab.type("Solitons", "40,5")
    tab.sees("Type a whole number")
    tab.type("Solitons", 6)
    tab.press("Place crystal")
    expect(tab.notice).to_contain_text("It needs about P = ")
    for scheme in ("light", "dark"):
        tab.page.emulate_media(color_scheme=scheme)
        tab.until(lambda s=scheme: tab.look("signal comb")[0] == s, f"{scheme} figures")
        found = Axe().run(tab.page, context=".pdsc-app")
        assert not found.violations_count, found.generate_report()
    tab.unfold("Tools")


@pytest.mark.parametrize("size", ["phone", "laptop"])
def test_the_drawer_and_its_messages_open_in_view_of_the_ring(tab, size):
    tab.start(2)
    tab.pause()
    tab.resize(size)
    ring, drawer = tab.page.locator("[data-name=ring]"), tab.page.locator(".pdsc-drawer")
    expect(drawer).to_be_hidden()
    for title, inside in PANELS.items():
        tab.unfold(title)
        expect(tab.control(inside)).to_be_visible()
        expect(tab.page.locator(".pdsc-tabs [aria-expanded=true]")).to_have_text(title)
        for part in (ring, drawer):
            expect(part).to_be_in_viewport(ratio=0.95)
        picture, panel = ring.bounding_box(), drawer.bounding_box()
        beside = picture["x"] + picture["width"] <= panel["x"]
        assert beside or picture["y"] + picture["height"] <= panel["y"]
    tab.unfold("Laboratory")
    tab.type("Thermal time τ", -1)
    expect(tab.notice).to_contain_text("must be")
    expect(tab.notice).not_to_contain_text("thermal_time")
    expect(tab.notice).to_be_in_viewport(ratio=1)
    tab.press("Dismiss")
    tab.unfold("Laboratory")
    expect(drawer).to_be_hidden()


def test_a_phone_shows_pause_and_every_tab_at_once(tab):
    tab.start(2)
    tab.resize("phone")
    for name in ("Pause", "Live explorer", "Atlas", "Comb designer", "Your device", "Tutorials"):
        expect(tab.page.get_by_role("button", name=name, exact=True)).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("page", ["Atlas", "Comb designer", "Your device", "Tutorials"])
def test_axe_finds_no_fault_on_the_other_pages(tab, page):
    tab.press(page)
    expect(tab.page.locator(".pdsc-current")).to_have_text(page)
    expect(tab.page.locator(".pdsc-stage")).to_be_hidden()
    tab.page.locator(".pdsc-app > :last-child :is(a, input):visible").first.wait_for()
    found = Axe().run(tab.page, context=".pdsc-app")
    tab.press("Live explorer")
    assert not found.violations_count, found.generate_report()


def test_back_and_reload_keep_the_tab_and_the_setup(tab):
    tab.start(2)
    tab.until(lambda: "start=PP&" in tab.page.url, "the address")
    tab.place(4)
    tab.page.locator(".pdsc-toggles button").first.click()
    tab.until(lambda: "start=NPPP" in tab.page.url, "the address")
    tab.press("Tutorials")
    tab.until(lambda: "page=lessons" in tab.page.url, "the address")
    tab.page.reload()
    expect(tab.page.locator(".pdsc-current")).to_have_text("Tutorials")
    tab.page.go_back()
    expect(tab.status).to_contain_text("phases −+++")
    tab.page.go_back()
    expect(tab.status).to_contain_text("phases ++ ")
    tab.page.go_forward()
    expect(tab.status).to_contain_text("phases −+++")


def test_the_first_tutorial_is_the_story_which_asks_no_server(tab, voila):
    tab.press("Tutorials")
    requests, card = [], tab.page.locator(".pdsc-lessons a").first
    with tab.context.expect_page() as opened:
        card.click()
    story = opened.value
    story.on("request", lambda request: requests.append(request.url))
    story.get_by_role("button", name="Skip the story").click()
    expect(story.locator("#headline")).to_contain_text("a crystal")
    assert story.url.startswith("blob:") and requests == []
    assert story.locator("#explorer").get_attribute("href").startswith(voila.address)
    story.close()
    tab.press("Live explorer")
