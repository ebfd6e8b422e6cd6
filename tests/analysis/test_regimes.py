import numpy as np
import pytest

import pdsc_explorer as pdsc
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
    assert names[5] == "chaotic"


def test_uneven_solitons_order_into_a_crystal():
    cavity = pdsc.Cavity(drive=2.7)
    lone = erase_soliton(cavity, pdsc.crystal(cavity, "PN"), 1)
    names = regimes(pdsc.simulate(cavity, add_soliton(cavity, lone, 14.0), 1000))
    assert names[20] == "ordering"
    assert names[-1] == "2-soliton crystal"
    assert "pursuing" not in names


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


@pytest.mark.parametrize(("shift", "name"), [(1.5, "pursuing"), (1e-3, "breathing")])
def test_three_solitons_pursue_or_breathe_at_the_same_drive(shift, name):
    cavity = pdsc.Cavity(drive=3.42)
    start = move_soliton(cavity, pdsc.crystal(cavity, "PNP"), 0, shift)
    assert regimes(pdsc.simulate(cavity, start, 800))[-1] == name
