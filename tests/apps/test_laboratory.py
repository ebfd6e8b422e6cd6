"""The explorer's laboratory panel and its presets, without a browser."""

import io
import re

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.setups import read_link
from pdsc_explorer.apps.widgets.browser import Upload
from pdsc_explorer.model.units.examples import ALN_RING
from tests.apps.test_explorer import download
from tests.apps.test_workbench import control, run_for, two_solitons, within, workbench

__all__ = ["workbench"]


@pytest.fixture
def laboratory(workbench):
    two_solitons(workbench)
    workbench.explorer_page.drawer.headings["Laboratory"].value = True
    return workbench.explorer_page.laboratory


def upload(workbench, label, content):
    button = next(x for x in within(workbench) if isinstance(x, Upload) and x.label == label)
    button._on_file("trace.csv", content)


def trace_of(pattern, drive, field):
    cavity = pdsc.Cavity(drive=drive)
    state = pdsc.steady_state(cavity, pattern).state
    seen = pdsc.analysis.analyser_spectrum(ALN_RING.with_cavity(cavity), state, field)
    pdsc.files.export_spectrum(seen, file := io.BytesIO())
    return file.getvalue()


def test_a_panel_is_built_when_opened_and_rests_when_closed(workbench):
    page = workbench.explorer_page
    assert "scan" not in vars(page)
    fold = page.drawer.headings["Scan"]
    fold.value = True
    scope = page.scan.oscilloscope
    page.drawer.headings["Tools"].value = True
    assert not fold.value
    run_for(workbench, 20)
    assert len(scope.scan.laser_mhz) == 1
    fold.value = True
    assert scope.scan.laser_mhz[[0, -1]] == pytest.approx([-1105, 650], abs=1)


def test_effects_are_typed_in_either_units(workbench, laboratory):
    explorer = workbench.explorer
    control(workbench, "Signal heating h_A").value = 2
    run_for(workbench, 10)
    assert (
        f"θ = {explorer.live.simulation.theta:.2f}" in workbench.explorer_page.status.headline.value
    )
    control(workbench, "Units").value = "frequency"
    assert re.search(r"θ = \d+ MHz", workbench.explorer_page.status.headline.value)
    control(workbench, "Thermal time (µs)").value = 0.5
    assert explorer.cavity.thermal_time == pytest.approx(0.5e-6 * np.pi * 650e6)
    box = control(workbench, "Raman fraction f")
    box.value = 2
    assert (box.value, "at most 1" in workbench.dispatcher.notice.text) == (0, True)
    control(workbench, "Half a photon a line").value = True
    assert explorer.live.simulation.settings.noise_floor == pytest.approx(3.5e-5, rel=0.02)


def test_crossings_are_added_and_removed(workbench, laboratory):
    control(workbench, "Add crossing").click()
    control(workbench, "Units").value = "frequency"
    control(workbench, "Band").value = "pump_shifts"
    control(workbench, "Shift (MHz)").value = 650
    control(workbench, "Add crossing").click()
    cavity = workbench.explorer.cavity
    assert (cavity.signal_shifts, cavity.pump_shifts) == ({25: -3}, {25: pytest.approx(2)})
    control(workbench, "Comb line k").value = 256
    control(workbench, "Add crossing").click()
    assert "from -255 to 255" in workbench.dispatcher.notice.text
    control(workbench, "Remove signal line 25 (-975)").click()
    assert workbench.explorer.cavity == cavity.replace(signal_shifts={})


@pytest.mark.slow
@pytest.mark.parametrize(("drive", "pattern"), [(2.5, "PN"), (4, "PPN"), (6.5, "PNPNN")])
def test_the_crossing_on_offer_bends_a_crystal_and_keeps_it(workbench, laboratory, drive, pattern):
    steady = pdsc.steady_state(pdsc.Cavity(drive=drive), pattern)
    workbench.explorer.show_crystal(steady)
    control(workbench, "Add crossing").click()
    assert not workbench.dispatcher.notice.text
    found = run_for(workbench, 200).solitons
    assert found.count == len(pattern) and found.spacing_error < 0.15
    before, after = map(pdsc.comb, (steady.state, workbench.explorer.live.now.state))
    assert after.signal[after.modes == 25] > 1.5 * before.signal[before.modes == 25]


def test_a_crossing_of_a_dark_line_is_said_to_do_little(workbench, laboratory):
    control(workbench, "Add crossing").click()
    assert "Line 25 is dark" in workbench.dispatcher.notice.text


def test_a_scan_of_any_parameter_goes_there_and_back(workbench):
    two_solitons(workbench)
    control(workbench, "Move").value = "kerr_ratio"
    control(workbench, "Start the scan").click()
    assert "somewhere other" in workbench.dispatcher.notice.text
    control(workbench, "To").value, control(workbench, "Over (T)").value = 3, 10
    control(workbench, "Start the scan").click()
    run_for(workbench, 5)
    assert workbench.explorer.cavity.kerr_ratio == pytest.approx(2.5)
    control(workbench, "Scan back").click()
    run_for(workbench, 5)
    assert workbench.explorer.cavity.kerr_ratio == pytest.approx(2)


def test_the_page_warns_of_raman_lasing_while_it_lasts(workbench, laboratory):
    workbench.explorer.change(
        raman_fraction=1, raman_frequency=50 * 2 * np.pi / 66.36, raman_damping=0.01
    )
    workbench.explorer.refresh()
    assert "Raman lasing" in workbench.explorer_page.status.warning.value
    control(workbench, "Raman fraction f").value = 0
    assert not workbench.explorer_page.status.warning.value


@pytest.mark.slow
def test_the_oscilloscope_draws_there_and_back_and_follows_a_rewind(workbench, laboratory):
    control(workbench, "Drive P").value = 0.05
    control(workbench, "Move").value = "laser"
    for label, value in [("From", -2000), ("To", 2000), ("Over (µs)", 0.05)]:
        control(workbench, label).value = value
    control(workbench, "Start the scan").click()
    run_for(workbench, 110)
    control(workbench, "Scan back").click()
    run_for(workbench, 110)
    scan = workbench.explorer_page.scan.oscilloscope.scan
    assert (scan.laser_mhz.max(), scan.laser_mhz[-1]) == pytest.approx((2000, -2000))
    assert scan.transmission == pytest.approx(1 / (1 + (1300 / scan.laser_mhz) ** 2), abs=0.015)
    assert download(workbench, "Oscilloscope CSV").count(b"\n") == len(scan.laser_mhz) + 3

    workbench.explorer.playback.go_to(51)
    control(workbench, "Drive P").value = 0.06
    assert abs(workbench.explorer_page.scan.oscilloscope.scan.laser_mhz[-1]) < 100

    live, control(workbench, "Over (µs)").value = workbench.explorer.live, 1000
    control(workbench, "Start the scan").click()
    assert ("times shorter" in workbench.dispatcher.notice.text, workbench.explorer.live) == (
        True,
        live,
    )


@pytest.mark.slow
def test_the_instruments_show_a_dark_ring(workbench, laboratory):
    workbench.explorer.begin(read_link("drive=0"))
    workbench.explorer.playing = False
    run_for(workbench, 20)
    drawn = laboratory.analyser.view.figures[0].select_one({"name": "signal spectrum simulated"})
    assert (workbench.dispatcher.notice.text, drawn.data["level"].max()) == (
        "",
        pytest.approx(-90, abs=0.1),
    )


@pytest.mark.slow
def test_a_pump_trace_settles_what_the_signals_cannot(workbench, laboratory):
    analyser = laboratory.analyser
    upload(workbench, "Open a signal trace", trace_of("PPNN", 5.2, "signal"))
    assert any(each.tied for each in analyser.match.candidates)
    upload(workbench, "Open a pump trace", trace_of("PPNN", 5.2, "pump"))
    assert not any(each.tied for each in analyser.match.candidates)
    control(workbench, "Run ++−−").click()
    assert workbench.explorer.solitons.pattern in ("PPNN", "NNPP")
    assert 4.63 < workbench.explorer.cavity.drive < 6.18

    upload(workbench, "Open a signal trace", b"1550, -3")
    assert not analyser.match.candidates
    assert any("A trace needs" in str(getattr(x, "value", "")) for x in within(analyser.widget))


def test_thousands_of_shifts_leave_a_working_link_that_says_so(workbench, laboratory):
    shifts = {line: 0.01 / 7 * (line % 5 + 1) for line in range(-1500, 1500)}
    workbench.explorer.change(drive=3, signal_shifts=shifts)
    control(workbench, "Copy link").click()
    assert "3000 shifted modes" in workbench.dispatcher.notice.text
    workbench.explorer.refresh()
    control(workbench, "Remove all 3000 shifts").click()
    workbench.dispatcher.notice.clear()
    workbench.explorer.begin(read_link(control(workbench, "Copied").value.partition("?")[2]))
    assert "3000 shifted modes" in workbench.dispatcher.notice.text
    assert workbench.explorer.cavity == pdsc.Cavity(drive=3)


@pytest.mark.slow
def test_pulses_in_the_warm_ring_outlast_the_cold_rings_light(workbench):
    explorer = workbench.explorer
    explorer.choose_preset("A scan in a warm ring")
    setup, until_six = explorer.origin, 800 * 8 / 11
    assert run_for(workbench, until_six).solitons.count > 0
    assert (explorer.cavity.detuning, explorer.live.simulation.theta > 2) == (
        pytest.approx(6),
        True,
    )
    assert run_for(workbench, 800 - until_six).kind == "below threshold"
    assert explorer.live.simulation.theta < 0.05

    cold = setup.simulation()
    cold.change(signal_heating=0)
    cold.advance(until_six)
    assert np.abs(cold.state.signal).max() < 1e-3


@pytest.mark.slow
def test_the_crossing_stands_out_until_a_pulse_is_flipped(workbench):
    def prominence_and_ripple():
        state = workbench.explorer.live.simulation.state
        lines = pdsc.comb(state)
        powers = dict(zip(lines.modes.tolist(), lines.signal, strict=True))
        beside = max(powers[line] for line in (28, 29, 31, 32))
        return powers[30] / beside, np.median(np.abs(state.signal))

    workbench.explorer.choose_preset("A mode crossing")
    assert run_for(workbench, 50).name == "2-soliton crystal"
    prominence, ripple = prominence_and_ripple()
    assert prominence > 10 and ripple > 0.05
    workbench.explorer_page.touch.flip(0)
    assert run_for(workbench, 200).name == "2-soliton crystal"
    prominence, ripple = prominence_and_ripple()
    assert prominence < 0.01 and ripple < 0.005
