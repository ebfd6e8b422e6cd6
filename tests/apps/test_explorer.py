"""What the explorer gives for what is asked of it, without a browser."""

import io
import re

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.streaming.figure_view import Tap
from pdsc_explorer.apps.widgets.browser import Upload
from pdsc_explorer.model.units import ALN_RING
from pdsc_explorer.plots.regimes import WORDS
from tests.apps.test_workbench import bench, control, run_for, within

__all__ = ["bench"]


def offer(bench, words):
    buttons = [x for x in within(bench.desk.notice) if words in getattr(x, "description", "")]
    buttons[0].click()


def upload(bench, content):
    next(x for x in within(bench) if isinstance(x, Upload))._on_file("run.npz", content)


def download(bench, label):
    saved = []
    bench.browser.download = lambda name, content: saved.append(content)
    control(bench, label).click()
    return saved[0]


@pytest.mark.slow
def test_taps_give_crystals_that_last(bench):
    guide, random, tapped = bench.explorer_page.guide, np.random.default_rng(1), 0
    while tapped < 20:
        drive, detuning = round(random.uniform(0, 13), 2), round(random.uniform(0, 5), 2)
        if counts := guide.diagram.counts_at(drive, detuning):
            guide.go_to(drive, detuning)
            assert run_for(bench, 100).name == f"{max(counts)}-soliton crystal", (drive, detuning)
            tapped += 1


def test_placing_says_what_drive_it_needs_and_offers_it(bench):
    bench.explorer.choose_preset("A crystal of two")
    control(bench, "Solitons").value = 6
    control(bench, "Place crystal").click()
    assert bench.explorer.solitons.count == 2
    needed = float(re.search(r"needs about P = (\d\.\d+)", bench.desk.notice.text)[1])
    assert 7.01 < needed < 8.98
    offer(bench, "Set P")
    assert (run_for(bench, 60).name, bench.explorer.cavity.drive) == ("6-soliton crystal", needed)

    control(bench, "Solitons").value = 40
    control(bench, "Place crystal").click()
    assert "crystal of 40" in bench.desk.notice.text
    offer(bench, "anyway")
    heights = np.abs(bench.explorer.live.simulation.state.signal)
    assert np.sum((heights > np.roll(heights, 1)) & (heights >= np.roll(heights, -1))) == 40


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"detuning": 5}, "exists at this detuning, but at no drive was it found stable"),
        ({"signal_dispersion": -1}, "No crystal of four was found"),
    ],
)
def test_placing_tells_unstable_from_not_found(bench, changes, words):
    bench.explorer.change(**changes)
    bench.explorer_page.guide.place(4)
    assert words in bench.desk.notice.text


@pytest.mark.slow
def test_lasting_chaos_brings_the_offer_of_a_crystal(bench):
    explorer, guide = bench.explorer, bench.explorer_page.guide
    explorer.change(drive=7.2, detuning=3.2)
    for _ in range(20):  # chaos may end by chance
        explorer.restart(scan=False)
        for _ in range(10):
            run_for(bench, 30)
        if guide.search:
            break
    guide.search.join()
    offer(bench, "Show the crystal")
    assert run_for(bench, 60).name == f"{max(guide.diagram.counts_at(7.2, 3.2))}-soliton crystal"


def test_a_slider_moved_in_the_past_carries_on_from_there(bench):
    explorer = bench.explorer
    run_for(bench, 60)
    control(bench, "Moment").value = 0.5
    then = explorer.playback.moment
    assert 15 < then.time < 30
    assert (explorer.live.simulation.time, explorer.running) == (60, False)
    control(bench, "Drive P").value = 3.0
    assert explorer.live.simulation.state == then.state
    assert explorer.cavity == then.cavity.replace(drive=3.0)


def test_a_replay_ends_at_the_present_and_changes_nothing(bench):
    explorer, times = bench.explorer, []
    run_for(bench, 30)
    control(bench, "Replay").click()
    while explorer.playback.replaying:
        times.append(explorer.playback.moment.time)
        explorer.advance(0.15)
    assert sorted(set(times)) == list(range(30)) and times == sorted(times)
    assert (explorer.playback.moment.time, explorer.live.steered) == (30, False)


def test_a_tap_on_the_whole_run_goes_to_the_time_on_its_label(bench):
    run_for(bench, 120)
    labels = bench.explorer.pictures.whole_run.figure.yaxis[0].major_label_overrides
    for height, text in list(labels.items())[:3]:
        bench.explorer_page.touch.look_back(Tap(0, height + 1e-4, 1, 1))
        assert bench.explorer.playback.moment.time == float(text)


def test_copied_code_draws_the_same_run_or_says_that_it_cannot(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_for(bench, 40)
    control(bench, "Copy Python code").click()
    exec(control(bench, "Copied").value, names := {})
    assert names["state"] == bench.explorer.live.simulation.state
    assert "cannot" not in bench.desk.notice.text
    assert (tmp_path / "explorer.png").stat().st_size > 20_000

    control(bench, "Units").value = "wavelength"
    bench.explorer.change(drive=3)
    control(bench, "Copy Python code").click()
    code = control(bench, "Copied").value
    assert "cannot be the same run" in bench.desk.notice.text
    assert code.startswith("# It cannot be the same run")
    exec(
        re.sub(
            r"duration=\d+|pdsc.plots.save_figure.*", lambda x: "duration=2" * ("=" in x[0]), code
        ),
        names,
    )
    assert names["figures"][-1].xaxis[0].axis_label == "wavelength (nm)"


def test_physical_sliders_and_files_carry_the_ring(bench):
    explorer = bench.explorer
    explorer.choose_preset("A crystal of two")
    bare = download(bench, "Download run")
    explorer.use_device(ALN_RING.replace(name="<Mine>"))
    explorer.refresh()
    assert control(bench, "Power (mW)").value == pytest.approx(170, abs=0.5)
    assert control(bench, "Detuning (MHz)").value == pytest.approx(650)
    assert control(bench, "Walk-off (ps/mm)").value == pytest.approx(0.4, rel=0.02)
    assert "&lt;Mine&gt;" in bench.explorer_page.status.value
    control(bench, "Power (mW)").value *= 4
    assert explorer.cavity.drive == pytest.approx(5)
    named = download(bench, "Download run")

    upload(bench, bare)
    assert "names no ring" in bench.desk.notice.text
    assert control(bench, "Drive P").value == 2.5
    upload(bench, named)
    assert (explorer.units, explorer.device.name) == ("frequency", "<Mine>")
    assert b"<Mine>" in download(bench, "Combs CSV")
    assert pdsc.load(io.BytesIO(named)).device.name == "<Mine>"


def test_chosen_pulses_that_will_fail_are_warned_of(bench):
    bench.explorer.choose_preset("A crystal of two")
    run_for(bench, 30)
    control(bench, "Target pattern").value = "PN"
    control(bench, "Pulse strength").value = 0.1
    control(bench, "Write pattern").click()
    assert "strength 0.1" in bench.desk.notice.text and "failed" in bench.desk.notice.text
    run_for(bench, 100)
    control(bench, "Pulse strength").value = None
    control(bench, "Write pattern").click()
    assert run_for(bench, 100).solitons.pattern == "PN"


def test_a_ring_too_long_for_a_live_run_is_offered_a_window(bench):
    control(bench, "Round trip").value = 35_000
    assert "too long for a live run" in bench.desk.notice.text
    offer(bench, "Run a window")
    assert 100 < bench.explorer.cavity.round_trip < 1000
    assert not bench.desk.notice.text


def test_the_status_is_true_at_once_after_placing_and_flipping(bench):
    bench.explorer_page.guide.go_to(5.2, 2)
    assert bench.explorer.live.regime.name == "4-soliton crystal"
    run_for(bench, 4)
    bench.explorer_page.touch.flip(1)
    assert [run_for(bench, 2).name for _ in range(5)] == ["4-soliton crystal"] * 5


def test_the_map_is_filled_and_a_tap_beside_the_crystals_says_what_is_there(bench):
    figure = bench.explorer_page.locator.view.figures[0]
    cells = [figure.select_one({"name": f"locator {word}"}).data for word in set(WORDS.values())]
    area = sum(
        np.sum(np.subtract(x["right"], x["left"]) * np.subtract(x["top"], x["bottom"]))
        for x in cells
    )
    assert area == pytest.approx(11 * 9.5)
    assert (figure.x_range.end, figure.y_range.start, figure.y_range.end) == (11, -3, 6)
    bench.explorer_page.guide.go_to(0.25, 4)
    assert "ended as: dark" in bench.desk.notice.text
    assert bench.explorer.cavity == pdsc.Cavity(drive=0.25, detuning=4)


def test_a_tap_on_the_cold_map_allows_for_heating(bench):
    explorer, page = bench.explorer, bench.explorer_page
    explorer.change(signal_heating=1.0)
    page.guide.go_to(2.6, 2.0)
    assert run_for(bench, 40).name == "2-soliton crystal"
    theta = explorer.live.simulation.theta
    assert theta > 0.1
    assert explorer.cavity.detuning - theta == pytest.approx(2.0, abs=2e-3)
    assert page.guide.heat_shift == theta
    assert "δ − θ" in page.locator.caveat.value
    page.guide.go_to(9.0, 5.0)
    assert "another cavity" in bench.desk.notice.text
    assert "ended as" not in bench.desk.notice.text
