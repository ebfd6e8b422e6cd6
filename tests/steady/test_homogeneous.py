import numpy as np
import pytest

from pdsc_explorer.dynamics.simulate import simulate
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.equations import dark_growth_rate, rates
from pdsc_explorer.model.grid import fast_times
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.homogeneous import (
    homogeneous_diagram,
    homogeneous_folds,
    homogeneous_map,
    homogeneous_states,
    threshold,
)


@pytest.mark.parametrize(
    ("detuning", "drive"), [(0, 0.3279), (1, 0.5103), (2, 1.0024), (3, 1.7737), (-2, 1.0759)]
)
def test_uniform_thresholds_match_the_reference(detuning, drive):
    assert threshold(Cavity(detuning=detuning)) == pytest.approx(drive, abs=1e-4)
    for change in (-1e-3, 1e-3):
        dark = homogeneous_states(Cavity(detuning=detuning, drive=drive + change))[0]
        assert np.sign(dark.uniform_growth) == np.sign(change)


def test_a_pattern_comes_first_at_negative_detuning():
    assert threshold(Cavity(detuning=-2), patterned=True) == pytest.approx(0.4645, abs=1e-4)
    (dark,) = homogeneous_states(Cavity(detuning=-2, drive=0.48))
    assert dark.uniform_growth < 0 < dark.patterned_growth
    assert dark.wavenumber == pytest.approx(np.sqrt(2), abs=0.05)


@pytest.mark.parametrize(
    "changes",
    [{}, {"signal_dispersion": -1}, {"signal_dispersion": -1, "signal_fourth_order": -0.2}],
)
def test_the_patterned_threshold_honours_dispersion(changes):
    cavity = Cavity(**changes)
    driven = cavity.replace(drive=threshold(cavity, patterned=True))
    assert dark_growth_rate(driven, np.linspace(0, 5, 5001)).max() == pytest.approx(0, abs=1e-5)


def test_folds_and_cusps_match_the_reference():
    assert homogeneous_folds(Cavity())[0] == pytest.approx(0.9420, abs=1e-4)
    cusps = homogeneous_map(Cavity()).cusps
    np.testing.assert_allclose(cusps, [[0.744, -1.472], [0.659, 1.369]], atol=1e-3)


@pytest.mark.parametrize(
    ("cavity", "kinds"),
    [
        (Cavity(drive=0), ["I"]),
        (Cavity(drive=0.97), ["I", "II", "II"]),
        (Cavity(drive=3, chi2=-5, kerr_ratio=0, phase_mismatch=1), ["I", "II"]),
        (Cavity(drive=12, detuning=6, chi2=0), ["I", "I", "I"]),
    ],
)
def test_every_state_is_steady(cavity, kinds):
    states = homogeneous_states(cavity)
    assert [state.kind for state in states] == kinds
    for state in states:
        assert np.abs(rates(cavity, np.outer([state.signal, state.pump], np.ones(16)))).max() < 1e-9


def test_time_stepping_shows_the_patterned_growth_of_type_two():
    cavity = Cavity(drive=3)
    state = homogeneous_states(cavity)[-1]
    ripple = 1e-9 * np.cos(state.wavenumber * fast_times(cavity.round_trip, 512))
    now, sizes = State(signal=state.signal + ripple, pump=np.full(512, state.pump)), []
    for _ in range(2):
        now = simulate(cavity, now, 4.0, frame_delay=0, step=0.002).final
        sizes.append(np.linalg.norm(now.signal - now.signal.mean()))
    assert np.log(sizes[1] / sizes[0]) / 4 == pytest.approx(state.patterned_growth, rel=0.02)


def test_the_diagram_joins_its_curves_at_the_events():
    diagram = homogeneous_diagram(Cavity(), "drive", (0, 3), samples=12)
    assert diagram.thresholds == pytest.approx([1.0024], abs=1e-4)
    assert diagram.folds == pytest.approx([0.9420], abs=1e-4)
    dark, *bright = diagram.curves
    assert np.array_equal(dark.stable, dark.values < diagram.thresholds[0])
    assert not any(curve.stable.any() for curve in bright)
    assert bright[0].signal_peaks[0] == pytest.approx(bright[1].signal_peaks[0], abs=1e-3)


def test_there_is_no_threshold_without_parametric_gain():
    assert threshold(Cavity(chi2=0)) == threshold(Cavity(chi2=1, detuning=-2)) == np.inf
    assert homogeneous_folds(Cavity(chi2=0)) == ()
