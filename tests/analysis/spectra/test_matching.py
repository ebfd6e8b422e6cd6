"""Patterns from traces. The traces are of solved states, and share no code with the matching."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import pdsc_explorer as pdsc
from benchmarks.matching import FAMILIES, MODES, of_lines, trial
from benchmarks.spectra import COMBS, RING, Bench, random_bench, solved, trace
from pdsc_explorer.analysis import Spectrum, match_patterns

#: |C_k| is constant for P and PPPN, and constant on the odd lines for PN and PPNN.
SAME_SHAPE = {"PPPN": "P", "PPNN": "PN"}
SPECTRA = Path(__file__).parents[2] / "data" / "spectra"
QUICK = {"resolution_nm": 0.4, "step_nm": 0.16}


def measured(state, seed=0, **settings):
    state = solved(state) if isinstance(state, str) else state
    return trace(state, Bench(**QUICK | settings), np.random.default_rng(seed))


def pulses(pattern, places=None, sharpness=1.6):
    places = np.arange(len(pattern)) / len(pattern) if places is None else np.array(places)
    away = (np.arange(512)[:, None] / 512 - places + 0.5) % 1 - 0.5
    signal = 2.2 / np.cosh(sharpness * 66.36 * away) @ [1 if x == "P" else -1 for x in pattern]
    return pdsc.State(signal=signal, pump=0 * signal)


def test_there_are_21_combs_of_up_to_six_solitons():
    assert len(COMBS) == 1 + 2 + 2 + 4 + 4 + 8


@pytest.mark.slow
@pytest.mark.parametrize("pattern", COMBS)
def test_the_right_comb_comes_first(pattern):
    for seed in range(3):
        rng = np.random.default_rng([COMBS.index(pattern), seed])
        bench = random_bench(rng, **QUICK)
        signal = trace(solved(pattern), bench, rng)
        alone = match_patterns(signal, RING)
        assert alone.fits and alone.best.pattern == SAME_SHAPE.get(pattern, pattern), bench
        assert pattern in [x.pattern for x in alone.candidates if x.tied or x is alone.best]
        assert "too noisy" not in alone.message
        stretch = bench.fsr_ratio * (1550 / (1550 + bench.offset_nm)) ** 2
        assert alone.lines.fsr_ghz == pytest.approx(357.143 * stretch, rel=1e-3)
        assert alone.lines.carrier_nm == pytest.approx(1550 + bench.offset_nm, abs=0.05)
        assert 0.2 < alone.best.misfit_db < 0.8

        fine = dataclasses.replace(bench, resolution_nm=0.15, step_nm=0.06)
        both = match_patterns(signal, RING, pump=trace(solved(pattern), fine, rng, "pump"))
        assert both.fits and both.best.pattern == pattern, bench


def test_combs_of_one_shape_are_named_and_a_count_settles_them():
    seen = measured("PPNN")
    assert "same shape for PPNN" in match_patterns(seen, RING).message
    known = match_patterns(seen, RING, count=4)
    assert known.best.pattern == "PPNN" and "same shape" not in known.message


def test_one_trace_of_both_bands_gives_the_count():
    device = RING.with_cavity(pdsc.Cavity(drive=5.2))
    wide = pdsc.analysis.analyser_spectrum(device, solved("PPPN"), span_nm=(700, 1700))
    match = match_patterns(wide, device)
    assert match.best.pattern == "PPPN" and "4 FSR apart" in match.message


@pytest.mark.parametrize("pattern", ["P", "PN", "PPN", "PPPPPP"])
@pytest.mark.parametrize("notch", [0, 8])
def test_the_pumps_spacing_is_the_soliton_number(pattern, notch):
    bench = Bench(step_nm=0.06, notch_nm=notch)
    pump = trace(solved(pattern), bench, np.random.default_rng(0), "pump")
    match = match_patterns(measured(pattern), RING, pump=pump)
    assert f"are {len(pattern)} FSR apart" in match.message
    assert not any(x.tied for x in match.candidates)


def test_a_bare_laser_line_gives_no_count():
    laser = trace(pulses("P"), Bench(step_nm=0.06), np.random.default_rng(0), "pump")
    match = match_patterns(measured("PPN"), RING, pump=laser)
    assert match.best.pattern == "PPN" and "shows no comb" in match.message


def test_mirror_images_are_one_candidate():
    match = match_patterns(measured(pulses("PPPNNPN")), RING)
    assert match.best.patterns == ("PPPNPNN", "PPPNNPN")
    assert "No spectrum can tell it from PPPNNPN" in match.message


@pytest.mark.parametrize("seed", range(3))
def test_lines_under_the_floor_leave_a_tie(seed):
    # The six weak families of PPPPPPN are 8 dB down, and the floor hides them.
    state = pulses("PPPPPPN", sharpness=4)
    top = measured(state, scatter_db=0).levels_dbm.max()
    seen = measured(state, seed, floor_dbm=top - 13, scatter_db=0.2)
    match = match_patterns(seen, RING, limit=50)
    assert {"PPPPPPP", "PPPPPPN"} <= {
        x.pattern for x in match.candidates if x.tied or x is match.best
    }
    assert "too noisy or too short to rule out" in match.message


def test_a_notch_is_found_and_wild_lines_decide_nothing():
    lines = np.fft.fft(solved("PPPPN").signal)
    lines[[17, -30]] *= 10, 0.1
    state = pdsc.State(signal=np.fft.ifft(lines), pump=solved("PPPPN").pump)
    match = match_patterns(measured(state, notch_nm=20), RING)
    assert match.fits and match.best.pattern == "PPPPN"
    assert set(range(-3, 4)) <= set(match.filtered) <= set(range(-5, 6))


def test_another_ring_and_envelope():
    ring = pdsc.model.ILLUSTRATIVE_RING
    cavity = ring.cavity().replace(signal_third_order=0.03)
    cavity = cavity.replace(drive=pdsc.steady.suitable_drive(ring.cavity(), 3))
    state = pdsc.steady_state(cavity, "PPN").state
    match = match_patterns(pdsc.analysis.analyser_spectrum(ring.with_cavity(cavity), state), ring)
    assert match.fits and match.best.pattern == "PPN"


@pytest.mark.parametrize("pattern", ["PPPPPPPPPN", "PPPPNPNPNN", "PPPPNNPNPNN"])
def test_more_solitons_than_were_tried_fit_nothing(pattern):
    seen = measured(pulses(pattern))
    assert not match_patterns(seen, RING).fits
    assert pattern in match_patterns(seen, RING, max_count=11).best.patterns


@pytest.mark.parametrize("places", [(0, 0.31), (0, 0.2, 0.57), (0, 0.22, 0.5, 0.81)])
def test_uneven_solitons_fit_nothing(places):
    match = match_patterns(measured(pulses("PPNP"[: len(places)], places)), RING)
    assert not match.fits and match.message.startswith("No crystal of up to 8 solitons fits")


def test_a_nearly_even_crystal_fits_with_its_gaps():
    match = match_patterns(measured(pulses("PPPNN", (0, 0.202, 0.4, 0.599, 0.8))), RING)
    assert match.fits and match.best.pattern == "PPPNN"
    assert match.best.spacing_error == pytest.approx(0.01, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["PP", "PN"])
def test_a_run_that_the_explorer_calls_a_crystal_matches(pattern):
    cavity, state = pdsc.Cavity(), solved(pattern)
    start = pdsc.dynamics.move_soliton(cavity, state, 0, 0.4)

    def is_even_enough(simulation):
        return pdsc.find_solitons(cavity, simulation.state).spacing_error < 0.0036

    final = pdsc.simulate(cavity, start, 400, until=is_even_enough).final
    error = pdsc.find_solitons(cavity, final).spacing_error
    assert 0.003 < error < 0.0036
    match = match_patterns(pdsc.analysis.analyser_spectrum(RING.with_cavity(cavity), final), RING)
    assert match.fits and match.best.pattern == pattern
    assert match.best.spacing_error == pytest.approx(error, rel=0.1)


def from_file(name, fsr_ghz, **options):
    spectrum = pdsc.files.read_spectrum(SPECTRA / name, **options)
    return match_patterns(spectrum, RING.replace(fsr_ghz=fsr_ghz))


def test_a_crystal_with_a_gap_fits_nothing_and_is_not_called_filtered():
    match = from_file("gap_crystal.csv", 20)
    assert not match.fits and match.filtered == () and "filter" not in match.message
    assert match.lines.fsr_ghz == pytest.approx(20, rel=1e-3)
    assert "the bright lines are 22 to 23 FSR apart" in match.message


def test_wavelengths_in_air_give_the_right_pattern():
    assert from_file("air_wavelengths.csv", 100).best.pattern == "PP"
    unconverted = from_file("air_wavelengths.csv", 100, medium="vacuum")
    assert unconverted.best.pattern == "PN" and "PP fits best" in unconverted.message


def test_twelve_solitons_in_phase():
    match = from_file("crystal_of_12.csv", 100)
    assert match.fits and match.best.pattern == "P" * 12 and match.filtered == ()
    assert match.lines.bright_spacing == (12, 12) and "12 FSR of 99.97" in match.message


def kerr_comb(places, laser=3, width=25):
    lines = np.exp(2j * np.pi * np.outer(MODES, places)).sum(axis=1) / np.cosh(MODES / width)
    return of_lines(0.05 * lines + laser * (MODES == 0))


def test_a_large_crystals_number_is_as_sure_as_the_rings_fsr():
    modes = np.arange(-6, 7) * 60
    nm = np.linspace(1480, 1630, 6001)
    centres = 1550 / (1 - modes * 20e9 * 1550e-9 / 299_792_458)
    lines = np.exp(-(((nm[:, None] - centres) / 0.03) ** 2)) @ np.cosh(modes / 150) ** -2.0
    seen = Spectrum(wavelengths_nm=nm, levels_dbm=10 * np.log10(lines + 1e-7))
    match = match_patterns(seen, RING.replace(fsr_ghz=20))
    assert match.fits and match.best.pattern == "P" * 60
    assert "could be 59 or 61 FSR" in match.message


def test_a_laser_line_is_named_and_is_no_filter():
    match = match_patterns(measured(kerr_comb([0, 0.5])), RING)
    assert match.fits and match.best.pattern == "PP" and match.filtered == ()
    assert "as a laser's would" in match.message


@pytest.mark.parametrize("sites", [7, 12, 23, 31])
def test_a_vacancy_is_neither_a_perfect_crystal_nor_one_soliton(sites):
    assert not match_patterns(measured(kerr_comb(np.arange(1, sites) / sites)), RING).fits


def test_a_smooth_comb_is_not_said_to_be_one_soliton():
    assert "so does the average of a chaotic comb" in match_patterns(measured("P"), RING).message


def test_the_pumps_spacing_is_not_called_the_number_of_uneven_solitons():
    cavity = pdsc.Cavity(drive=2.5)
    state = pdsc.simulate(cavity, pdsc.dynamics.move_soliton(cavity, solved("PN"), 0, 4), 3).final
    pump = trace(state, Bench(step_nm=0.06), np.random.default_rng(0), "pump")
    match = match_patterns(measured(state), RING, pump=pump)
    assert not match.fits and "1 FSR apart, which need not be the soliton number" in match.message


def test_a_pair_with_the_comb_of_eight_is_named_and_the_pump_rules_the_eight_out():
    pair = pulses("PP", (0, 0.25))
    assert "2 unevenly spaced solitons" in match_patterns(measured(pair), RING).message
    both = pdsc.State(signal=pair.signal, pump=np.abs(pair.signal) ** 2 / 20)
    pump = trace(both, Bench(step_nm=0.06), np.random.default_rng(0), "pump")
    assert not match_patterns(measured(pair), RING, pump=pump).fits


def test_a_stray_line_at_the_carrier_is_no_ripple_and_no_laser():
    lines = np.fft.fft(solved("PN").signal, norm="forward")
    lines[0] = lines[1] / 3
    match = match_patterns(measured(of_lines(lines)), RING)
    assert match.fits and match.best.pattern == "PN" and "laser" not in match.message


def test_dark_lines_do_not_make_the_others_bright():
    assert match_patterns(measured("PPNPNN"), RING).lines.bright_spacing == (1, 1)


def test_the_spacing_is_given_even_for_another_ring():
    message = match_patterns(measured("PP", fsr_ratio=1.1), RING).message
    assert "no grid" in message and "peaks are 786 GHz apart" in message


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_no_answer_in_the_study_is_sure_and_wrong(family):
    outcomes = dict(trial(family, seed)[::-1] for seed in range(3000, 3003))
    assert "wrong" not in outcomes.values(), outcomes
    if family == "gaps up to 0.5% off":
        assert set(outcomes.values()) <= {"first", "tied"}


@pytest.mark.parametrize("pattern", ["PP", "PPN"])
def test_a_carrier_one_line_off_is_noticed(pattern):
    message = match_patterns(measured(pattern, offset_nm=2.87), RING).message
    assert "centred near 1552.8" in message and f"{pattern} fits best" in message


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"loss_db": 100}, "only noise"),
        ({"fsr_ratio": 1.1}, "no grid within 4%"),
        ({"span_nm": (1545, 1555)}, "are needed"),
        ({"step_nm": 1}, "samples to the ring's FSR"),
        ({"span_nm": (700, 800)}, "Only the signal's comb"),
    ],
)
def test_a_trace_without_the_comb_says_why(settings, cause):
    match = match_patterns(measured("PPN", **settings), RING)
    assert (match.fits, match.best) == (False, None)
    assert cause in match.message and "<table" not in match._repr_html_()


def test_odd_traces_never_raise():
    rng = np.random.default_rng(0)
    wavelengths = np.linspace(1500, 1600, 1001)
    for levels in np.zeros(1001), wavelengths / 100, rng.normal(-60, 20, 1001):
        assert not match_patterns(
            Spectrum(wavelengths_nm=wavelengths, levels_dbm=levels), RING
        ).fits
    one_place = Spectrum(wavelengths_nm=np.full(9, 1550), levels_dbm=np.arange(9))
    assert not match_patterns(one_place, RING).fits


@pytest.mark.parametrize("name", ["count", "max_count", "limit", "pump"])
def test_bad_arguments_are_named(name):
    with pytest.raises(ValueError, match=name):
        match_patterns(measured("P"), RING, **{name: -1})
