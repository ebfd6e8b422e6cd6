"""The exported page as a reader meets it: from the disk, by mouse, finger and keyboard."""

from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import pdsc_explorer as pdsc
from harness.browser import SIZES, Tab
from harness.page import Page
from pdsc_explorer.apps.setups import read_link

pytestmark = pytest.mark.browser
PAPER = pdsc.Cavity()


@pytest.fixture
def phone(browser, tmp_path):
    tab = Tab(browser, *SIZES["phone"], has_touch=True, is_mobile=True, color_scheme="dark")
    yield Page(tab, tmp_path / "ring.html")
    tab.close()
    assert not tab.faults


def passes_axe(page):
    found = Axe().run(page.page)
    assert not found.violations_count, found.generate_report()


def grow_a_crystal(page, press):
    """Tune the laser. Growth is chaotic, so take the ready-made crystal if it is offered."""
    press("Tune the laser")
    page.pause()
    assert page.advance_until("#next:visible, #place:visible", 2000)
    if page.page.locator("#place").is_visible():
        press("Place one")
        assert page.advance_until("#next", 200)
    expect(page.headline).to_have_text("2 pulses, evenly spaced: a crystal")


def test_the_story_by_keyboard_makes_no_request(page):
    requests, keyboard = [], page.page.keyboard
    page.page.on("request", lambda request: requests.append(request.url))
    page.open(PAPER)
    step, onward = page.page.locator("#story h2:visible"), page.page.locator("#next")

    def tab_to(target):
        for _ in range(20):
            if target.evaluate("each => each === document.activeElement"):
                return
            keyboard.press("Tab")
        pytest.fail(f"the keyboard never reached {target}")

    def press(name):
        tab_to(page.page.get_by_role("button", name=name, exact=True))
        keyboard.press("Enter")

    expect(page.headline).to_have_text("The laser is off")
    expect(page.page.locator("input:visible, figure:visible, #next:visible")).to_have_count(0)
    passes_axe(page)
    press("Switch on the laser")
    press("Next")

    expect(step).to_contain_text("Past the threshold")
    expect(page.page.locator("input:visible")).to_have_count(1)
    page.pause()
    assert not page.advance_until("#next", 100)
    tab_to(page.slider("drive"))
    keyboard.press("PageUp")
    assert page.advance_until("#next", 200)
    press("Next")

    grow_a_crystal(page, press)
    press("Next")

    expect(step).to_contain_text("Pull one")
    expect(onward).to_be_hidden()
    tab_to(page.pulses.first)
    keyboard.press("ArrowRight")
    keyboard.press("ArrowRight")
    expect(page.held).to_have_count(0)
    expect(page.remark).to_contain_text("Press Play")
    expect(page.headline).to_contain_text("unevenly spaced")
    assert page.advance_until("#next", 2000)
    expect(page.remark).to_contain_text("It sprang back")
    press("Next")

    expect(onward).to_be_hidden()
    tab_to(page.pulses.first)
    keyboard.press("Enter")
    expect(page.remark).to_contain_text("comb has changed")
    press("Next")

    expect(step).to_have_text("Your turn")
    expect(page.page.locator("input:visible")).to_have_count(3)
    expect(page.page.locator("figure:visible")).to_have_count(4)
    for scheme in ("light", "dark"):
        page.page.emulate_media(color_scheme=scheme)
        expect(page.page.locator("[data-pdsc-dark]")).to_have_count(int(scheme == "dark"))
        passes_axe(page)
    assert requests == [page.path.as_uri()] and page.path.stat().st_size < 100_000


@pytest.mark.extended
def test_the_story_goes_on_when_a_shifted_mode_pins_the_pulse(page):
    page.open(pdsc.Cavity(signal_third_order=0.02, signal_shifts={12: 1.5}))
    page.reach_the_scan()
    grow_a_crystal(page, page.tab.press)
    page.tab.press("Next")
    for _ in range(2):
        page.pulses.first.press("ArrowRight")
    expect(page.held).to_have_count(0)
    assert page.advance_until("#next", 4500)
    expect(page.remark).to_have_text("The gaps have not evened out.")
    expect(page.page.locator("#pull .outcome")).to_be_hidden()


def test_a_finger_flips_and_drags_on_a_phone(phone):
    phone.open(PAPER)
    phone.page.get_by_role("button", name="Skip the story").tap()
    assert phone.page.evaluate("document.documentElement.scrollWidth") == SIZES["phone"][0]
    passes_axe(phone)

    def lines():
        return np.abs(np.fft.fft(phone.signal(), norm="forward"))

    assert phone.pattern() == "PP" and lines()[1] < 1e-4 < 0.05 < lines()[2]
    expect(phone.pulses.first).to_be_in_viewport(ratio=1)
    phone.pulses.first.tap()
    assert phone.pattern() == "NP" and lines()[2] < 1e-4 < 0.05 < lines()[1]

    session, share = phone.tab.context.new_cdp_session(phone.page), phone.places()[0]
    for kind, shift in [("touchStart", 0), ("touchMove", 0.02), ("touchMove", 0.04)]:
        finger = dict(zip("xy", phone.on_ring(share + shift), strict=True))
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
    expect(phone.pulses.first).to_have_attribute("data-gap", "46%")
    phone.advance(5)
    assert phone.places()[0] == pytest.approx(share + 0.04, abs=0.003)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(phone.held).to_have_count(0)
    assert phone.pattern() == "NP"


@pytest.mark.extended
def test_a_pursuing_pair_is_never_said_to_spring_back(page):
    page.open(pdsc.Cavity(drive=2.3), "PP")
    share = page.places()[0]
    page.page.mouse.move(*page.on_ring(share))
    page.page.mouse.down()
    page.page.mouse.move(*page.on_ring(share + 0.03), steps=3)
    page.page.mouse.up()
    expect(page.headline).to_contain_text("unevenly")
    assert page.pattern() == "PP"
    assert not page.advance_until("#remark:has-text('sprang'), #headline:has-text('crystal')", 600)


def test_the_combs_widen_to_light_far_from_the_centre_and_the_ring_owns_up(page):
    ripples = 0.3 * np.cos(2 * np.pi * 90 * np.arange(512) / 512)
    page.open(PAPER, pdsc.State(signal=ripples, pump=0 * ripples))
    end = page.page.locator("#signal-comb .x span").last
    expect(end).to_have_text("96")
    expect(page.remark).to_contain_text("finer ripples")
    page.slide(drive=0)
    page.advance(20)
    expect(end).to_have_text("24")
    expect(page.remark).to_be_empty()


def test_it_rests_when_hidden_out_of_view_or_settled_and_wakes_again(page):
    page.open(PAPER, pdsc.steady_state(PAPER, "PP"), paused=False)
    assert page.is_moving()
    hide = """hidden => {
        Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    shift = "away => document.getElementById('app').style.marginTop = away ? '300vh' : 0"
    for script in (hide, shift):
        for away in (True, False):
            page.page.evaluate(script, away)
            page.tab.until(lambda away=away: page.is_moving() != away, "the page to notice")
    assert page.advance_until("#clock:has-text('at rest')", 1500)
    assert not page.is_moving()
    page.slide(drive=2.6)
    assert page.is_moving()


def test_with_reduced_motion_it_waits_for_play(page):
    page.page.emulate_media(reduced_motion="reduce")
    page.open(PAPER, "PN", paused=False)
    assert not page.is_moving() and page.time() == 0 and page.pattern() == "PN"
    page.tab.press("Play")
    assert page.is_moving() and page.page.evaluate("document.getAnimations().length") == 0


def test_a_rings_name_stays_text_and_the_link_carries_the_set_up(page):
    name = '</script><img src=x onerror="window.ran=1"> $title & <!-- "δ"'
    cavity = pdsc.Cavity(drive=4, loss_ratio=3.5, signal_third_order=0.01, pump_shifts={2: 1.5})
    page.open(cavity, "PPN", device=pdsc.model.ALN_RING.with_cavity(cavity).replace(name=name))
    expect(page.page.locator("h1")).to_contain_text(name)
    assert page.page.title().endswith(name) and page.page.locator("img").count() == 0
    page.slide(detuning=2.5)
    page.pulses.first.click()
    setup = read_link(urlsplit(page.link()).query)
    assert (setup.cavity, setup.start) == (cavity.replace(detuning=2.5), "NPN")
    assert setup.device.name == name


def test_a_link_to_binder_has_the_set_up_inside_its_path(page):
    binder = "https://example.org/v2/gh/a/b/main?urlpath=voila/render/explorer.ipynb"
    page.open(PAPER.replace(drive=3), "PN", explorer=binder)
    [path] = parse_qs(urlsplit(page.link()).query)["urlpath"]
    setup = read_link(path.removeprefix("voila/render/explorer.ipynb?"))
    assert (setup.cavity.drive, setup.start) == (3, "PN")
