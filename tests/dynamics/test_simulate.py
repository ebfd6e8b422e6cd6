import dataclasses
import subprocess
import sys
import warnings
from itertools import groupby

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.dynamics.editing import add_soliton, erase_soliton, flip_soliton
from pdsc_explorer.dynamics.run import Settings

CAVITY = pdsc.Cavity()
PAIR = pdsc.crystal(CAVITY, "PN")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["split-step", "etdrk4"])
@pytest.mark.parametrize(("drive", "count"), [(2.5, 2), (6.5, 5)])
def test_noise_builds_a_crystal(method, drive, count):
    cavity = pdsc.Cavity(drive=drive)
    with warnings.catch_warnings(action="error"):
        run = pdsc.simulate(cavity, pdsc.noise(cavity), 40_000, method=method, until="crystal")
    found = pdsc.find_solitons(cavity, run.final)
    assert run.stop_reason == "crystallised"
    np.testing.assert_allclose(found.spacings, [cavity.round_trip / count] * count, rtol=0.005)


@pytest.mark.slow
def test_a_falling_drive_loses_solitons_one_by_one():
    cavity = pdsc.Cavity(drive=7.5)
    options = {"schedule": {"drive": pdsc.ramp(7.5, 0, duration=3000)}, "noise_floor": 1e-8}
    # For about half the seeds the first loss sets off chaos, so take the first calm run.
    for seed in range(30):
        run = pdsc.simulate(cavity, pdsc.crystal(cavity, "PPPPPP"), 3000, seed=seed, **options)
        stairs = [(n, next(seen)[0]) for n, seen in groupby(run.sightings(), lambda x: x[1].count)]
        if len(stairs) <= 7:
            break
    assert [count for count, _ in stairs] == [6, 5, 4, 3, 2, 1, 0]
    drives = [run.cavity_at(time).drive for _, time in stairs[1:]]
    np.testing.assert_allclose(drives, [6.3, 5.5, 4.4, 3.3, 2.0, 0.86], atol=0.2)


@pytest.mark.slow
def test_a_lone_soliton_needs_walk_off():
    cavity = pdsc.Cavity(drive=1.0)
    schedule = {"walk_off": pdsc.Schedule(times=(0, 100, 200, 220), values=(669, 250, 250, 200))}
    seen = pdsc.simulate(cavity, pdsc.crystal(cavity, "P"), 500, schedule=schedule).sightings()
    assert seen[200][1].peaks == pytest.approx([1.176], abs=1e-3)
    assert seen[-1][1].count != 1


@pytest.mark.slow
def test_a_new_process_repeats_a_chaotic_run_bit_for_bit():
    script = """
import hashlib, sys, pyfftw, pdsc_explorer as pdsc
assert not {"bokeh", "ipywidgets", "anywidget", "xarray"} & set(sys.modules)
if sys.argv[1] == "wise":
    buffers = [pyfftw.empty_aligned((2, 512), "complex128") for _ in range(2)]
    pyfftw.FFTW(*buffers, flags=["FFTW_MEASURE"])
cavity = pdsc.Cavity(drive=4)
for method in ("split-step", "etdrk4"):
    run = pdsc.simulate(cavity, pdsc.noise(cavity, 3), 30, method=method, noise_floor=1e-6)
    print(hashlib.sha1(run.signal.tobytes()).hexdigest())
"""
    plain, wise = (
        subprocess.check_output([sys.executable, "-c", script, mode]) for mode in ("plain", "wise")
    )
    assert plain == wise


@pytest.mark.parametrize(
    ("points", "options"),
    [(256, {"method": "split-step"}), (1024, {"step": 0.02, "frame_interval": 0.1})],
)
def test_the_noise_floor_depends_on_neither_step_nor_grid(points, options):
    cavity = pdsc.Cavity(drive=0)
    start = pdsc.noise(cavity, points=points, amplitude=0)
    run = pdsc.simulate(cavity, start, 60, noise_floor=1e-6, **options)
    lines = np.fft.fft(run.signal[run.times > 10], norm="forward")
    assert np.sqrt(np.mean(np.abs(lines) ** 2)) == pytest.approx(1e-6, rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(("noise_floor", "returns"), [(0, False), (1e-8, True)])
def test_only_noise_brings_a_dead_signal_back(noise_floor, returns):
    simulation = pdsc.Simulation(CAVITY, PAIR, Settings(noise_floor=noise_floor, step=0.02))
    simulation.change(drive=0)
    simulation.advance(800)
    simulation.change(drive=2.5)
    simulation.advance(30)
    assert (np.abs(simulation.state.signal).max() > 0.5) == returns


def test_changes_in_mid_run_keep_the_fields_and_are_remembered():
    simulation = pdsc.Simulation(CAVITY, PAIR)
    simulation.advance(3)
    before = simulation.state
    simulation.change(drive=3.0, detuning=pdsc.ramp(2, 2.2, duration=2, begin=3))
    assert simulation.state == before
    simulation.advance(10)
    assert simulation.cavity == CAVITY.replace(drive=3.0, detuning=2.2)
    replay = pdsc.simulate(CAVITY, PAIR, 13, schedule=simulation.schedule)
    assert replay.cavity_at(2.9) == CAVITY
    peaks = [pdsc.find_solitons(CAVITY, s).peaks for s in (replay.final, simulation.state)]
    np.testing.assert_allclose(*peaks, rtol=1e-4)


def test_a_refused_change_changes_nothing():
    simulation = pdsc.Simulation(CAVITY, PAIR)
    with pytest.raises(ValueError, match="drive"):
        simulation.change(detuning=3, drive=pdsc.ramp(1, -1, duration=5))
    assert simulation.cavity == CAVITY


def test_frames_are_bounded_and_evenly_spaced():
    run = pdsc.simulate(CAVITY, PAIR, 333, max_frames=20)
    assert 10 <= len(run.times) <= 20
    assert run.signal.shape == run.pump.shape == (len(run.times), 512)
    assert (run.times[0], run.times[-1]) == (0, 333)
    assert len(set(np.diff(run.times[:-1]))) == 1
    assert run.state(0) == PAIR
    assert run.final == pdsc.simulate(CAVITY, PAIR, 333).final


def test_ctrl_c_keeps_what_was_computed_and_the_run_resumes(capsys):
    def interrupt(simulation):
        if simulation.time >= 7:
            raise KeyboardInterrupt

    options = {
        "step": 0.01,
        "frame_delay": 0.4,
        "schedule": {"drive": pdsc.ramp(2.5, 3, duration=20)},
    }
    run = pdsc.simulate(CAVITY, PAIR, 20, until=interrupt, progress=True, **options)
    assert (run.stop_reason, run.times[-1]) == ("interrupted", 7)
    assert "35%" in capsys.readouterr().err
    whole = pdsc.simulate(CAVITY, PAIR, 20, **options)
    np.testing.assert_allclose(pdsc.resume(run, 13).final.signal, whole.final.signal, atol=1e-9)


@pytest.mark.parametrize("method", ["split-step", "etdrk4"])
def test_overflow_is_an_error_that_keeps_the_good_frames(method):
    schedule = {"drive": pdsc.ramp(2.5, 1e5, duration=0.1, begin=4)}
    with pytest.raises(OverflowError, match="smaller step") as caught:
        pdsc.simulate(CAVITY, PAIR, 50, method=method, step=0.005, schedule=schedule)
    assert caught.value.run.times[-1] >= 4
    assert np.isfinite(caught.value.run.signal).all()


@pytest.mark.parametrize(
    ("points", "options", "cure"),
    [
        (128, {}, "more than 128 points"),
        (512, {"method": "split-step", "step": 0.05}, "smaller step"),
    ],
)
def test_an_unresolved_field_is_warned_of(points, options, cure):
    with pytest.warns(pdsc.ResolutionWarning, match=cure):
        pdsc.simulate(CAVITY, pdsc.crystal(CAVITY, "PN", points=points), 20, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"duration": -1},
        {"duration": float("inf")},
        {"method": "euler"},
        {"step": 0},
        {"tolerance": 1e-6, "step": 0.01},
        {"tolerance": 1e-6, "method": "split-step"},
        {"frame_delay": "follow"},
        {"noise_floor": -1},
        {"seed": 1.5},
        {"schedule": {"drive": 3}},
        {"until": "tuesday"},
        {"max_frames": 1},
        {"start": "PN"},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        pdsc.simulate(**{"cavity": CAVITY, "start": PAIR, "duration": 1, **options})


def test_a_flip_changes_the_signal_comb_and_not_the_pump_comb():
    settled = pdsc.simulate(CAVITY, PAIR, 30).final
    turned = flip_soliton(CAVITY, settled, 1)
    later = pdsc.simulate(CAVITY, turned, 30).final
    assert pdsc.find_solitons(CAVITY, later).pattern == "PP"
    before, at_once, after = map(pdsc.comb, (settled, turned, later))
    even = before.modes % 2 == 0
    assert before.signal[even].sum() < 1e-10
    assert at_once.signal[~even].sum() < 1e-10
    np.testing.assert_allclose(after.pump, before.pump, atol=1e-8)


def test_solitons_can_be_erased_and_added():
    lone = erase_soliton(CAVITY, PAIR, 0)
    assert pdsc.find_solitons(CAVITY, lone).pattern == "N"
    found = pdsc.find_solitons(CAVITY, add_soliton(CAVITY, lone, -5.0))
    assert found.pattern == "PN"
    assert found.positions[0] == pytest.approx(-5, abs=1e-3)
    with pytest.raises(ValueError, match="index"):
        flip_soliton(CAVITY, lone, 1)


def test_a_copy_stands_where_its_original_does_and_leaves_it_alone():
    cavity = pdsc.Cavity(signal_heating=1)
    start = dataclasses.replace(pdsc.crystal(cavity, "PN"), device=pdsc.model.ALN_RING)
    original = pdsc.Simulation(cavity, start, schedule={"drive": pdsc.ramp(2.5, 3, duration=4)})
    original.advance(2)
    copy = original.copy()
    for name in "time", "state", "cavity", "frame_delay", "settings", "device":
        assert getattr(copy, name) == getattr(original, name)
    copy.advance(1)
    original.advance(1)
    assert copy.state.signal == pytest.approx(original.state.signal, abs=1e-4)
    copy.change(drive=1)
    assert original.cavity.drive == 2.875


def test_progress_may_be_a_function():
    fractions = []
    pdsc.simulate(pdsc.Cavity(), pdsc.noise(pdsc.Cavity()), 20, progress=fractions.append)
    assert fractions == pytest.approx(np.arange(1, 21) / 20)


@pytest.mark.parametrize("frame_interval", [1, 0.3])
def test_even_a_faint_floor_is_white_noise_to_an_undamped_line(frame_interval):
    """With g|B| = 1 and no dispersion, one quadrature of every line is undamped."""
    cavity = pdsc.Cavity(drive=4 / 12.2, detuning=2 / 12.2**2, phase_mismatch=-2 / 12.2**2)
    cavity = cavity.replace(signal_dispersion=0, round_trip=500)
    start = pdsc.State(signal=np.zeros(2048), pump=np.full(2048, 1 / 12.2))
    options = {"noise_floor": 1e-9, "frame_interval": frame_interval, "frame_delay": 0}
    run = pdsc.simulate(cavity, start, 6, **options)
    free = (run.final.signal * np.exp(-0.25j * np.pi)).real
    assert np.mean(free**2) / 2048 == pytest.approx(6 * 1e-18, rel=0.12, abs=0)
