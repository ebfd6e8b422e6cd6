"""The exported page's stepper, held against Python's and against independent values."""

import itertools
import json

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.signal import find_peaks

import pdsc_explorer as pdsc
from harness.environments import ROOT
from harness.page import SLIDERS

pytestmark = [
    pytest.mark.browser,
    pytest.mark.filterwarnings("ignore::pdsc_explorer.ResolutionWarning"),
]
PAPER = pdsc.Cavity()


def error(signal, expected):
    return np.linalg.norm(signal - expected) / np.linalg.norm(expected)


def solved(cavity, start, duration):
    return pdsc.simulate(cavity, start, duration, frame_delay=0, tolerance=1e-8).final.signal


@pytest.mark.parametrize("name", ["benchmark", "shifted_modes"])
def test_reference_trajectories(page, name):
    with np.load(ROOT / "tests" / "data" / f"{name}.npz") as data:
        cavity = pdsc.Cavity(**json.loads(str(data["cavity"])))
        (signal, pump), end, duration = data["start"], data["end"][0], float(data["duration"])
    page.open(cavity, pdsc.State(signal=signal, pump=pump)).advance(duration)
    assert error(page.signal(), end) < 1e-3


def test_every_coefficient_reaches_the_page_and_the_sliders_reach_the_equations(page):
    plain = pdsc.Cavity(
        chi2=11, phase_mismatch=1, loss_ratio=3, dispersion_ratio=-0.6, kerr_ratio=1.5
    )
    cavity = plain.replace(
        signal_third_order=0.05,
        pump_third_order=-0.1,
        signal_fourth_order=0.002,
        signal_shifts={9: 2.0, -14: -3.0},
        pump_shifts={1: 20.0},
    )
    start = pdsc.crystal(plain, "PN", points=1024)  # so that the last pass of the FFT differs too
    page.open(cavity, start).advance(10)
    assert error(page.signal(), solved(cavity, start, 10)) < 1e-3
    for name in ("signal_third_order", "signal_shifts"):
        without = cavity.replace(**{name: getattr(plain, name)})
        assert error(page.signal(), solved(without, start, 10)) > 0.02

    page.restart()
    page.slide(**(moved := {"drive": 3, "detuning": 2.5, "walk_off": 800}))
    page.advance(10)
    assert error(page.signal(), solved(cavity.replace(**moved), start, 10)) < 1e-3


def test_a_crystal_settles_at_its_peak_and_then_rests(page):
    cavity = pdsc.Cavity(drive=6.5)
    page.open(cavity, "PPNPN").advance(300)
    state = pdsc.State(signal=page.signal(), pump=np.zeros(512))
    found = pdsc.find_solitons(cavity, state)
    assert found.peaks == pytest.approx([2.3275] * 5, abs=1e-3)
    assert page.pattern() in 2 * "PPNPN" and found.pattern in 2 * page.pattern()
    expect(page.headline).to_have_text("5 pulses, evenly spaced: a crystal")


def test_an_unstable_pair_departs_and_a_stable_one_rests(page):
    # The Hopf point is at P = 2.446. At 2.44 the growth rate is 0.026.
    for drive, is_stable in [(2.44, False), (2.46, True)]:
        cavity = pdsc.Cavity(drive=drive)
        page.open(cavity, pdsc.steady_state(cavity, "PP"))
        assert page.advance_until("#clock:has-text('at rest')", 700) == is_stable
        assert ("a crystal" in page.headline.inner_text()) == is_stable


def test_a_pursuit_has_its_period_and_its_peaks(page):
    cavity = pdsc.Cavity(drive=2.4)
    page.open(cavity, "PP").advance(400)
    states = (pdsc.State(signal=each, pump=0 * each) for each in page.signals(1, 180))
    tallest = np.array([pdsc.find_solitons(cavity, each).peaks.max() for each in states])
    assert tallest.max() == pytest.approx(2.180, rel=3e-3)
    assert np.diff(find_peaks(tallest, prominence=0.05)[0]) == pytest.approx(56.15, abs=1)


@pytest.mark.parametrize(("share", "grows"), [(0.97, False), (1.03, True)])
def test_long_steps_do_not_move_the_threshold(page, share, grows):
    # A fixed long step invents gain here.
    cavity = pdsc.Cavity(detuning=4)
    cavity = cavity.replace(drive=share * pdsc.steady.threshold(cavity, patterned=True))
    page.open(cavity, "noise").advance(100)
    # The start is 0.01 tall, and the noise floor alone keeps up about 1e-6.
    assert (np.abs(page.signal()).max() > 1e-4) == grows


def statistics(signals):
    """Return the mean power, and the rms width of the mean comb in lines."""
    lines = np.mean(np.abs(np.fft.fft(signals, norm="forward")) ** 2, axis=0)
    modes = np.fft.fftfreq(len(lines), 1 / len(lines))
    return lines.sum(), np.sqrt(np.average(modes**2, weights=lines))


def test_at_each_corner_of_the_sliders_it_agrees_in_statistics_or_has_warned(page):
    start, warned = pdsc.noise(PAPER), 0
    page.open(PAPER, start)
    for corner in itertools.product(*map(page.ends, SLIDERS)):
        values = dict(zip(SLIDERS, corner, strict=True))
        page.restart()
        page.slide(**values)
        page.advance(30)
        if not values["drive"]:
            assert np.abs(page.signal()).max() < 1e-5
            continue
        signals = page.signals(every=0.5, count=200)
        if page.problem.inner_text():
            warned += 1
            continue
        run = pdsc.simulate(PAPER.replace(**values), start, 130, tolerance=1e-6)
        expected = statistics(run.signal[run.times > 30])
        assert statistics(signals) == pytest.approx(expected, rel=0.1), values
    assert warned <= 2


def test_it_warns_of_a_spectrum_at_the_edge_until_the_sliders_are_moved_back(page):
    page.open(PAPER, "PP").advance(20)
    expect(page.problem).to_be_empty()
    page.slider("detuning").evaluate("slider => slider.max = 20")
    page.slider("drive").evaluate("slider => slider.max = 40")
    page.slide(drive=30, detuning=10)
    page.advance(10)
    expect(page.problem).to_contain_text("may be wrong")
    expect(page.problem).to_be_in_viewport()
    page.slide(drive=0, detuning=2)
    page.advance(30)
    page.slide(drive=0.1)
    page.advance(1)
    expect(page.problem).to_be_empty()


def test_it_stops_and_says_so_if_no_step_is_short_enough(page):
    start = pdsc.crystal(PAPER, "P")
    page.open(PAPER, pdsc.State(signal=1e4 * start.signal, pump=start.pump), paused=False)
    expect(page.problem).to_contain_text("it has stopped")
    assert page.time() == 0 and np.isfinite(page.signal()).all()


@pytest.mark.parametrize(
    ("changes", "duration"),
    [({"drive": 0.2}, 20), ({"drive": 1, "detuning": -2}, 100), ({"drive": 2.2}, 150)],
)
def test_it_finds_the_pulses_that_python_finds(page, changes, duration):
    cavity = PAPER.replace(**changes)
    state = pdsc.simulate(cavity, pdsc.crystal(PAPER, "PN"), duration).final
    assert page.open(cavity, state).pattern() == pdsc.find_solitons(cavity, state).pattern
