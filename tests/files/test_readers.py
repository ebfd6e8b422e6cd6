"""Other people's programs read our exports."""

import csv
import dataclasses
import io
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy.io import loadmat

import pdsc_explorer as pdsc

DATA = Path(__file__).parents[1] / "data"
RUN, BRANCH = (pdsc.load(DATA / f"{name}_v1.npz") for name in ("run", "branch"))
RING = pdsc.model.ALN_RING
# Each text, and what a reader gets. The short ones fit in the format's small elements.
TEXTS = {text: text for text in ("Anneau n°7", "é", "δ = 2, 环", "plain", "ab")}
TEXTS |= {"a 😀 b": "a \ufffd b", "n\udcb07": "n\ufffd7"}


def named(result, name):
    return dataclasses.replace(result, device=RING.replace(name=name).with_cavity(result.cavity))


@pytest.mark.parametrize(("text", "expected"), TEXTS.items(), ids=range(len(TEXTS)))
def test_text_that_is_not_ascii_is_stored_as_utf16(text, expected):
    file = io.BytesIO()
    pdsc.files.export_mat(dataclasses.replace(named(RUN, text), note=text), file)
    stored = struct.pack("II", 17, 2 * len(expected)) + expected.encode("utf-16")[2:]
    assert file.getvalue().count(stored) == (0 if text.isascii() else 2)
    found = loadmat(file, simplify_cells=True)
    assert found["note"] == found["device"]["name"] == expected
    np.testing.assert_array_equal(found["signal"], RUN.signal)


def test_an_event_has_pythons_index_and_matlabs_row():
    file = io.BytesIO()
    pdsc.files.export_mat(BRANCH, file)
    found, (event,) = loadmat(file, simplify_cells=True), BRANCH.events
    assert (found["events"]["index"], found["events"]["row"]) == (event.index, event.index + 1)
    assert "index counts from 0" in found["about_events"]


@pytest.mark.extended
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pytest.mark.parametrize(("text", "expected"), TEXTS.items(), ids=range(len(TEXTS)))
def test_octave_reads_whole_names_and_finds_an_events_point(text, expected, tmp_path):
    pdsc.files.export_mat(named(BRANCH, text), tmp_path / "branch.mat")
    script = r"""load branch.mat; row = events{1}.row;
        printf("%s\n%.17g\n%.17g", device.name, values(row), imag(signal(row, 2)))"""
    printed = subprocess.check_output(["octave-cli", "--norc", "--eval", script], cwd=tmp_path)
    name, value, field = printed.decode().splitlines()
    event = BRANCH.events[0]
    assert (name, float(value)) == (expected, event.value)
    assert float(field) == BRANCH.signal[event.index, 1].imag


def export_scan(path, note):
    scan = pdsc.scan_laser(RING, laser_mhz=(0, 100), duration_us=1e-4, samples=4)
    pdsc.files.export_scan(scan, path, note=note)


CSV_EXPORTS = {
    "profile": lambda path, note: pdsc.files.export_profile(RUN.cavity, RUN.final, path, note=note),
    "comb": lambda path, note: pdsc.files.export_comb(named(RUN, note).final, path, note=note),
    "branch": lambda path, note: pdsc.files.export_branch(named(BRANCH, note), path, note=note),
    "scan": export_scan,
    "spectrum": lambda path, _: pdsc.files.export_spectrum(
        pdsc.files.read_spectrum(pdsc.files.example_spectrum()), path
    ),
}


def test_no_export_is_left_out():
    exports = {name[7:] for name in pdsc.files.__all__ if name.startswith("export_")}
    assert exports == {*CSV_EXPORTS, "mat", "netcdf"}


@pytest.mark.parametrize("note", ["", 'Anneau n°7, "δ\n# 2'])
@pytest.mark.parametrize("name", CSV_EXPORTS)
def test_pandas_reads_every_column_as_the_manual_says(name, note, tmp_path):
    CSV_EXPORTS[name](path := tmp_path / "table.csv", note)
    table = pandas.read_csv(path, comment="#")
    lines = path.read_text("utf-8-sig").splitlines()
    header, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    assert list(table) == header
    for column, cells in zip(header, zip(*rows, strict=True), strict=True):
        if column == "event":
            assert tuple(table.event.fillna("")) == cells
        else:  # some versions of pandas round the last digits
            np.testing.assert_allclose(table[column], [*map(float, cells)], rtol=1e-12)
