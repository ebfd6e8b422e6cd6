"""The apps without a browser: the tests press the widgets and drive the frames themselves."""

import base64
import dataclasses
import logging
import re
import threading

import ipywidgets as widgets
import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.explorer.presets import PRESETS
from pdsc_explorer.apps.setups import Setup
from pdsc_explorer.apps.streaming.figure_view import Tap
from pdsc_explorer.apps.tabs import PAGES
from pdsc_explorer.apps.widgets.folds import Accordion
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS

LIVE_PAGE = "A live page that needs no server"


@pytest.fixture
def workbench():
    made = pdsc.explore()
    yield made
    made.close()


def within(widget, headings=None):
    """Yield every widget, opening each panel as the search comes to it."""
    yield widget
    headings = [] if headings is None else headings
    if isinstance(widget, Accordion):
        headings.append(widget)
    elif "pdsc-unfolded" in widget._dom_classes:
        headings.pop(0).value = True
    for child in getattr(widget, "children", ()):
        yield from within(child, headings)


def control(widget, label):
    return next(each for each in within(widget) if getattr(each, "description", "") == label)


def run_for(workbench, duration):
    workbench.explorer.live.advance(duration)
    workbench.explorer.refresh()
    return workbench.explorer.live.regime


def two_solitons(workbench):
    workbench.explorer.begin(Setup(start="PP", speed=15))


REFUSALS = (
    "no soliton|already where the scan started|give at least one of keep"
    "|the file is empty|lies outside 10 to 3000 THz|the device needs two of"
)
FIRST_BYTES = {
    "csv": rb"[#a-z]",
    "gif": rb"GIF8",
    "html": rb"<!DOCTYPE",
    "mat": rb"MATLAB",
    "npz": rb"PK",
    "pdf": rb"%PDF",
    "png": rb"\x89PNG",
    "svg": rb"<\?xml",
}


def save_everything(page, menu):
    """Download each entry of a Save menu, with the pictures' formats in turn."""
    kinds, press = control(page, "Format"), control(page, "Download").click
    for index in range(len(menu.options)):
        menu.index, kinds.index = index, index % len(kinds.options)
        press()


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_every_control_can_be_used(workbench, page, caplog):
    caplog.set_level(logging.INFO, logger="pdsc_explorer")
    two_solitons(workbench)
    workbench.open_page(page)
    saved = []
    workbench.browser.download = lambda name, content: saved.append((name, content))
    for each in list(within(workbench.pages[page].widget)):
        if getattr(each, "description", "") == "Save" and isinstance(each, widgets.Dropdown):
            save_everything(workbench.pages[page].widget, each)
        elif isinstance(each, widgets.Dropdown):
            first = each.index
            for index in [*range(len(each.options))[:3], first]:
                each.index = index
        elif isinstance(each, widgets.Button) and each.description != "Lengthen the ring to fit":
            each.click()
    # Every exception is logged. These are what the buttons rightly say when pressed in this order.
    raised = [str(record.exc_info[1]) for record in caplog.records]
    assert [text for text in raised if not re.search(REFUSALS, text)] == []
    for name, content in saved:
        assert re.match(FIRST_BYTES[name.rpartition(".")[2]], content) and len(content) > 500, name
    assert bool(saved) == (page not in ("device", "lessons"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "duration", "regime"),
    [
        ("The detuning scan", 20, "patterned"),
        ("Pursuing", 600, "pursuing"),
        ("Walk-off removed", 400, "domain walls"),
    ],
)
def test_presets_show_what_they_promise(workbench, preset, duration, regime):
    control(workbench, "Try").value = preset
    assert run_for(workbench, duration).name == regime
    assert workbench.explorer_page.watch.value == PRESETS[preset].watch


@pytest.mark.slow
def test_an_erased_soliton_is_replaced_and_a_spare_one_dies(workbench):
    explorer = workbench.explorer
    two_solitons(workbench)
    control(workbench, "A tap").value = "add"
    workbench.explorer_page.touch.tap(Tap(0, 1, 66, 2))
    assert explorer.solitons.pattern == "PPP"
    control(workbench, "A tap").value = "erase"
    workbench.explorer_page.touch.tap(Tap(1, 1, 66, 2))
    assert explorer.solitons.pattern == "PP"
    assert run_for(workbench, 600).name == "2-soliton crystal"


@pytest.mark.slow
def test_a_saved_page_starts_from_the_light_in_the_ring_and_says_what_it_lacks(workbench):
    saved, notice = [], workbench.dispatcher.notice
    workbench.browser.download = lambda name, content: saved.append(content.decode())
    run_for(workbench, 5)  # the first run begins with a scan
    menus = (each for each in within(workbench) if isinstance(each, widgets.Dropdown))
    next(each for each in menus if each.description == "Save").value = LIVE_PAGE
    control(workbench, "Download").click()
    assert "no scans" in notice.text
    packed = re.search(r'"start":"(.*?)"', saved[0])[1]
    signal = np.frombuffer(base64.b64decode(packed), "<c8")[::2]
    assert signal == pytest.approx(workbench.explorer.live.simulation.state.signal, abs=1e-6)

    for setup, cause in [
        (Setup(cavity=pdsc.Cavity(signal_heating=0.1)), "heating"),
        (Setup(settings=dataclasses.replace(LIVE_SETTINGS, noise_floor=3e-5)), "vacuum noise"),
    ]:
        workbench.explorer.begin(setup)
        control(workbench, "Download").click()
        assert cause in notice.text and len(saved) == 1


def test_a_refused_entry_is_put_back_and_the_run_is_kept(workbench):
    before = workbench.explorer.live.simulation.state
    for label, bad in [("Grid points", 10**6), ("Round trip", -1), ("Tolerance", 1e-6)]:
        box = control(workbench, label)
        good, box.value = box.value, bad
        assert workbench.dispatcher.notice.text
        assert box.value == good
        workbench.dispatcher.notice.clear()
    assert workbench.explorer.live.simulation.state == before


def test_a_slider_ends_a_scan_and_restart_keeps_what_was_set(workbench):
    run_for(workbench, 10)
    control(workbench, "Drive P").value = 4.0
    control(workbench, "Restart from noise").click()
    assert workbench.explorer.intended_cavity == pdsc.Cavity(drive=4.0)
    control(workbench, "Detuning δ").value = 1.5
    run_for(workbench, 10)
    assert workbench.explorer.cavity == pdsc.Cavity(drive=4.0, detuning=1.5)


@pytest.mark.slow
def test_the_atlas_recomputes_for_another_detuning(workbench):
    workbench.open_page("atlas")
    page = workbench.pages["atlas"]
    control(page.widget, "For δ").value = 1.5
    assert "bifurcation diagram no longer matches" in page.caveat.value
    control(page.widget, "Recompute").click()
    page.job.thread.join()
    assert page.caveat.value == ""
    assert page.steady.cavity.detuning == 1.5


@pytest.mark.slow
def test_the_designer_falls_back_on_the_rule_until_the_ring_is_long_enough(workbench):
    workbench.open_page("designer")
    page = workbench.pages["designer"]
    control(page.widget, "Pattern").value = "PN" * 10
    assert page.steady is None
    assert "k = 20m + 10" in page.status.value
    control(page.widget, "Lengthen the ring to fit").click()
    assert page.steady.pattern == "PN" * 10


@pytest.mark.slow
def test_frames_wait_for_the_browser_and_carry_only_new_rows(workbench):
    view, sent = workbench.explorer.pictures.view, []
    arrived = threading.Semaphore(0)
    view.send = lambda message, buffers=None: (sent.append((message, buffers)), arrived.release())
    two_solitons(workbench)
    run_for(workbench, 10)
    assert not sent
    view._receive(view, {"type": "hello", "view": "a"}, [])
    for _ in range(20):
        assert arrived.acquire(timeout=120)
        view._receive(view, {"type": "painted", "serial": sent[-1][0]["serial"]}, [])
    painted = view._painted
    while view.has_room.is_set():
        assert arrived.acquire(timeout=120)
    with workbench.dispatcher.lock:
        assert sent[-1][0]["serial"] == painted + 2
    assert np.median([sum(map(len, buffers)) for _, buffers in sent[1:]]) < 20_000


def test_closing_ends_the_threads_and_frees_the_widgets():
    before = set(widgets.widgets.widget._instances)
    running = set(threading.enumerate())
    workbench = pdsc.explore(page="pursuit")
    ring = pdsc.apps.live_ring(pdsc.Cavity(), "PN", sliders=["drive"])
    assert control(workbench, "Download")
    threads = [each for each in set(threading.enumerate()) - running if "animator" in each.name]
    ring.close()
    workbench.close()
    for thread in threads:
        thread.join(120)
    assert len(threads) == 2
    assert not any(thread.is_alive() for thread in threads)
    assert set(widgets.widgets.widget._instances) <= before
