import functools

import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.device import verdict_panel
from pdsc_explorer.apps.device.form import DeviceForm
from pdsc_explorer.apps.device.page import DevicePage
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.model.units.examples import ALN_RING, ILLUSTRATIVE_RING
from pdsc_explorer.steady.feasibility.verdicts import verdict


def form_of(device):
    return DeviceForm(Dispatcher(), device, lambda: None)


def test_entries_bring_back_the_values_and_the_ways_of_quoting_them():
    entries = form_of(ILLUSTRATIVE_RING).entries()
    del entries["length_mm"], entries["power_mw"]
    entries |= {"group_index": "2.2", "power_dbm": "20"}
    form = form_of(ALN_RING)
    form.enter(entries)
    assert form.entries() == entries
    expected = ILLUSTRATIVE_RING.replace(input_power=0.1)
    assert form.read().quoted() == pytest.approx(expected.quoted())
    assert form.read().name == expected.name


def test_the_form_takes_what_papers_quote():
    form = form_of(ALN_RING)
    quoted = {"radius_um": 60, "pump_intrinsic_q": 2e5, "pump_coupling_q": 3e5, "g0_khz": 80}
    form.enter({"fsr_ghz": "350"} | {name: str(value) for name, value in quoted.items()})
    assert form.read().quoted(quoted) == pytest.approx(quoted)
    form.fill(ALN_RING.replace(pump_coupling=1))
    assert form.entries()["pump_intrinsic_q"] == ""
    with pytest.raises(ValueError, match="pump Q, coupling also needs pump Q, intrinsic"):
        form.read()


@pytest.mark.parametrize("bad", [{"colour": "1"}, {"length_mm": "long"}, {"length_mm": "nan"}])
def test_a_bad_address_is_named_and_changes_nothing(bad):
    form = form_of(ALN_RING)
    before = form.entries()
    with pytest.raises(ValueError, match=f"unusable {next(iter(bad))}"):
        form.enter({"fsr_ghz": "100"} | bad)
    assert form.entries() == before


def test_the_effects_come_back_from_an_address_and_leave_with_it():
    plain = form_of(ALN_RING).entries()
    effects = {"pump_shifts_mhz": "−3:65, 12:975", "pump_heating_mhz_per_w": "-17"}
    effects["thermal_time_us"] = "2"
    form = form_of(ALN_RING)
    form.enter(plain | effects)
    assert form.read().cavity().pump_shifts == pytest.approx({-3: 0.2, 12: 3})
    assert form_of(form.read()).entries() == plain | effects | {"pump_shifts_mhz": "-3:65, 12:975"}
    form.enter(plain)
    assert (form.entries(), form.read().cavity().heated) == (plain, False)


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"raman_fraction": "0.1"}, "also needs Raman shift; Raman linewidth$"),
        ({"signal_shifts_mhz": "12:3,5"}, "signal mode shifts must be pairs of line and shift"),
    ],
)
def test_a_half_typed_effect_is_named_in_the_forms_words(entries, words):
    form = form_of(ALN_RING)
    form.enter(form.entries() | entries)
    with pytest.raises(ValueError, match=words):
        form.read()


@pytest.mark.slow
def test_a_ring_with_effects_runs_from_the_crystal_that_was_judged():
    cavity = pdsc.Cavity(detuning=3, signal_heating=5, signal_shifts={12: 0.5})
    workbench = pdsc.explore()
    try:
        DevicePage(workbench).run(ALN_RING.with_cavity(cavity), 2)
        start, steady = (
            workbench.explorer.live.simulation.state,
            pdsc.steady_state(cavity, "PP").state,
        )
    finally:
        workbench.close()
    assert start.theta == pytest.approx(steady.theta, rel=1e-4)
    assert abs(start.signal).max() == pytest.approx(abs(steady.signal).max(), rel=1e-3)


@pytest.mark.slow
def test_another_power_is_solved_on_the_map_that_is_kept(monkeypatch):
    monkeypatch.setattr(verdict_panel, "verdict", functools.partial(verdict, counts=[5]))
    monkeypatch.setattr(verdict_panel, "_TYPING_SECONDS", 0)
    workbench = pdsc.explore()
    try:
        panel = DevicePage(workbench).verdict
        panel.assess(ALN_RING)
        panel.assess(ALN_RING.driven(6.5, 2))  # while the map is being solved
        panel.job.thread.join()
        diagram = panel.verdict.diagram
        assert (panel.verdict.counts_now, diagram.stop_reason) == ((5,), "finished")
        panel.assess(ALN_RING.driven(5, 2))
        panel.job.thread.join()
        assert (panel.verdict.counts_now, panel.verdict.diagram) == ((), diagram)
        assert "none of these was found stable" in panel.widget.children[0].value
    finally:
        workbench.close()
