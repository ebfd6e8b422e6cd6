import numpy as np
import pytest

import pdsc_explorer as pdsc

pytestmark = pytest.mark.browser


def test_the_scan_and_the_overlay(voila, tab, tmp_path):
    tab.open(f"{voila.address}?drive=0.05&speed=2&signal_shifts=30:-1")
    tab.unfold("Laboratory")
    tab.sees("Remove signal line 30")

    tab.unfold("Scan")
    tab.choose("Move", "The laser, in MHz")
    for label, value in [("Over (µs)", 0.05), ("From", 3000), ("To", -3000)]:
        tab.type(label, value)
    tab.press("Start the scan")
    tab.choose("Speed", "80 T/s")
    curve = "transmission toward the blue"
    tab.until(lambda: min(tab.column(curve, "x"), default=0) < -2990, "the scan to end")
    laser, transmission = (np.array(tab.column(curve, key)) for key in "xy")
    assert transmission == pytest.approx(laser**2 / (laser**2 + 1300**2), abs=0.02)
    tab.unfold("Save")
    assert b"laser_mhz,transmission" in tab.download("Oscilloscope CSV")
    tab.unfold("Laboratory")

    (path := tmp_path / "trace.csv").write_bytes(pdsc.files.example_spectrum())
    tab.upload("Open a signal trace", path)
    tab.type("Detuning δ", 2)
    # The trace is of a ring without the shift, which would pin the solitons at uneven gaps.
    tab.page.get_by_role("button", name="Remove signal line 30").click()
    tab.press("Run +++−−")
    tab.sees("phases +++−−")
    tab.until(lambda: tab.column("signal spectrum best pattern", "x"), "the overlay")

    def misses():
        """Return how far the simulation is from the trace's ten highest lines, in dB."""
        curves = [f"signal spectrum {name}" for name in ("best pattern", "measured", "simulated")]
        lines, *both = ([tab.column(curve, key) for key in ("x", "level")] for curve in curves)
        strongest = np.array(lines[0])[np.argsort(lines[1])[-10:]]
        return np.abs(np.subtract(*(np.interp(strongest, *curve) for curve in both)))

    tab.until(lambda: misses().max() < 2, "the simulation to lie on the trace")
