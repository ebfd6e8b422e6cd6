import numpy as np
import pytest

import pdsc_explorer as pdsc
from harness import fine_labels
from pdsc_explorer.analysis.pursuit import follow_solitons
from pdsc_explorer.analysis.regimes import RegimeTracker
from pdsc_explorer.dynamics.editing import add_soliton, erase_soliton, move_soliton


def regimes(run):
    tracker = RegimeTracker()
    frames = list(enumerate(run.times))[::2]
    return [tracker.observe(t, run.cavity_at(t), run.state(i)).name for i, t in frames]


@pytest.mark.parametrize(
    ("drive", "detuning", "duration", "name"),
    [(0.9, 2, 20, "below threshold"), (0.6, -2, 300, "patterned")],
)
def test_regimes_from_noise(drive, detuning, duration, name):
    cavity = pdsc.Cavity(drive=drive, detuning=detuning)
    assert regimes(pdsc.simulate(cavity, pdsc.noise(cavity), duration))[-1] == name


def test_a_flat_signal_is_uniform():
    flat = pdsc.State(signal=np.full(16, 0.5), pump=np.zeros(16))
    assert regimes(pdsc.simulate(pdsc.Cavity(), flat, 20))[-1] == "uniform"


def test_noise_grows_into_chaos():
    cavity = pdsc.Cavity(drive=6.5)
    names = regimes(pdsc.simulate(cavity, pdsc.noise(cavity), 20))
    assert names[0] == "growing"
    assert set(names[1:8]) <= {"changing", "pulses"}
    assert names[-1] == "chaotic"


@pytest.mark.slow
def test_uneven_solitons_order_into_a_crystal():
    cavity = pdsc.Cavity(drive=2.7)
    lone = erase_soliton(cavity, pdsc.crystal(cavity, "PN"), 1)
    names = regimes(pdsc.simulate(cavity, add_soliton(cavity, lone, 14.0), 1000))
    assert names[20] == "ordering"
    assert names[-1] == "2-soliton crystal"
    assert "pursuing" not in names


@pytest.mark.slow
@pytest.mark.parametrize("method", ["split-step", "etdrk4"])
@pytest.mark.parametrize(("drive", "interval", "closest"), [(2.2, 247, 0.433), (2.3, 142, 0.470)])
def test_pursuing(method, drive, interval, closest):
    cavity = pdsc.Cavity(drive=drive)
    start = pdsc.crystal(cavity, "PN")
    run = pdsc.simulate(cavity, start, 5.2 * interval, method=method, noise_floor=1e-8)
    chase = follow_solitons(run.sightings())
    assert chase.interval == pytest.approx(interval, rel=0.03)
    assert chase.least_separation == pytest.approx(closest, abs=0.002)
    assert set(regimes(run)[-interval // 2 :]) == {"pursuing"}
    assert "ordering" not in regimes(run)


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "name"), [(1.5, "pursuing"), (1e-3, "breathing")])
def test_three_solitons_pursue_or_breathe_at_the_same_drive(shift, name):
    cavity = pdsc.Cavity(drive=3.42)
    start = move_soliton(cavity, pdsc.crystal(cavity, "PNP"), 0, shift)
    assert regimes(pdsc.simulate(cavity, start, 800))[-1] == name


@pytest.mark.parametrize(("drive", "pattern"), [(1.3, "P"), (2.5, "PN"), (6.5, "PPNPN")])
def test_a_placed_crystal_has_the_name_only_when_it_has_held(drive, pattern):
    cavity = pdsc.Cavity(drive=drive)
    run = pdsc.simulate(cavity, pdsc.crystal(cavity, pattern), 500, until="crystal")
    assert set(regimes(run)[:15]) == {"pulses"}
    assert regimes(run)[-1] == f"{len(pattern)}-soliton crystal"
    assert 30 <= run.times[-1] < 60


def test_a_flip_and_a_written_pulse_are_neither_ordering_nor_chaos():
    cavity = pdsc.Cavity(drive=5.2)
    steady = pdsc.steady_state(cavity, "PPPP").state
    flipped = pdsc.simulate(cavity, pdsc.dynamics.flip_soliton(cavity, steady, 1), 40)
    assert set(regimes(flipped)) == {"pulses", "4-soliton crystal"}
    found = pdsc.find_solitons(cavity, steady)
    pulse = pdsc.Pulse(
        position=found.positions[1], strength=-3, phase=found.phases[1], begin=40, duration=3
    )
    written = pdsc.simulate(cavity, steady, 100, pulses=[pulse])
    assert pdsc.find_solitons(cavity, written.final).pattern == "PNPP"
    assert set(regimes(written)) == {"disturbed", "pulses", "4-soliton crystal"}
    assert regimes(written)[-1] == "4-soliton crystal"


@pytest.mark.slow
@pytest.mark.parametrize("drive", [2.5, 4.0, 6.5])
def test_a_run_that_converges_under_a_schedule_is_never_pursuing(drive):
    cavity = pdsc.Cavity(drive=drive)
    schedule = pdsc.dynamics.dependable_schedule(cavity)
    for seed in range(2):
        run = pdsc.simulate(
            cavity, pdsc.noise(cavity, seed), 900, schedule=schedule, until="crystal"
        )
        assert "pursuing" not in regimes(run)


def test_a_crystal_that_collapses_loses_the_name():
    cavity = pdsc.Cavity(drive=0.5)
    names = regimes(pdsc.simulate(cavity, pdsc.crystal(cavity, "PN"), 30))
    assert names[-1] == "below threshold"
    assert "2-soliton crystal" not in names[3:]


def test_a_dark_ring_is_judged_where_heating_has_put_its_resonance():
    cold = pdsc.Cavity(drive=1.0, detuning=0.0)
    start = pdsc.noise(cold)
    warm = pdsc.State(signal=start.signal, pump=start.pump, theta=5.0)
    heated = cold.replace(detuning=5.0, pump_heating=1.0)
    assert RegimeTracker().observe(0, heated, start).kind == "below threshold"
    assert RegimeTracker().observe(0, heated, warm).kind == "growing"


def lone_breather():
    return pdsc.Cavity(drive=3.28, detuning=3.99), pdsc.steady_state(pdsc.Cavity(drive=1.3), "P")


def test_a_lone_breather_is_no_crystal_in_a_script_or_a_sweep():
    cavity, start = lone_breather()
    run = pdsc.simulate(cavity, start, 80, until="crystal", method="split-step")
    assert run.stop_reason != "crystallised"
    assert set(regimes(run)[15:]) == {"breathing"}
    swept = pdsc.sweep(cavity, {"drive": [3.28]}, start=start.state, duration=50, workers=1)
    assert (swept.regime.item(), swept.crystallised.item()) == ("breathing", False)


def test_a_breather_is_seen_even_by_looks_that_have_its_period():
    cavity, start = lone_breather()
    state, tracker = pdsc.simulate(cavity, start, 20.3, method="split-step").final, RegimeTracker()
    kinds = [tracker.observe(time, cavity, state).kind for time in range(0, 40, 2)]
    assert "crystal" not in kinds and kinds[-1] == "breathing"


def test_losing_a_soliton_is_not_chaos():
    cavity = pdsc.Cavity()
    falling = {"drive": pdsc.ramp(2.5, 1.6, duration=60, begin=40)}
    start = move_soliton(cavity, pdsc.crystal(cavity, "PN"), 0, 0.02)
    names = regimes(pdsc.simulate(cavity, start, 150, schedule=falling))
    assert {"disturbed", "1-soliton crystal"} <= set(names) and "chaotic" not in names


def test_a_scan_through_the_resonance_shows_ripples_before_any_chaos():
    cavity, scan = pdsc.Cavity(), {"detuning": pdsc.ramp(-2, 2, duration=100)}
    for seed in range(3):
        names = regimes(pdsc.simulate(cavity, pdsc.noise(cavity, seed), 30, schedule=scan))
        assert "chaotic" not in names and names.count("patterned") >= 10


def test_solitons_that_a_crossing_pins_at_uneven_gaps_are_not_ordering():
    cavity = pdsc.Cavity(drive=4)
    start = pdsc.steady_state(cavity, "PPN")
    run = pdsc.simulate(cavity.replace(signal_shifts={25: -3}), start, 200)
    assert set(regimes(run)[-20:]) == {"pulses"}


def unstable_six():
    cavity = pdsc.Cavity(drive=3.97, walk_off=400)
    return cavity, pdsc.crystal(cavity, "PPPPPP")


@pytest.mark.slow
@pytest.mark.parametrize("case", [lone_breather, unstable_six, *range(200, 212)])
def test_every_name_is_borne_out_by_a_finely_sampled_run(case):
    cavity, start = case() if callable(case) else fine_labels.random_case(case)
    looks = fine_labels.watch(cavity, start, 60)
    assert [kind for kind, samples in looks if not fine_labels.supports(samples, kind)] == []
    # Where the fine samples leave no doubt, the tracker may hesitate but never contradicts them.
    for kind, samples in looks:
        if label := fine_labels.clear_label(samples):
            assert kind in (label, "pulses", "disturbed")
