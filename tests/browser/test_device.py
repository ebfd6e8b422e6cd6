import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from harness.browser import Tab

pytestmark = pytest.mark.browser
TABLES = Path(__file__).parents[1] / "data" / "tables"


def has_the_rings_axes(tab):
    times, frequencies = (tab.span(f"signal {name}", "x") or [0, 0] for name in ("profile", "comb"))
    return [*times, sum(frequencies) / 2] == pytest.approx([-2, 2, 192.2], abs=0.02)


def test_from_a_table_to_a_crystal_that_opens_elsewhere(browser, voila, tab, tmp_path):
    tab.page.goto(voila.address + "voila/render/apps/device.ipynb")
    tab.sees(re.compile(r"✓ Power\s+6.24 × the threshold"))
    tab.type("input power (mW)", "27000,5")
    tab.sees(re.compile(r"✗ Power\s+989 ×"))
    tab.type("input power (mW)", "-1")
    tab.sees("input power must be at least 0")
    tab.press("An illustrative 200 GHz ring")

    tab.unfold("Fit a table")
    tab.upload("Open a table", TABLES / "osa.csv")
    tab.sees("looks like a spectrum")
    tab.upload("Open a table", TABLES / "comsol_sweep.txt")
    tab.sees("one for each value of 'w (m)'. Fill in “Sweep” below")
    tab.sees("1.857425000")
    tab.choose("Sweep", "w (m) = 1e-06")
    tab.type("Ring length (mm)", 1)
    tab.sees("143.89 GHz")  # at this ring's 1560 nm, nine modes below the 143.96 of 1550 nm
    tab.upload("Open a table", TABLES / "mode_dint.csv")
    tab.sees("Fill in “Centre frequency (THz)” and “FSR at the centre (GHz)”")
    tab.type("Centre frequency (THz)", "192,2")
    tab.type("FSR at the centre (GHz)", 250)
    tab.sees("keeps its own pump")
    expect(tab.control("FSR (GHz)")).to_have_value("200")
    tab.press("Use it in the form")
    expect(tab.control("FSR (GHz)")).to_have_value("250")

    tab.until(lambda: "device.fsr_ghz=250" in tab.page.url, "the address")
    tab.page.reload()
    expect(tab.control("FSR (GHz)")).to_have_value("250")
    tab.sees("This ring hosts crystals")
    tab.press("Stop")
    tab.press("Run 2")
    expect(tab.status).to_contain_text("2-soliton crystal")
    expect(tab.status).to_contain_text("mode_dint")
    expect(tab.control("Detuning (MHz)").first).to_have_value("400")
    expect(tab.page.get_by_text("This map is of another cavity")).to_be_hidden()
    tab.until(lambda: has_the_rings_axes(tab), "ps and THz")
    height = tab.span("signal profile", "y")[1]

    tab.unfold("Save")
    (tmp_path / "run.npz").write_bytes(tab.download("The run, to open again"))
    tab.page.goto("about:blank")
    fresh = Tab(browser).open(voila.address + "voila/render/apps/explorer.ipynb")
    fresh.unfold("Save")
    fresh.upload("Open a saved run", tmp_path / "run.npz")
    expect(fresh.status).to_contain_text("mode_dint")
    fresh.until(lambda: has_the_rings_axes(fresh), "the same axes")
    fresh.until(
        lambda: fresh.span("signal profile", "y")[1] == pytest.approx(height, rel=0.3), "watts"
    )
    assert not fresh.faults
    fresh.close()


def test_the_effects_and_a_tables_own_resonances_enter_the_form(voila, tab):
    tab.page.goto(voila.address + "voila/render/apps/device.ipynb")
    tab.unfold("Mode shifts, Raman")
    tab.type("heating by the signal (MHz/W)", "34,1")
    tab.sees("heating also needs thermal time")
    tab.type("thermal time (µs)", 2)
    tab.sees(re.compile(r"Heating h_A, h_B, τ, ρ\s+2, 0, 4084, 1"))
    tab.sees("once warm")

    tab.unfold("Fit a table")
    tab.upload("Open a table", TABLES / "crossing_at_0.csv")
    tab.press("Use it in the form")
    tab.sees("The form now has the fit")
    shifts = tab.control("signal mode shifts (MHz)")
    expect(shifts).to_have_value("")
    tab.control("With the measured resonances").check()
    expect(shifts).to_have_value("0:300")
    tab.type("signal wavelength (nm)", 1560)
    tab.sees("no longer its wavelength")

    tab.until(lambda: "wavelength_nm=1560" in tab.page.url, "the address")
    tab.page.reload()
    tab.unfold("Mode shifts, Raman")
    expect(shifts).to_have_value("0:300")
