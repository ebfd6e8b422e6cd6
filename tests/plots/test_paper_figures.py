"""Each diagram draws the data that it was given, where it belongs."""

import numpy as np
import pytest
from bokeh.embed import json_item

import pdsc_explorer as pdsc
from pdsc_explorer.plots.boundaries import plot_boundaries, plot_folds, plot_peak_heights
from pdsc_explorer.plots.curves import plot_curves, titled
from pdsc_explorer.plots.homogeneous import plot_homogeneous, plot_homogeneous_map
from pdsc_explorer.plots.sheets import plot_sheet
from pdsc_explorer.steady.atlas import shipped_atlas
from pdsc_explorer.steady.surveys import Profiles

ATLAS = shipped_atlas()


def glyphs(figure, kind):
    """Return (glyph, data) for each renderer of one kind, once the figure has serialised."""
    assert json_item(figure)["doc"]["roots"]
    found = [each for each in figure.renderers if type(each.glyph).__name__ == kind]
    return [(each.glyph, each.data_source.data) for each in found]


def test_curves_get_a_legend_only_when_there_are_several():
    one = titled(plot_curves("", "x", "y", {"a": ([0, 1], [2, 3])}), "One")
    two = plot_curves("", "x", "y", {"a": ([0], [1]), "b": ([2], [3])}, dots=True)
    assert (one.title.text, len(one.legend)) == ("One", 0)
    assert [item.label.value for item in two.legend.items] == ["a", "b"]
    assert [(data["x"][0], data["y"][0]) for _, data in glyphs(two, "Scatter")] == [(0, 1), (2, 3)]


def test_only_the_dark_ring_below_threshold_is_drawn_solid():
    lines = glyphs(plot_homogeneous(ATLAS.homogeneous_drive, "pump"), "Line")
    (solid,) = [data for glyph, data in lines if not glyph.line_dash]
    samples = ATLAS.homogeneous_drive.curves[0].values
    np.testing.assert_array_equal(
        solid["x"], samples[samples < ATLAS.homogeneous_drive.thresholds[0]]
    )
    np.testing.assert_allclose(solid["y"], solid["x"] / abs(4 + 4j), rtol=0.01, atol=1e-12)


def test_the_uniform_map_has_the_drive_across():
    ((_, cusps),) = glyphs(plot_homogeneous_map(ATLAS.homogeneous_map), "Scatter")
    np.testing.assert_allclose(
        [cusps["x"], cusps["y"]], [[0.744, 0.659], [-1.472, 1.369]], atol=1e-3
    )


def test_folds_share_a_colour_for_each_detuning_and_differ_by_dash():
    figure = plot_folds(ATLAS.walk_off_drive)
    assert (figure.xaxis.axis_label, figure.yaxis.axis_label) == ("walk-off d", "drive P")
    lines = glyphs(figure, "Line")
    assert len({glyph.line_color for glyph, _ in lines}) == 3
    for (glyph, data), curve in zip(lines, ATLAS.walk_off_drive.curves, strict=True):
        assert bool(glyph.line_dash) == curve.label.startswith("F1")
        if not curve.label.endswith("= 3"):
            np.testing.assert_array_equal([data["x"], data["y"]], curve.values)
    # At δ = 3 the folds are one outline, which they share out at its tip.
    (_, lower), (_, upper) = lines[-2:]
    assert max(lower["y"]) == min(upper["y"]) == pytest.approx(1.41, abs=0.01)
    assert len(lower["y"]) + len(upper["y"]) - 1 == ATLAS.walk_off_drive.curves[-1].values.shape[1]
    assert [len(item.renderers) for item in figure.legend.items] == [1, 1, 1]


def test_the_legend_of_the_folds_covers_no_curve():
    assert plot_folds(ATLAS.walk_off_drive).legend.location == "top_left"
    assert plot_folds(ATLAS.walk_off_detuning).legend.location == "top_right"


def test_boundaries_are_those_of_the_crystal_asked_for():
    figure = plot_boundaries(ATLAS.phases, 3, ATLAS.homogeneous_map)
    (hopf,) = [item for item in figure.legend.items if item.label.value == "Hopf"]
    columns = [renderer.data_source.data for renderer in hopf.renderers]
    crossings = np.unique(np.concatenate([data["x"][data["y"] == 2] for data in columns]))
    np.testing.assert_allclose(crossings, [3.5096, 4.795], atol=1e-3)


def test_a_tile_has_the_height_of_the_crystal_at_its_centre():
    ((_, tiles),) = glyphs(plot_peak_heights(ATLAS.phases), "Patches")
    centres = np.mean([tiles["xs"], tiles["ys"]], axis=2).T
    nearest = np.linalg.norm(centres - (4.1, 2), axis=1).argmin()
    cavity = pdsc.Cavity(drive=centres[nearest, 0], detuning=centres[nearest, 1])
    assert tiles["peak"][nearest] == pytest.approx(
        pdsc.steady_state(cavity, "PPP").signal_peak, 0.01
    )


def test_a_sheet_places_uneven_rows_by_their_drive():
    drives = np.array([1.0, 1.2, 3.0])
    fields = np.outer(drives * np.exp(1j * drives), np.ones(16))
    profiles = Profiles(
        cavity=pdsc.Cavity(),
        drives=drives,
        times=np.arange(16.0),
        signal=fields,
        pump=fields.conj(),
        stable=drives > 2,
        phase_steps=np.zeros(3),
        hopf_drives=(2.0,),
        stop_reason="finished",
    )
    figure = plot_sheet(profiles, "pump", "phase")
    column = glyphs(figure, "Image")[0][1]["image"][0][:, 0]
    shares = [np.isclose(column, -drive).mean() for drive in drives]
    np.testing.assert_allclose(shares, [0.05, 0.5, 0.45])
    assert column[0] == -1
    assert glyphs(figure, "HSpan")[0][1]["y"] == [2.0]


def test_a_sheet_of_a_run_has_slow_time_upward():
    cavity = pdsc.Cavity(drive=0)
    start = pdsc.State(signal=np.full(16, 1e-3), pump=np.zeros(16))
    figure = plot_sheet(pdsc.simulate(cavity, start, 1))
    image = glyphs(figure, "Image")[0][1]["image"][0]
    assert (figure.y_range.start, figure.y_range.end) == (0, 1)
    np.testing.assert_allclose(image[[0, -1], 0], [1e-3, 1e-3 / np.e], rtol=1e-3)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: plot_curves("", "", "", {"a": ([0, 1], [2])}), "curves"),
        (lambda: plot_boundaries(ATLAS.phases, 9), "count"),
        (lambda: plot_homogeneous(ATLAS.homogeneous_drive, "idler"), "field"),
        (lambda: plot_folds(ATLAS.phases), "diagram"),
        (lambda: plot_sheet(ATLAS.phases), "result"),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
