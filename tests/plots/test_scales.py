"""The ring, and axes that follow the data."""

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.plots.maps import SpaceTimeMap
from pdsc_explorer.plots.ring import ring_share
from pdsc_explorer.plots.traces import TracePanel

CAVITY = pdsc.Cavity(drive=4)


@pytest.mark.parametrize("points", [128, 512, 1280])
def test_the_ring_shows_each_pulse_at_its_place_and_phase(points):
    state = pdsc.crystal(CAVITY, "PNP", points=points)
    figure = pdsc.plots.plot_ring(CAVITY, state)
    for phase, places in {"P": {-0.33, 0.33}, "N": {0}}.items():
        halos = figure.select_one({"name": f"ring {phase} halos"}).data
        assert {round(share, 2) for share in map(ring_share, halos["x"], halos["y"])} == places
    band = figure.select_one({"name": "ring pump"}).data
    heights = np.hypot(band["x"], band["y"])[: len(band["x"]) // 2] - 0.5
    pump = np.abs(state.pump)
    assert heights.min() / heights.max() == pytest.approx(pump.min() / pump.max(), abs=0.02)


@pytest.mark.parametrize("scale", [1e-2, 1, 1e3])
def test_axes_and_colour_bars_follow_the_data(scale):
    usual = pdsc.crystal(CAVITY, "PPP")
    state = pdsc.State(signal=scale * usual.signal, pump=scale * usual.pump)
    top = np.abs(state.pump).max()
    assert top < pdsc.plots.plot_profile(CAVITY, state, "pump").y_range.end < 2 * top
    colours = SpaceTimeMap("pump")
    colours.add(0, state.pump)
    colours.draw()
    assert top < colours.figure.right[0].color_mapper.high < 2 * top
    comb = pdsc.plots.plot_comb(state, "pump")
    assert 0 <= comb.y_range.end - comb.renderers[0].data_source.data["level"].max() < 30


def test_one_spike_does_not_flatten_a_trace():
    panel = TracePanel("trace")
    panel.show(np.arange(200), np.where(np.arange(200) == 7, 1.0, 1e-5), "peak")
    assert 1e-5 < panel.figure.y_range.end <= 2e-5
