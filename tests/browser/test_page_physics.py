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


def comb_lines(signals):
    return np.abs(np.fft.fft(signals, norm="forward"))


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


def test_a_crystal_settles_at_its_peak(page):
    cavity = pdsc.Cavity(drive=6.5)
    page.open(cavity, "PPNPN").advance(300)
    state = pdsc.State(signal=page.signal(), pump=np.zeros(512))
    found = pdsc.find_solitons(cavity, state)
    assert found.peaks == pytest.approx([2.3275] * 5, abs=1e-3)
    assert page.pattern() in 2 * "PPNPN" and found.pattern in 2 * page.pattern()
    expect(page.headline).to_have_text("5 pulses, evenly spaced: a crystal")


@pytest.mark.extended
def test_an_unstable_pair_departs_and_a_stable_one_rests(page):
    # The Hopf point is at P = 2.446. At 2.44 the growth rate is 0.026.
    for drive, is_stable in [(2.44, False), (2.46, True)]:
        cavity = pdsc.Cavity(drive=drive)
        page.open(cavity, pdsc.steady_state(cavity, "PP"))
        assert page.advance_until("#clock:has-text('at rest')", 700) == is_stable
        assert ("a crystal" in page.headline.inner_text()) == is_stable


@pytest.mark.parametrize(
    ("changes", "pattern"),
    [
        ({"loss_ratio": 1.5}, "PP"),
        pytest.param({"drive": 4.5}, "PPNN", marks=pytest.mark.extended),
        pytest.param({"drive": 4, "detuning": 4}, "PP", marks=pytest.mark.extended),
    ],
)
def test_a_breather_is_neither_damped_away_nor_called_a_crystal(page, changes, pattern):
    # Their growth rates are 0.077, 0.046 and 0.276. A step of 0.1 leaves 0.028, 0.007 and none.
    steady = pdsc.steady_state(cavity := PAPER.replace(**changes), pattern)
    nudge = 1 + 1e-3 * (1 + np.cos(np.linspace(0, 2 * np.pi, steady.state.points, endpoint=False)))
    start = pdsc.State(signal=nudge * steady.state.signal, pump=steady.state.pump)
    page.open(cavity, start).advance(100)
    run = pdsc.simulate(cavity, start, 120, frame_interval=0.1, tolerance=1e-6)
    swing, expected = (
        np.linalg.norm(comb_lines(signals).std(axis=0))
        for signals in (page.signals(0.1, 200), run.signal[-200:])
    )
    assert expected > 1e-3 and swing == pytest.approx(expected, rel=0.2)
    assert not page.advance_until("#headline:has-text('crystal')", 50)


@pytest.mark.extended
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
    """Return the mean power and the comb's rms width, while any chaos lasts.

    At one corner it ends at random, in Python too, after a T of about 60. The power then halves.
    """
    powers, modes = comb_lines(signals) ** 2, np.fft.fftfreq(512, 1 / 512)
    lines = powers[powers.sum(1) > 0.6 * powers.sum(1).max()].mean(axis=0)
    return lines.sum(), np.sqrt(np.average(modes**2, weights=lines))


def test_at_each_corner_of_the_sliders_it_agrees_in_statistics_or_has_warned(page):
    start, compared = pdsc.noise(PAPER), 0
    page.open(PAPER, start)
    for corner in itertools.product(*map(page.ends, SLIDERS)):
        values, ours, pythons = dict(zip(SLIDERS, corner, strict=True)), [], []
        for seed in range(3 if values["drive"] else 1):
            page.restart()
            page.slide(**values)
            page.advance(4)
            signals = page.signals(every=0.5, count=50)
            options = {"noise_floor": 1e-8, "seed": seed, "frame_interval": 0.5}
            if not page.problem.inner_text():
                ours.extend(signals)
                run = pdsc.simulate(PAPER.replace(**values), start, 29, **options)
                pythons.extend(run.signal[-50:])
        if ours:
            assert statistics(ours) == pytest.approx(statistics(pythons), rel=0.1), values
            compared += 1
    assert compared >= 6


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
