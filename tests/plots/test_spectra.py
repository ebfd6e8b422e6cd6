"""The analyser's screen."""

import numpy as np
import pytest

import pdsc_explorer as pdsc
from benchmarks.spectra import RING, solved
from pdsc_explorer.apps.streaming.patches import Patcher
from pdsc_explorer.plots import SpectrumPanel, for_print, plot_spectrum

DEVICE = RING.with_cavity(pdsc.Cavity(drive=6.5))


@pytest.fixture(scope="module")
def match():
    trace = pdsc.files.read_spectrum(pdsc.files.example_spectrum())
    return pdsc.analysis.match_patterns(trace, RING)


def curve(figure, name, field="signal"):
    return figure.select_one({"name": f"{field} spectrum {name}"}).data


def test_a_dark_ring_is_not_lifted_onto_the_trace(match):
    dark = pdsc.State(signal=np.zeros(512), pump=np.ones(512))
    figure = plot_spectrum(DEVICE, dark, measured=match, align=True)
    assert curve(figure, "simulated")["level"] == pytest.approx(-90)


def test_aligning_finds_the_examples_loss(match):
    state = solved("PPPNN")
    plain, moved = (plot_spectrum(DEVICE, state, measured=match, align=x) for x in (False, True))
    step = curve(moved, "simulated")["level"] - curve(plain, "simulated")["level"]
    assert step == pytest.approx(-7, abs=0.4)
    assert f"moved by −{-step[0]:.1f} dB" in moved.title.text and "0.5 nm" in moved.title.text
    assert np.array_equal(curve(moved, "measured")["level"], match.spectrum.levels_dbm)
    assert len(curve(moved, "best pattern")["x"]) == len(match.lines.modes)


def test_a_live_panel_sends_a_trace_once_and_keeps_its_peaks(match):
    panel = SpectrumPanel(most_samples=1000)
    patcher = Patcher([panel.figure])
    measured = panel.figure.select_one({"name": "signal spectrum measured"})
    panel.overlay(match.spectrum, match)
    for pattern, is_sent in ("PPPNN", True), ("PPPPP", False):
        panel.show(DEVICE, solved(pattern))
        assert (measured.id in [change[0] for change in patcher.changes()[0]]) == is_sent
    assert len(measured.data["x"]) <= 1000
    assert set(match.lines.levels_dbm) <= set(measured.data["level"])
    panel.overlay(None)
    panel.show(DEVICE, solved("PPPPP"))
    assert not len(measured.data["x"]) and not panel.figure.legend[0].visible


def test_the_pump_shows_the_laser_and_not_the_signals_trace(match):
    panel = SpectrumPanel("pump")
    panel.overlay(match.spectrum, match)
    panel.show(DEVICE, solved("PPPNN"), align=True)
    drawn = curve(panel.figure, "simulated", "pump")
    assert drawn["x"][drawn["level"].argmax()] == pytest.approx(775)
    assert drawn["level"].max() < panel.figure.y_range.end
    assert not len(curve(panel.figure, "measured", "pump")["x"])
    with pytest.raises(ValueError, match="outside that band"):
        plot_spectrum(DEVICE, solved("PPPNN"), "pump", measured=match)


def test_traces_and_matches_plot_and_print(match):
    nothing = pdsc.analysis.match_patterns(match.spectrum, pdsc.model.ILLUSTRATIVE_RING)
    figures = [pdsc.plot(each).figures[0] for each in (match.spectrum, match, nothing)]
    page = for_print(*figures, plot_spectrum(DEVICE, solved("PPPNN"), measured=match))
    assert figures[1].title.text == "Best pattern: +++−−"
    assert [len(axes.lines) for axes in page.axes] == [1, 1, 1, 2]
    assert [len(axes.collections) for axes in page.axes] == [0, 1, 0, 1]
