"""The ring under a hand, and the words over it, on a phone and on a laptop."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from harness.browser import SIZES, Tab
from pdsc_explorer.plots.ring import ring_point, ring_share

pytestmark = pytest.mark.browser
# Notes each headline with its T, so that none is missed between two looks.
RECORD = """(headline) => {
    window.said = [];
    window.recorder?.disconnect();
    window.recorder = new MutationObserver(() => {
        const time = headline.textContent.match(/T = ([\\d.]+) life/);
        if (time) said.push([Number(time[1]), headline.querySelector("b").textContent]);
    });
    recorder.observe(headline, { subtree: true, childList: true, characterData: true });
}"""
CHAOS = ("Pulses keep appearing and dying", "The light flickers all round the ring")


@pytest.fixture(scope="module")
def shared(browser, voila):
    opened = Tab(browser, has_touch=True).open(voila.address)
    yield opened
    opened.close()


@pytest.fixture(params=["phone", "laptop"])
def tab(shared, request):
    shared.resize(request.param)
    yield shared
    faults, shared.faults[:] = list(shared.faults), []
    assert not faults


def says(tab, words):
    """Wait for a headline, and check that all of it can be read."""
    headline = tab.page.locator(".pdsc-headline b")
    expect(headline).to_contain_text(words)
    tab.to_top()
    expect(headline).to_be_in_viewport(ratio=1)
    assert headline.evaluate("e => e.scrollWidth <= e.clientWidth")


def record(tab):
    tab.page.locator(".pdsc-headline").evaluate(RECORD)


def said_until(tab, words):
    """Return the times and headlines of the present run, up to the first with some words."""
    found = "words => said.findIndex(([, text]) => text.includes(words)) + 1"
    count = tab.until(lambda: tab.page.evaluate(found, words), words)
    times, texts = zip(*tab.page.evaluate("said")[:count], strict=True)
    first = max([0, *(np.flatnonzero(np.diff(times) < 0) + 1)])
    return list(zip(times[first:], texts[first:], strict=True))


def watch_preset(tab, name):
    tab.start(1)
    record(tab)
    tab.choose("Try", name)


def start_a_springy_pair(tab):
    tab.start(2)
    tab.type("Drive P", 2.6)  # the map's own pair is much slower to spring back
    expect(tab.status).to_contain_text("2-soliton crystal")


def shares(tab):
    places = zip(*(tab.column("ring handles", axis) for axis in "xy"), strict=True)
    return [ring_share(*place) for place in places]


def gaps(tab):
    return sorted(int(text.rstrip("%")) for text in tab.column("ring gaps", "text"))


def drag(tab, share, way):
    """Press on the ring and move along it, by finger on a phone. Return what lets go."""
    path = [tab.pixel("ring", *map(float, ring_point(share + way * n / 5))) for n in range(6)]
    if tab.page.viewport_size["width"] > SIZES["phone"][0]:
        tab.page.mouse.move(*path[0])
        tab.page.mouse.down()
        for point in path[1:]:
            tab.page.mouse.move(*point)
        return tab.page.mouse.up
    session = tab.context.new_cdp_session(tab.page)

    def touch(kind, *points):
        fingers = [{"x": x, "y": y} for x, y in points]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    touch("touchStart", path[0])
    for point in path[1:]:
        touch("touchMove", point)
    return lambda: touch("touchEnd")


def test_a_dragged_pulse_is_fed_by_its_gap_and_springs_back(tab):
    start_a_springy_pair(tab)
    tab.to_top()
    note = tab.page.locator(".pdsc-ring-note")
    let_go = drag(tab, shares(tab)[0], 0.06)
    expect(note).to_contain_text("A longer gap feeds the next pulse more")
    tab.until(lambda: gaps(tab) == pytest.approx([44, 56], abs=1), "the pulse to be held")
    expect(note).to_be_in_viewport(ratio=1)
    let_go()
    expect(note).to_contain_text("It sprang back")
    tab.until(lambda: gaps(tab) == [50, 50], "even gaps")
    expect(tab.status).to_contain_text("phases ++ ")


def test_the_arrow_keys_move_a_pulse(shared):
    start_a_springy_pair(shared)
    toggle = shared.page.locator(".pdsc-toggles button").first
    toggle.press("ArrowRight")
    shared.until(lambda: gaps(shared)[0] < 49, "the pulse to move")
    expect(shared.page.locator(".pdsc-ring-note")).to_contain_text("It sprang back")


def test_a_flip_leaves_a_ghost_and_says_which_lines_cancel(tab):
    tab.start(2)
    tab.to_top()
    note = tab.page.locator(".pdsc-comb-note")
    expect(note).to_contain_text("Here the odd lines cancel")
    before = [level for level in tab.column("signal comb even", "level") if level > -30]
    tab.page.touchscreen.tap(*tab.pixel("ring", *map(float, ring_point(shares(tab)[0]))))
    expect(note).to_contain_text(re.compile("Now the even lines cancel.*pump comb stays put"))
    ghost = tab.until(lambda: tab.column("signal ghost", "level"), "the ghost")
    assert [level for level in ghost if level > -30] == pytest.approx(before, abs=0.2)
    tab.sees_together("ring", "signal comb", "pump comb")
    assert tab.pixel("signal comb", 1, -20)[0] - tab.pixel("signal comb", 0, -20)[0] > 3


def test_a_lone_pulse_that_breathes_is_not_called_steady(tab):
    tab.start(1)
    tab.type("Drive P", 3.28)
    tab.type("Detuning δ", 3.99)
    says(tab, "One pulse swells and shrinks")


def test_a_step_of_the_staircase_is_not_called_chaos(tab):
    def steps_cleanly():  # by chance, pulses may come and go instead
        watch_preset(tab, "The falling staircase")
        expect(tab.status).to_contain_text(re.compile("[Ff]ive pulses|Chaotic"))
        return not {text for _, text in tab.page.evaluate("said")} & set(CHAOS)

    tab.until(steps_cleanly, "a step without chaos")


def test_an_unstable_six_that_falls_to_three_is_not_called_chaotic(tab):
    def falls_cleanly():  # about one time in three, pulses do come and go for a while
        tab.press("Place crystal")
        tab.press("Place them anyway")
        expect(tab.status).to_contain_text(re.compile("six", re.IGNORECASE))
        record(tab)
        said = [text for _, text in said_until(tab, "died, leaving")]
        expect(tab.status).to_contain_text(re.compile("Three pulses circle|evening|Chaotic"))
        said += [text for _, text in tab.page.evaluate("said")]
        return not set(said) & set(CHAOS)

    tab.start(1)
    tab.choose("Speed", "15 T/s")
    tab.type("Walk-off d", 400)
    tab.type("Drive P", 3.97)
    tab.unfold("Tools")
    tab.type("Solitons", 6)
    tab.until(falls_cleanly, "a fall without chaos")
    tab.unfold("Tools")


def test_the_detuning_scan_shows_its_ripples_before_any_chaos(tab):
    watch_preset(tab, "The detuning scan")
    said = said_until(tab, "The light ripples")
    assert said[-1][0] < 15 and not [text for _, text in said if text in CHAOS]
    says(tab, "The light ripples")


def test_a_pursuit_is_never_said_to_even_out(tab):
    watch_preset(tab, "Pursuing")
    tab.choose("Speed", "300 T/s")
    said = said_until(tab, "Two pulses chase each other")
    assert not [text for _, text in said if "evening out" in text]
    says(tab, "Two pulses chase each other")


def test_a_dark_ring_is_given_its_true_cause(tab):
    tab.start(2)
    tab.type("Detuning δ", 6)
    says(tab, "too far from resonance")
    assert tab.column("ring laser", "x")

    tab.page.get_by_label("Drive P slider").press("Home")
    says(tab, "The laser is off")
    tab.until(lambda: max(tab.column("pump profile data", "y")) < 1e-3, "the pump to fade")
    assert not tab.column("ring laser", "x") and not tab.column("ring cores", "x")
    for field in ("signal", "pump"):
        assert tab.span(f"{field} profile", "y")[1] > 0.01


def test_the_warning_of_chaos_goes_when_pulses_have_formed(tab):
    def is_warned():  # chaos may end too soon for it, by chance
        tab.start(2)
        tab.type("Drive P", 6.5)
        tab.choose("Speed", "300 T/s")
        expect(tab.status).to_contain_text("Chaotic")
        over = re.compile("This chaos may last|are evening out|hold steady")
        return tab.until(lambda: over.search(app.inner_text()), "chaos")[0].startswith("This")

    app = tab.page.locator(".pdsc-app")
    tab.until(is_warned, "chaos that lasts")
    expect(tab.status).to_contain_text(re.compile("evening out|hold steady"))
    expect(tab.notice).to_be_hidden()
