import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsc_explorer as pdsc
from pdsc_explorer.analysis.patterns import comb_name, parse_pattern, pattern_signs
from pdsc_explorer.analysis.regimes import cyclic_offset
from pdsc_explorer.dynamics.starts import lattice_sites, sech_pulse
from pdsc_explorer.model.equations import signal_scale
from pdsc_explorer.model.grid import fast_times, wrap

CAVITY = pdsc.Cavity()
LENGTH = CAVITY.round_trip


def train(pattern, shift):
    sites = wrap(lattice_sites(LENGTH, len(pattern)) + shift, LENGTH)
    pulses = [sech_pulse(LENGTH, 512, site, 1.6) for site in sites]
    signal = 2 * np.exp(0.7j) * pattern_signs(pattern) @ pulses
    return pdsc.State(signal=signal, pump=np.zeros(512)), sites


@given(st.text("PN", min_size=1, max_size=6), st.floats(-33, 33))
def test_solitons_are_found_between_grid_points_and_on_the_seam(pattern, shift):
    state, sites = train(pattern, shift)
    found = pdsc.find_solitons(CAVITY, state)
    assert found.count == len(pattern)
    assert np.all(np.diff(found.positions) > 0)
    np.testing.assert_allclose(found.peaks, 2, atol=1e-6)
    for site, letter in zip(sites, pattern, strict=True):
        index = found.nearest(site)
        assert abs(wrap(found.positions[index] - site, LENGTH)) < 1e-6
        assert found.pattern[index] == letter


@pytest.mark.parametrize("level", [0, 1.5])
def test_flat_fields_and_faint_noise_hold_no_solitons(level):
    signal = level + pdsc.noise(CAVITY).signal
    found = pdsc.find_solitons(CAVITY, pdsc.State(signal=signal, pump=signal))
    assert (found.count, found.pattern, found.spacing_error) == (0, "", 0)


@pytest.mark.parametrize(("shift", "offset"), [(1, 0), (9, 1), (-9, 3)])
def test_a_soliton_keeps_its_identity_across_the_seam(shift, offset):
    looks = [train("PPPN", x)[0] for x in (0.8 * shift, shift)]
    before, after = (pdsc.find_solitons(CAVITY, state) for state in looks)
    assert cyclic_offset(before, after) == offset
    assert (before.pattern.index("N") + offset) % 4 == after.pattern.index("N")


def test_comb_lines_are_powers_numbered_as_in_the_paper():
    wave = np.exp(2j * np.pi * 3 * fast_times(LENGTH, 64) / LENGTH)
    lines = pdsc.comb(pdsc.State(signal=2 * wave, pump=0.5 * wave.conj()))
    np.testing.assert_allclose(lines.signal, 4.0 * (lines.modes == 3), atol=1e-12)
    np.testing.assert_allclose(lines.pump, 0.25 * (lines.modes == -3), atol=1e-12)


@pytest.mark.parametrize("text", ["", " ", "PX", "P+", "012", "<b>", None, 11])
def test_other_notations_get_a_message(text):
    with pytest.raises(ValueError, match="pattern must"):
        parse_pattern(text)


def test_comb_names_tell_of_gaps_in_the_grid():
    assert comb_name("PPNN") == "odd modes, 2 FSR"
    assert comb_name("PPP") == "k = 3m, 3 FSR"
    assert comb_name("PPNPNN") == "all modes but k = 6m, 1 FSR"


@pytest.mark.parametrize("chi2", [1, 12.2, 500])
def test_what_counts_as_faint_follows_the_cavity(chi2):
    cavity = pdsc.Cavity(chi2=chi2)
    signal = train("PNP", 0)[0].signal * signal_scale(cavity)
    for factor, count in (1, 3), (0.1, 0):
        state = pdsc.State(signal=factor * signal, pump=0 * signal)
        assert pdsc.find_solitons(cavity, state).count == count
    assert pdsc.find_solitons(cavity, pdsc.noise(cavity, amplitude=5)).count == 0


@pytest.mark.parametrize(
    "shape",
    [
        lambda t: np.cos(2 * np.pi * 15 * t / LENGTH),
        lambda t: np.tanh(t + 8) - np.tanh(t - 8),
        lambda t: np.tanh(8 * np.sin(2 * np.pi * t / LENGTH)),
    ],
)
def test_rolls_and_domains_are_not_solitons(shape):
    signal = shape(fast_times(LENGTH, 512))
    assert pdsc.find_solitons(CAVITY, pdsc.State(signal=signal, pump=signal)).count == 0
