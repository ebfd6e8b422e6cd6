import dataclasses
import functools
from types import SimpleNamespace

import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.atlas import recomputing
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.workbench import Workbench


def titles(page):
    return [panel.figure.title.text for panel in (page._branches, page._phases)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("effect", "name"),
    [
        ({"signal_heating": 0.5}, "heating"),
        ({"raman_fraction": 0.05}, "Raman scattering"),
        ({"pump_shifts": {3: 1}}, "shifted modes"),
    ],
)
def test_the_papers_diagrams_are_not_passed_off_as_an_effects(effect, name):
    workbench = Workbench(pdsc.Cavity(**effect), None, "atlas")
    try:
        page = workbench.pages["atlas"]
        assert f"leaves out its {name}" in page.caveat.value
        assert all(title.startswith("Another cavity") for title in titles(page))
    finally:
        workbench.close()


@pytest.mark.slow
def test_diagrams_are_drawn_as_they_arrive(monkeypatch):
    small = {
        "bifurcation diagram": functools.partial(pdsc.steady.bifurcation_diagram, counts=[5, 6]),
        "phase diagram": functools.partial(
            pdsc.steady.phase_diagram, counts=[6], detunings=(2, 2.1), rows=2
        ),
    }
    monkeypatch.setattr(recomputing, "_COMPUTE", small)
    monkeypatch.setattr(recomputing, "_REDRAW_SECONDS", -1)
    cavity = pdsc.Cavity(signal_heating=0.5)
    workbench, seen = Workbench(cavity, None, "atlas"), []
    try:
        page = workbench.pages["atlas"]
        workbench.dispatcher.afterwards.append(
            lambda: seen.append((len(page.bifurcations.curves), page.phases.stop_reason))
        )
        page.recompute()
        page.job.thread.join()
        assert seen[:2] == [(1, "finished"), (2, "finished")]
        assert (2, "interrupted") in seen and seen[-1] == (2, "finished")
        assert page.phases.matches(cavity) and page.steady.cavity.heated
        assert not any("Another" in title for title in titles(page))
        assert "Recompute" not in page.caveat.value
        assert workbench.explorer_page.locator.diagram is page.phases
    finally:
        workbench.close()


@pytest.mark.slow
def test_a_tap_where_the_map_promises_too_much_moves_to_a_stable_crystal():
    workbench = Workbench(pdsc.Cavity(), None, "atlas")
    try:
        page = workbench.pages["atlas"]
        pair = next(each for each in page.phases.regions if each.contains(2.5, 2))
        stretched = dataclasses.replace(pair, drives=0.95 * pair.drives)
        page.phases = dataclasses.replace(page.phases, regions=(stretched,))
        page.tap_phases(SimpleNamespace(x=2.4, y=2.0))
        assert 2.446 < page.steady.cavity.drive < 2.5
        assert "N = 2: stable" in page.status.value
        assert "not found stable at P = 2.4 itself" in workbench.dispatcher.notice.text
    finally:
        workbench.close()


def test_searches_that_gave_no_answer_are_named():
    cavity = pdsc.Cavity(signal_dispersion=-1)
    diagram = pdsc.steady.phase_diagram(cavity, [4], (2, 3), rows=2, coarse=True, workers=1)
    caveat = recomputing.Recomputing(Dispatcher(), print, print).caveat({"map": diagram}, cavity)
    assert "2 of its searches found none or were cut short" in caveat


@pytest.mark.slow
def test_a_tap_solves_a_quiet_point_or_runs_an_orbit():
    workbench = Workbench(pdsc.Cavity(), None, "atlas")
    try:
        page, pursuit = workbench.pages["atlas"], pdsc.steady.shipped_pursuit()
        (quiet,) = page.bifurcations.curve("(vii)").quiet_points
        page.tap_branches(SimpleNamespace(x=quiet.drive, y=quiet.signal_peak, x_span=12, y_span=2))
        assert page.steady.cavity.drive == quiet.drive
        assert "Quiet point of (vii) N = 5: stable" in page.status.value

        tap = SimpleNamespace(
            x=pursuit.values[14], y=pursuit.greatest_peaks[14], x_span=12, y_span=2
        )
        page.tap_branches(tap)
        assert workbench.explorer.intended_cavity.drive == pursuit.values[14]
        assert f"period is T = {pursuit.periods[14]:.0f}" in workbench.dispatcher.notice.text

        page._show_bifurcations(dataclasses.replace(page.bifurcations, cavity=pdsc.Cavity(chi2=10)))
        assert not any(source.data["xs"] for source in page._orbits._sources.values())
    finally:
        workbench.close()
