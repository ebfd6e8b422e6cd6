"""What is written into a page, and what is refused. tests/browser/test_page*.py run it."""

import io
import itertools
import json
import re

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.apps.serving.launcher import main
from pdsc_explorer.apps.standalone.limits import slider_ranges
from pdsc_explorer.model.resolution import RingTooLongError, choose_points

PAPER = pdsc.Cavity()


def exported(cavity=PAPER, start="PP", **options):
    pdsc.apps.export_page(cavity, file := io.BytesIO(), start, **options)
    return file.getvalue().decode()


def setup_of(page):
    return json.loads(re.search(r'id="setup">(.*?)</script>', page)[1])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"raman_fraction": 0.1}, "Raman scattering. Set raman_fraction to 0"),
        ({"pump_heating": 1}, "heating. Set pump_heating to 0"),
        ({"raman_fraction": 0.1, "signal_heating": 1}, "(?=.*Raman)(?=.*heating)"),
    ],
)
def test_an_effect_that_the_page_lacks_is_refused_by_name_and_spoils_no_file(
    tmp_path, changes, words
):
    (path := tmp_path / "ring.html").write_text("earlier")
    with pytest.raises(ValueError, match=words):
        pdsc.apps.export_page(PAPER.replace(**changes), path)
    assert path.read_text() == "earlier"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cavity": 2.5}, "cavity"),
        ({"start": "PX"}, "pattern"),
        ({"start": 3}, "start"),
        ({"device": "AlN"}, "device"),
        ({"explorer": "javascript:alert(1)"}, "explorer must be an address"),
        ({"explorer": "https://example.org/?drive=3"}, "no query"),
    ],
)
def test_a_bad_argument_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        exported(**options)


def test_a_ring_too_short_for_the_shortest_step_is_refused():
    with pytest.raises(ValueError, match="round_trip of 2 turn too fast"):
        exported(PAPER.replace(round_trip=2), "noise")


@pytest.mark.slow
def test_a_ring_or_a_start_that_needs_too_many_points_is_refused():
    with pytest.raises(RingTooLongError, match="2048"):
        exported(PAPER.replace(round_trip=1000))
    with pytest.raises(ValueError, match="start needs its 4096 points"):
        exported(start=pdsc.noise(PAPER, points=4096))
    smooth = pdsc.crystal(PAPER, "PP", points=4096)
    assert setup_of(exported(start=smooth))["link"]["query"].count("points=2048") == 1


@pytest.mark.slow
def test_the_largest_page_is_under_200_kb():
    shifts = {line: np.cos(line) for line in range(-140, 141)}
    cavity = PAPER.replace(signal_shifts=shifts)
    page = exported(cavity, pdsc.crystal(cavity, "PP", points=2048))
    assert len(page.encode()) < 200_000 and "281 shifted modes in the signal" in page


@pytest.mark.slow
@pytest.mark.parametrize(
    "cavity",
    [PAPER, pdsc.Cavity(drive=9, detuning=5), pdsc.Cavity(walk_off=-40, chi2=5, round_trip=30)],
)
def test_the_sliders_hold_the_cavity_and_the_grid_resolves_their_corners(cavity):
    points = 2 ** int(np.ceil(np.log2(choose_points(cavity))))
    ranges = slider_ranges([cavity], points)
    for name, (low, high, step) in ranges.items():
        assert low <= getattr(cavity, name) <= high and high - low > 10 * step, name
    for corner in itertools.product(*(each[:2] for each in ranges.values())):
        assert choose_points(cavity.replace(**dict(zip(ranges, corner, strict=True)))) <= points


@pytest.mark.slow
def test_the_story_aims_at_a_springy_crystal_even_from_a_drive_that_has_none():
    setup = setup_of(exported(pdsc.Cavity(drive=0.2), None))
    cavity = pdsc.Cavity(**setup["sliders"])
    assert pdsc.stability(pdsc.steady_state(cavity, "PP")).eigenvalues[0].real < -0.003
    opening = cavity.replace(**setup["story"]["opening"])
    threshold = pdsc.steady.threshold(opening, patterned=True)
    assert opening.drive == 0 < setup["story"]["weak_drive"] < threshold
    assert setup["story"]["threshold"] == threshold


@pytest.mark.slow
def test_a_cavity_with_no_crystal_gets_a_warning_and_no_story():
    with pytest.warns(UserWarning, match="no story"):
        page = exported(pdsc.Cavity(detuning=-2), None)
    assert setup_of(page)["story"] is None and 'id="story"' not in page


@pytest.mark.slow
def test_the_command_takes_keys_or_a_link(tmp_path, capsys):
    expected = exported(pdsc.Cavity(drive=5.2), "PPNN")
    for words in (["drive=5.2", "start=PPNN"], ["http://127.0.0.1:8866/?drive=5.2&start=PPNN"]):
        main(["page", str(path := tmp_path / "ring.html"), *words])
        assert path.read_text("utf-8") == expected and "ring.html" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["drive=3"], "ends in .html"),
        (["ring.html", "driv=3"], "driv"),
        (["ring.html", "raman_fraction=0.1"], "Raman"),
        (["ring.html", "noise_floor=3e-5"], "no vacuum noise"),
        (["ring.html", "schedule.drive=0:1,10:2"], "no scans"),
        (["ring.html", "lost_shifts=400"], "400 shifted modes"),
        (["missing/ring.html", "start=P"], "missing"),
    ],
)
def test_the_command_says_why_it_wrote_nothing(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stopped:
        main(["page", *words])
    assert stopped.value.code == 2 and cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
