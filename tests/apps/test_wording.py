"""What the explorer says, without a browser."""

import html
import logging
import re

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.explorer.wording import headline
from pdsc_explorer.apps.setups import Setup
from pdsc_explorer.apps.widgets.controls import NumberBox
from pdsc_explorer.dynamics.editing import move_soliton
from tests.apps.test_workbench import control, run_for, two_solitons, within, workbench

__all__ = ["workbench"]
PROGRAMMERS = r"\b[a-z]{2,}_[a-z]{2,}|\bchi2|[a-z]{2}=\S|`|\brolls\b|patterned|\b[PN]{2,}\b|Error"


def said(text_widget):
    return html.unescape(re.sub("<.*?>", "", text_widget.value))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"detuning": 6}, "too far from resonance"),
        ({"drive": 0.2, "detuning": 0}, "too weak"),
        ({"drive": 0.2, "detuning": 6}, "too weak"),
        ({"drive": 0}, "laser is off"),
        ({"chi2": 0}, "no coupling"),
    ],
)
def test_a_dark_ring_has_the_right_reason(workbench, changes, words):
    workbench.explorer.begin(Setup(cavity=pdsc.Cavity(**changes)))
    run_for(workbench, 6)
    assert words in headline(workbench.explorer.live.now)


@pytest.mark.parametrize(
    ("drive", "pattern", "index", "words"),
    [
        (2.5, "PP", 1, "Now the even lines cancel. The pale .* when the odd lines cancelled"),
        (
            5.2,
            "PPPP",
            0,
            "Now no family of lines cancels.* when three lines in every four cancelled",
        ),
        (5.2, "PPPN", 2, "Now the even lines cancel.* when no family of lines cancelled"),
        (4, "PPN", 0, "The signal comb is as it was"),
        (1.3, "P", 0, "The combs are as they were"),
    ],
)
def test_a_flip_is_told_from_the_combs_themselves(workbench, drive, pattern, index, words):
    explorer, note = workbench.explorer, workbench.explorer_page.status.comb_note
    explorer.show_crystal(pdsc.steady_state(pdsc.Cavity(drive=drive), pattern))
    explorer.flip(index)
    run_for(workbench, 2)
    assert re.match(words, said(note))
    assert ("pump comb stays put" in said(note)) == (len(pattern) > 1)
    ghost = explorer.pictures.combs[0].figure.select_one({"name": "signal ghost"})
    assert len(ghost.data["x"])
    control(workbench, "Drive P").value = drive + 0.05
    assert said(note).startswith("A comb is") and not len(ghost.data["x"])


def test_an_uneven_train_is_not_said_to_follow_the_selection_rule(workbench):
    explorer, note = workbench.explorer, workbench.explorer_page.status.comb_note
    steady = pdsc.steady_state(pdsc.Cavity(drive=6.5), "PPPPP")
    explorer.run_from(steady.cavity, move_soliton(steady.cavity, steady.state, 2, 2.0))
    explorer.refresh()
    assert "too uneven for lines to cancel" in said(note)
    explorer.flip(0)
    explorer.refresh()
    assert said(note).startswith("The lines have changed, though none cancels")


def test_a_crossings_line_is_on_the_graph(workbench):
    workbench.explorer.choose_preset("A mode crossing")
    run_for(workbench, 2)
    assert workbench.explorer.pictures.combs[0].figure.x_range.end > 30


def test_the_map_says_when_the_run_is_off_it(workbench):
    control(workbench, "Detuning δ").value = 9
    assert "beyond the edge" in said(workbench.explorer_page.locator.caveat)


@pytest.mark.slow
def test_the_offer_of_a_crystal_goes_with_the_chaos(workbench):
    explorer, guide = workbench.explorer, workbench.explorer_page.guide
    explorer.change(drive=7.2, detuning=3.2)
    while not guide.search.thread:  # chaos may end by chance
        explorer.restart(scan=False)
        run_for(workbench, 200)
    guide.search.thread.join()
    assert "This chaos may last" in workbench.dispatcher.notice.text
    explorer.live.simulation.state = pdsc.steady_state(explorer.cavity, "PPPP")
    run_for(workbench, 20)
    assert not workbench.dispatcher.notice.text


def test_an_unexpected_error_is_logged_and_not_shown(workbench, caplog):
    def shapes_that_do_not_fit(_):
        return pdsc.model.signal_nonlinearity(np.ones(3), np.ones(4), 1.0)

    for fault in (shapes_that_do_not_fit, int, [].index):
        caplog.clear()
        workbench.explorer.action(fault)("x")
        assert workbench.dispatcher.notice.text.startswith("Something unexpected")
        assert [(x.levelno, x.exc_info[0]) for x in caplog.records] == [(logging.ERROR, ValueError)]


@pytest.mark.slow
def test_no_refusal_and_no_label_is_a_programmers(workbench):
    two_solitons(workbench)
    texts = []
    for box in [x for x in within(workbench.explorer_page.widget) if isinstance(x, NumberBox)]:
        good = box.value
        for box.value in (-7, 10**7, good):
            texts.append(workbench.dispatcher.notice.text)
    assert any(text.startswith("Raman fraction must") for text in texts)
    workbench.open_page("designer")
    control(workbench.pages["designer"].widget, "Round trip").value = 3
    texts.append(said(workbench.pages["designer"].caveat))
    workbench.open_page("atlas")
    for each in within(workbench):
        if "pdsc-text" in each._dom_classes:
            texts.append(said(each))
        texts += [getattr(each, "description", ""), each.tooltip or ""]
        texts += getattr(each, "_options_labels", ())
    assert [text for text in texts if re.search(PROGRAMMERS, text)] == []


def test_a_panel_is_built_while_the_frames_wait(workbench, monkeypatch):
    lock, held = workbench.dispatcher.lock, []

    def panel(explorer):
        held.append(lock._is_owned())
        return NumberBox()

    monkeypatch.setattr("pdsc_explorer.apps.explorer.panels.settings_panel", panel)
    workbench.explorer_page.drawer.headings["Settings"].value = True
    assert held == [True]
