"""The print form says what the screen says, and every result has its usual pictures."""

import io
import re

import matplotlib
import numpy as np
import pytest
from bokeh.models import Label, Span
from PIL import Image

import pdsc_explorer as pdsc
from pdsc_explorer.plots import (
    for_print,
    plot_comb,
    plot_curves,
    plot_map,
    plot_profile,
    save_figure,
)

CAVITY = pdsc.Cavity()
PAIR = pdsc.crystal(CAVITY, "PN")
GRID = {"drive": [2.8, 0.1], "detuning": [1.0, 1.5, 2.0, 2.5, 3.0]}


@pytest.fixture(scope="module")
def run():
    return pdsc.simulate(CAVITY, PAIR, 10, schedule={"drive": pdsc.ramp(2.5, 3, duration=20)})


@pytest.fixture(scope="module")
def swept():
    options = {"start": "PN", "duration": 12, "method": "split-step", "workers": 1}
    return pdsc.sweep(CAVITY, GRID, record=lambda c, _: c.drive * c.detuning, **options)


def words(page):
    texts = page.findobj(matplotlib.text.Text)
    return "\n".join(text.get_text() for text in texts if text.get_visible()).replace("$", "")


def test_a_profile_has_the_screens_data_and_labels_and_is_cropped():
    screen = plot_profile(CAVITY, PAIR, "pump")
    screen.xaxis.axis_label = "changed on the screen"
    page = for_print(screen)
    (axes,), heights = page.axes, np.abs(PAIR.pump)
    np.testing.assert_allclose(axes.lines[0].get_ydata(), heights)
    assert axes.get_xlabel() == "changed on the screen"
    low, high = axes.get_ylim()
    assert low < heights.min() < heights.max() < high < low + 1.2 * np.ptp(heights)
    assert "P = 2.5, δ = 2, d = 669, g = 12.2, L = 66.36" in words(page)
    assert screen.title.text not in words(page)
    assert "669" not in words(for_print(screen, parameters=False))


def test_a_comb_has_each_line_at_its_power():
    lines = pdsc.comb(PAIR)
    drawn = for_print(plot_comb(PAIR)).axes[0].collections
    tops = dict(segment[1] for each in drawn for segment in each.get_segments())
    assert tops[3] == pytest.approx(10 * np.log10(lines.signal[lines.modes == 3].item()))
    assert 2 not in tops


def test_a_map_has_a_labelled_bar_and_its_pulses_where_they_are(run):
    page = for_print(plot_map(run))
    axes = page.axes[0]
    assert axes.child_axes[0].get_ylabel() == "|$A$|"
    assert axes.get_ylim() == pytest.approx((0, 10), abs=0.11)
    assert "P = 2.5 → 2.75" in words(page)
    assert "newest" not in words(page)
    page.savefig(file := io.BytesIO(), format="png", dpi=page.dpi)
    picture = Image.open(file).convert("L")

    def brightness(time):
        x, y = axes.transData.transform((time, 9))
        return picture.getpixel((int(x), int(picture.height - y)))

    assert brightness(0) < 20 < 120 < brightness(pdsc.find_solitons(CAVITY, run.final).positions[0])


@pytest.mark.slow
def test_files_have_a_journals_width_and_fonts(tmp_path):
    before = dict(matplotlib.rcParams)
    figure = plot_profile(CAVITY, PAIR)
    for kind in ("pdf", "svg", "png"):
        save_figure(figure, tmp_path / f"a.{kind}")
    save_figure(for_print(figure, width="double", height=50), tmp_path / "b.pdf")
    assert Image.open(tmp_path / "a.png").width == int(86 / 25.4 * 600)
    assert "time within the round trip" in (tmp_path / "a.svg").read_text()
    for name, width in (("a.pdf", 86), ("b.pdf", 178)):
        content = (tmp_path / name).read_bytes()
        assert b"/Type3" not in content
        assert b"/FontFile2" in content
        points = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1])
        assert points == pytest.approx(width / 25.4 * 72)
    assert dict(matplotlib.rcParams) == before


def test_a_users_words_and_additions_are_kept():
    title = r"A cost of $5 and \frac{ $6"
    figure = plot_curves(
        title, "x", "y", {"_a": ([1, 2], [1, 9]), "b": ([1, 2], [2, 3])}, y_axis_type="log"
    )
    figure.add_layout(Span(location=4, dimension="width"))
    figure.add_layout(Label(x=1.5, y=4, text="$here"))
    figure.varea([1, 2], [1, 1], [2, 2], color=(255, 0, 0, 0.5))
    page = for_print(figure)
    page.savefig(io.BytesIO(), format="pdf")
    axes = page.axes[0]
    assert axes.get_title("left") == title.replace("$", r"\$")
    assert [text.get_text() for text in (*axes.texts, *axes.get_legend().texts)] == [
        "$here",
        "_a",
        "b",
    ]
    assert (axes.get_yscale(), axes.lines[-1].get_ydata()[0]) == ("log", 4)
    assert axes.collections[0].get_facecolor().tolist() == [[1, 0, 0, 0.5]]


def test_what_cannot_be_printed_is_refused_and_spoils_no_file(tmp_path):
    figure, path = plot_comb(PAIR), tmp_path / "kept.pdf"
    path.write_text("earlier")
    for given, options, cause in [
        (figure, {"width": "triple"}, "width"),
        (figure, {"width": 1}, "width"),
        (figure, {"columns": 0}, "columns"),
        ([], {}, "at least one"),
        (CAVITY, {}, "not a Cavity"),
    ]:
        with pytest.raises(ValueError, match=cause):
            save_figure(given, path, **options)
    figure.wedge(0, 0, 1, 0, 1)
    with pytest.raises(ValueError, match="Wedge"):
        save_figure(figure, path)
    assert path.read_text() == "earlier"


@pytest.mark.slow
def test_every_kind_of_result_is_plotted_and_printed_within_its_page(run, swept):
    steady, atlas = pdsc.steady_state(CAVITY, "PN"), pdsc.steady.shipped_atlas()
    k = np.arange(-8, 9)
    tables = [
        pdsc.files.ResonanceTable(
            modes=n * 500 + k, frequencies=n * 193e12 + 357e9 * k + 3e6 * k**2, unit="Hz"
        )
        for n in (1, 2)
    ]
    for result, expected in [
        (run, ["elapsed time", "|B|", "power (dB)", "2.5 → 2.75"]),
        (steady, ["|A|", "power (dB)", "P = 2.5"]),
        (PAIR, ["share of the round trip"]),
        (pdsc.comb(PAIR), ["mode number"]),
        (pdsc.stability(steady), ["growth rate"]),
        (pdsc.follow_branch(steady, "drive", (2.4, 2.6)), ["Hopf", "δ = 2"]),
        (atlas.bifurcations, ["N = 8", "d = 669"]),
        (atlas.phases, ["detuning", "d = 669"]),
        (atlas.drive_chi2, ["F1", "d = 669"]),
        (atlas.drive_chi2.curves[0], ["Fold points", "δ = 2"]),
        (atlas.homogeneous_drive, ["|B|", "δ = 2"]),
        (atlas.homogeneous_map, ["threshold", "d = 669"]),
        (pdsc.analysis.follow_solitons(run.sightings()), ["gap"]),
        (pdsc.files.fit_resonances(*tables, signal_frequency=193e12), ["dispersion"]),
        (swept, ["share with a crystal", "recorded", "d = 669"]),
    ]:
        page = for_print(pdsc.plot(result))
        page.savefig(io.BytesIO(), format="png", dpi=page.dpi)
        assert [each for each in expected if each not in words(page)] == [], type(result)
        used, paper = page.get_tightbbox(), page.bbox_inches.padded(0.01)
        assert paper.contains(*used.min) and paper.contains(*used.max), type(result)


def test_a_sweep_is_a_map_of_many_values_and_curves_of_few(swept):
    cells = pdsc.plot(swept).figures[-1].renderers[0].data_source.data
    detunings = (cells["bottom"] + cells["top"]) / 2
    np.testing.assert_allclose(cells["value"], (cells["left"] + cells["right"]) / 2 * detunings)
    line = pdsc.plot(swept.sel(detuning=[2.0, 2.5])).figures[1].renderers[0].data_source.data
    assert (list(line["x"]), list(line["y"])) == ([0.1, 2.8], [0, 2])
    assert "δ = 1.5" in words(for_print(swept.sel(detuning=1.5)))


def test_a_state_takes_a_cavity_and_physical_axes():
    axes = pdsc.plots.Axes(pdsc.model.ALN_RING.scales())
    assert "(ps)" in pdsc.plot(PAIR, CAVITY, axes=axes).figures[0].xaxis.axis_label
    with pytest.raises(ValueError, match="has its own"):
        pdsc.plot(pdsc.steady_state(CAVITY, "PN"), CAVITY)


def test_a_result_with_a_device_is_drawn_in_its_units(run):
    pdsc.save(run, file := io.BytesIO(), device=pdsc.model.ALN_RING.with_cavity(CAVITY))
    loaded = pdsc.load(file.getvalue())
    for result in (loaded, loaded.final):
        assert pdsc.plot(result).figures[0].x_range.end == pytest.approx(1.4)
    normalized = pdsc.plot(loaded, axes=pdsc.plots.Axes())
    assert normalized.figures[0].x_range.end == pytest.approx(CAVITY.round_trip / 2)


def test_the_animation_shows_the_pulse_move():
    run = pdsc.simulate(CAVITY, pdsc.crystal(CAVITY, "P"), 2, frame_delay=-5)
    pdsc.plots.save_animation(run, file := io.BytesIO(), frames=2)
    film, places = Image.open(file), []
    for frame in range(film.n_frames):
        film.seek(frame)
        pixels = np.array(film.convert("RGB"), int)[:, film.width // 2 :]
        is_signal = np.abs(pixels - (0xD5, 0x5E, 0)).max(axis=2) < 40
        places.append(is_signal[is_signal.any(axis=1).argmax()].argmax())
    moved = np.diff([found.positions[0] for _, found in run.sightings()]).sum() / CAVITY.round_trip
    assert np.diff(places).item() == pytest.approx(moved * film.width / 2, rel=0.15)
