"""What the explorer gives for what is asked of it, without a browser."""

import io
import re

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.streaming.figure_view import Tap
from pdsc_explorer.apps.widgets.browser import Upload
from pdsc_explorer.model.units.examples import ALN_RING
from tests.apps.test_workbench import control, run_for, two_solitons, within, workbench

__all__ = ["workbench"]


def offer(workbench, words):
    buttons = [
        x for x in within(workbench.dispatcher.notice) if words in getattr(x, "description", "")
    ]
    buttons[0].click()


def upload(workbench, content):
    uploads = (x for x in within(workbench) if isinstance(x, Upload))
    next(x for x in uploads if x.label == "Open a saved run")._on_file("run.npz", content)


def download(workbench, label):
    saved = []
    workbench.browser.download = lambda name, content: saved.append(content)
    control(workbench, "Download")
    next(x for x in within(workbench) if label in getattr(x, "options", ())).value = label
    control(workbench, "Download").click()
    return saved[0]


@pytest.mark.slow
def test_taps_give_crystals_that_last(workbench):
    guide, random, tapped = workbench.explorer_page.guide, np.random.default_rng(1), 0
    while tapped < 20:
        drive, detuning = round(random.uniform(0, 13), 2), round(random.uniform(0, 5), 2)
        if counts := guide.diagram.counts_at(drive, detuning):
            guide.go_to(drive, detuning)
            assert run_for(workbench, 100).name == f"{max(counts)}-soliton crystal", (
                drive,
                detuning,
            )
            tapped += 1


@pytest.mark.slow
def test_placing_says_what_drive_it_needs_and_offers_it(workbench):
    two_solitons(workbench)
    control(workbench, "Solitons").value = 6
    control(workbench, "Place crystal").click()
    assert workbench.explorer.solitons.count == 2
    needed = float(re.search(r"needs about P = (\d\.\d+)", workbench.dispatcher.notice.text)[1])
    assert 7.01 < needed < 8.98
    offer(workbench, "Set P")
    assert (run_for(workbench, 60).name, workbench.explorer.cavity.drive) == (
        "6-soliton crystal",
        needed,
    )

    control(workbench, "Solitons").value = 40
    control(workbench, "Place crystal").click()
    assert "crystal of 40" in workbench.dispatcher.notice.text
    offer(workbench, "anyway")
    heights = np.abs(workbench.explorer.live.simulation.state.signal)
    assert np.sum((heights > np.roll(heights, 1)) & (heights >= np.roll(heights, -1))) == 40


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"detuning": 5}, "exists at this detuning, but at no drive was it found stable"),
        ({"signal_dispersion": -1}, "No crystal of four was found"),
    ],
)
def test_placing_tells_unstable_from_not_found(workbench, changes, words):
    workbench.explorer.change(**changes)
    workbench.explorer_page.guide.place(4)
    assert words in workbench.dispatcher.notice.text


@pytest.mark.slow
def test_lasting_chaos_brings_the_offer_of_a_crystal(workbench):
    explorer, guide = workbench.explorer, workbench.explorer_page.guide
    explorer.change(drive=7.2, detuning=3.2)
    for _ in range(20):  # chaos may end by chance
        explorer.restart(scan=False)
        for _ in range(10):
            run_for(workbench, 30)
        if guide.search.thread:
            break
    guide.search.thread.join()
    offer(workbench, "Show the crystal")
    assert (
        run_for(workbench, 60).name == f"{max(guide.diagram.counts_at(7.2, 3.2))}-soliton crystal"
    )


def test_a_slider_moved_in_the_past_carries_on_from_there(workbench):
    explorer = workbench.explorer
    run_for(workbench, 60)
    control(workbench, "Moment").value = 0.5
    then = explorer.playback.moment
    assert 15 < then.time < 30
    assert (explorer.live.simulation.time, explorer.running) == (60, False)
    control(workbench, "Drive P").value = 3.0
    assert explorer.live.simulation.state == then.state
    assert explorer.cavity == then.cavity.replace(drive=3.0)


def test_a_replay_ends_at_the_present_and_changes_nothing(workbench):
    explorer, times = workbench.explorer, []
    run_for(workbench, 30)
    control(workbench, "Replay").click()
    while explorer.playback.replaying:
        times.append(explorer.playback.moment.time)
        explorer.advance(0.15)
    assert sorted(set(times)) == list(range(30)) and times == sorted(times)
    assert (explorer.playback.moment.time, explorer.live.steered) == (30, False)


def test_a_tap_on_the_whole_run_goes_to_the_time_on_its_label(workbench):
    run_for(workbench, 120)
    labels = workbench.explorer.pictures.maps[0].figure.yaxis[0].major_label_overrides
    for height, text in list(labels.items())[:3]:
        workbench.explorer_page.touch.look_back(Tap(0, height + 1e-4, 1, 1))
        assert workbench.explorer.playback.moment.time == float(text)


@pytest.mark.slow
def test_copied_code_draws_the_same_run_or_says_that_it_cannot(workbench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_for(workbench, 40)
    control(workbench, "Copy Python code").click()
    exec(control(workbench, "Copied").value, names := {})
    assert names["state"] == workbench.explorer.live.simulation.state
    assert "cannot" not in workbench.dispatcher.notice.text
    assert (tmp_path / "explorer.png").stat().st_size > 20_000

    control(workbench, "Units").value = "wavelength"
    workbench.explorer.change(drive=3)
    control(workbench, "Copy Python code").click()
    code = control(workbench, "Copied").value
    assert "cannot be the same run" in workbench.dispatcher.notice.text
    assert code.startswith("# It cannot be the same run")
    exec(
        re.sub(
            r"duration=\d+|pdsc.plots.save_figure.*", lambda x: "duration=2" * ("=" in x[0]), code
        ),
        names,
    )
    assert names["figures"][-1].xaxis[0].axis_label == "wavelength (nm)"


def test_physical_sliders_and_files_carry_the_ring(workbench):
    explorer = workbench.explorer
    two_solitons(workbench)
    bare = download(workbench, "The run, to open again")
    explorer.use_device(ALN_RING.replace(name="<Mine>"))
    explorer.refresh()
    assert control(workbench, "Power (mW)").value == pytest.approx(170, abs=0.5)
    assert control(workbench, "Detuning (MHz)").value == pytest.approx(650)
    assert control(workbench, "Walk-off (ps/mm)").value == pytest.approx(0.4, rel=0.02)
    assert "&lt;Mine&gt;" in workbench.explorer_page.status.headline.value
    control(workbench, "Power (mW)").value *= 4
    assert explorer.cavity.drive == pytest.approx(5)
    named = download(workbench, "The run, to open again")

    upload(workbench, bare)
    assert "names no ring" in workbench.dispatcher.notice.text
    assert control(workbench, "Drive P").value == 2.5
    upload(workbench, named)
    assert (explorer.units, explorer.device.name) == ("frequency", "<Mine>")
    assert b"<Mine>" in download(workbench, "Combs CSV")
    assert pdsc.load(io.BytesIO(named)).device.name == "<Mine>"


@pytest.mark.slow
def test_chosen_pulses_that_will_fail_are_warned_of(workbench):
    two_solitons(workbench)
    run_for(workbench, 30)
    control(workbench, "Target pattern").value = "PN"
    control(workbench, "Pulse strength").value = 0.1
    control(workbench, "Write pattern").click()
    assert (
        "strength 0.1" in workbench.dispatcher.notice.text
        and "failed" in workbench.dispatcher.notice.text
    )
    run_for(workbench, 100)
    control(workbench, "Pulse strength").value = None
    control(workbench, "Write pattern").click()
    assert run_for(workbench, 100).solitons.pattern == "PN"


def test_a_ring_too_long_for_a_live_run_is_offered_a_window(workbench):
    control(workbench, "Round trip").value = 35_000
    assert "too long for a live run" in workbench.dispatcher.notice.text
    offer(workbench, "Run a window")
    assert 100 < workbench.explorer.cavity.round_trip < 1000
    assert not workbench.dispatcher.notice.text


def test_a_placed_crystal_earns_its_name_and_keeps_it_through_a_flip(workbench):
    workbench.explorer_page.guide.go_to(5.2, 2)
    assert run_for(workbench, 4).name == "pulses"
    assert run_for(workbench, 28).name == "4-soliton crystal"
    workbench.explorer_page.touch.flip(1)
    assert [run_for(workbench, 2).name for _ in range(5)] == ["4-soliton crystal"] * 5


def test_the_map_explains_itself_and_a_tap_beside_the_crystals_says_what_is_there(workbench):
    figure = workbench.explorer_page.locator.view.figures[0]
    (legend,) = figure.legend
    explained = {each for item in legend.items for each in item.renderers}
    unexplained = {each.data_source.name for each in figure.renderers if each not in explained}
    assert unexplained == {"locator names", "locator mark"}
    # Each number stands on the paper's δ, in its own region and in no larger crystal's.
    names, diagram = figure.select_one({"name": "locator names"}).data, pdsc.steady.shipped_atlas()
    assert list(names["y"]) == [2] * 8
    assert [max(diagram.phases.counts_at(x, 2)) for x in names["x"]] == list(range(1, 9))
    edge = figure.select_one({"name": "locator dark"}).data
    assert np.interp(2, edge["y"][1:-1], edge["x"][1:-1]) == pytest.approx(1.0024, abs=0.005)
    workbench.explorer_page.guide.go_to(0.25, 4)
    assert "ended as: dark" in workbench.dispatcher.notice.text
    assert workbench.explorer.cavity == pdsc.Cavity(drive=0.25, detuning=4)


def test_a_tap_on_the_cold_map_allows_for_heating(workbench):
    explorer, page = workbench.explorer, workbench.explorer_page
    explorer.change(signal_heating=1.0)
    page.guide.go_to(2.6, 2.0)
    assert run_for(workbench, 40).name == "2-soliton crystal"
    theta = explorer.live.simulation.theta
    assert theta > 0.1
    assert explorer.cavity.detuning - theta == pytest.approx(2.0, abs=2e-3)
    assert page.guide.heat_shift == theta
    assert "δ − θ" in page.locator.caveat.value
    page.guide.go_to(9.0, 5.0)
    assert "another cavity" in workbench.dispatcher.notice.text
    assert "ended as" not in workbench.dispatcher.notice.text
