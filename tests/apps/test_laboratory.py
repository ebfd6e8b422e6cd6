"""The explorer's laboratory panel and its presets, without a browser."""

import io
import re

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.setups import read_link
from pdsc_explorer.apps.widgets.browser import Upload
from pdsc_explorer.model.units import ALN_RING
from tests.apps.test_explorer import download
from tests.apps.test_workbench import bench, control, run_for, within

__all__ = ["bench"]


@pytest.fixture
def laboratory(bench):
    bench.explorer.choose_preset("A crystal of two")
    control(bench, "Laboratory").value = True
    return bench.explorer_page.laboratory


def upload(bench, label, content):
    button = next(x for x in within(bench) if isinstance(x, Upload) and x.label == label)
    button._on_file("trace.csv", content)


def trace_of(pattern, drive, field):
    cavity = pdsc.Cavity(drive=drive)
    state = pdsc.steady_state(cavity, pattern).state
    seen = pdsc.analysis.analyser_spectrum(ALN_RING.with_cavity(cavity), state, field)
    pdsc.files.export_spectrum(seen, file := io.BytesIO())
    return file.getvalue()


def test_the_panel_is_built_when_opened_and_rests_when_folded(bench):
    assert not hasattr(bench.explorer_page, "laboratory")
    fold = control(bench, "Laboratory")
    fold.value = True
    scope = bench.explorer_page.laboratory.oscilloscope
    fold.value = False
    run_for(bench, 20)
    assert len(scope.scan.laser_mhz) == 1
    fold.value = True
    assert scope.scan.laser_mhz[[0, -1]] == pytest.approx([-1105, 650], abs=1)


def test_effects_are_typed_in_either_units(bench, laboratory):
    explorer = bench.explorer
    control(bench, "Signal heating h_A").value = 2
    run_for(bench, 10)
    assert f"θ = {explorer.live.simulation.theta:.2f}" in bench.explorer_page.status.value
    control(bench, "Units").value = "frequency"
    assert re.search(r"θ = \d+ MHz", bench.explorer_page.status.value)
    control(bench, "Thermal time (µs)").value = 0.5
    assert explorer.cavity.thermal_time == pytest.approx(0.5e-6 * np.pi * 650e6)
    box = control(bench, "Raman fraction f")
    box.value = 2
    assert (box.value, "at most 1" in bench.desk.notice.text) == (0, True)
    control(bench, "Half a photon a line").value = True
    assert explorer.live.simulation.settings.noise_floor == pytest.approx(3.5e-5, rel=0.02)


def test_crossings_are_added_and_removed(bench, laboratory):
    control(bench, "Add crossing").click()
    control(bench, "Units").value = "frequency"
    control(bench, "Band").value = "pump_shifts"
    control(bench, "Shift (MHz)").value = 650
    control(bench, "Add crossing").click()
    cavity = bench.explorer.cavity
    assert (cavity.signal_shifts, cavity.pump_shifts) == ({10: -4}, {10: pytest.approx(2)})
    control(bench, "Comb line k").value = 256
    control(bench, "Add crossing").click()
    assert "from -255 to 255" in bench.desk.notice.text
    control(bench, "Remove signal line 10 (-1300)").click()
    assert bench.explorer.cavity == cavity.replace(signal_shifts={})


def test_the_page_warns_of_raman_lasing_while_it_lasts(bench, laboratory):
    bench.explorer.change(
        raman_fraction=1, raman_frequency=50 * 2 * np.pi / 66.36, raman_damping=0.01
    )
    bench.explorer.refresh()
    assert "Raman lasing" in bench.explorer_page.warning.value
    control(bench, "Raman fraction f").value = 0
    assert not bench.explorer_page.warning.value


def test_the_oscilloscope_draws_there_and_back_and_follows_a_rewind(bench, laboratory):
    control(bench, "Drive P").value = 0.05
    for label, value in [("Laser from (MHz)", -2000), ("to (MHz)", 2000), ("in (µs)", 0.05)]:
        control(bench, label).value = value
    control(bench, "Scan the laser").click()
    run_for(bench, 110)
    control(bench, "Scan back").click()
    run_for(bench, 110)
    scan = laboratory.oscilloscope.scan
    assert (scan.laser_mhz.max(), scan.laser_mhz[-1]) == pytest.approx((2000, -2000))
    assert scan.transmission == pytest.approx(1 / (1 + (1300 / scan.laser_mhz) ** 2), abs=0.015)
    assert download(bench, "Scan CSV").count(b"\n") == len(scan.laser_mhz) + 3

    bench.explorer.playback.go_to(51)
    control(bench, "Drive P").value = 0.06
    assert abs(laboratory.oscilloscope.scan.laser_mhz[-1]) < 100

    live, control(bench, "in (µs)").value = bench.explorer.live, 1000
    control(bench, "Scan the laser").click()
    assert ("times shorter" in bench.desk.notice.text, bench.explorer.live) == (True, live)


def test_the_instruments_show_a_dark_ring(bench, laboratory):
    bench.explorer.begin(read_link("drive=0"))
    bench.explorer.playing = False
    run_for(bench, 20)
    drawn = laboratory.analyser.view.figures[0].select_one({"name": "signal spectrum simulated"})
    assert (bench.desk.notice.text, drawn.data["level"].max()) == ("", pytest.approx(-90, abs=0.1))


def test_a_pump_trace_settles_what_the_signals_cannot(bench, laboratory):
    analyser = laboratory.analyser
    upload(bench, "Open a signal trace", trace_of("PPNN", 5.2, "signal"))
    assert any(each.tied for each in analyser.match.candidates)
    upload(bench, "Open a pump trace", trace_of("PPNN", 5.2, "pump"))
    assert not any(each.tied for each in analyser.match.candidates)
    control(bench, "Run PPNN").click()
    assert bench.explorer.solitons.pattern in ("PPNN", "NNPP")
    assert 4.63 < bench.explorer.cavity.drive < 6.18

    upload(bench, "Open a signal trace", b"1550, -3")
    assert not analyser.match.candidates
    assert any("A trace needs" in str(getattr(x, "value", "")) for x in within(analyser.widget))


def test_thousands_of_shifts_leave_a_working_link_that_says_so(bench, laboratory):
    shifts = {line: 0.01 / 7 * (line % 5 + 1) for line in range(-1500, 1500)}
    bench.explorer.change(drive=3, signal_shifts=shifts)
    control(bench, "Copy link").click()
    assert "3000 shifted modes" in bench.desk.notice.text
    bench.explorer.refresh()
    control(bench, "Remove all 3000 shifts").click()
    bench.desk.notice.clear()
    bench.explorer.begin(read_link(control(bench, "Copied").value.partition("?")[2]))
    assert "3000 shifted modes" in bench.desk.notice.text
    assert bench.explorer.cavity == pdsc.Cavity(drive=3)


@pytest.mark.slow
def test_pulses_in_the_warm_ring_outlast_the_cold_rings_light(bench):
    explorer = bench.explorer
    explorer.choose_preset("A scan in a warm ring")
    setup, until_six = explorer.origin, 800 * 8 / 11
    assert run_for(bench, until_six).solitons.count > 0
    assert (explorer.cavity.detuning, explorer.live.simulation.theta > 2) == (
        pytest.approx(6),
        True,
    )
    assert run_for(bench, 800 - until_six).kind == "below threshold"
    assert explorer.live.simulation.theta < 0.05

    cold = setup.simulation()
    cold.change(signal_heating=0)
    cold.advance(until_six)
    assert np.abs(cold.state.signal).max() < 1e-3


def test_the_crossing_stands_out_until_a_pulse_is_flipped(bench):
    def prominence_and_ripple():
        state = bench.explorer.live.simulation.state
        lines = pdsc.comb(state)
        powers = dict(zip(lines.modes.tolist(), lines.signal, strict=True))
        beside = max(powers[line] for line in (28, 29, 31, 32))
        return powers[30] / beside, np.median(np.abs(state.signal))

    bench.explorer.choose_preset("A mode crossing")
    assert run_for(bench, 50).name == "2-soliton crystal"
    prominence, ripple = prominence_and_ripple()
    assert prominence > 10 and ripple > 0.05
    bench.explorer_page.toggles.buttons[0].click()
    assert run_for(bench, 200).name == "2-soliton crystal"
    prominence, ripple = prominence_and_ripple()
    assert prominence < 0.01 and ripple < 0.005
