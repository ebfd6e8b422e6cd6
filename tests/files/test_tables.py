"""Every kind of table: the samples in tests/data/tables, and others like them."""

import io
import random
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from pdsc_explorer.files import FileError, MissingArgumentError, fit_resonances, read_resonances
from pdsc_explorer.model.units.examples import ALN_RING
from pdsc_explorer.steady.crystals import steady_state
from pdsc_explorer.steady.stability import stability

TABLES = Path(__file__).parents[1] / "data" / "tables"
C = 299_792_458.0
MU = np.arange(-10, 11)
DINT = 5.7e6 * MU**2 / 2
HERTZ = 193.4e12 + 357e9 * MU + DINT
NEEDS = {
    "neff.csv": {"length": 4e-4},
    "mode_dint.csv": {"centre_frequency": 193.4e12, "fsr": 357e9},
}
BOTH_BANDS = [
    *("clean_thz.csv", "clean.xlsx", "clean.mat", "comsol_3col.csv", "comsol_3col.txt"),
    *("comsol_complex.txt", "crossing_at_0.csv", "nan_value.csv", "neff.csv", "omega_radps.csv"),
    *("one_column_nm.txt", "one_column_thz.csv"),
]
ONE_BAND = ["signal_only.csv", "freq_dint.csv", "mode_dint.csv", "one_column_decimal_comma.txt"]


def fitted(name, **options):
    table = read_resonances(TABLES / name, **NEEDS.get(name, {}))
    return fit_resonances(table, signal_frequency=193.4e12, **options)


def assert_band(band, frequency=193.4e12, fsr=357e9, d2=5.7e6):
    assert band.frequency == pytest.approx(frequency, abs=1e6)
    assert band.fsr == pytest.approx(fsr, abs=1e6)
    assert (band.d2, band.d3, band.d4) == pytest.approx((d2, 0, 0), rel=1e-3)


@pytest.mark.parametrize("name", BOTH_BANDS)
def test_a_sample_of_both_bands_gives_the_ring(name):
    fit = fitted(name)
    assert_band(fit.signal)
    assert_band(fit.pump, 386.8e12, 337e9, -5.8e6)
    assert fit.reasons == []


@pytest.mark.parametrize("name", ONE_BAND)
def test_a_sample_of_one_band_leaves_the_devices_pump_alone(name):
    fit, ring = fitted(name), ALN_RING.replace(phase_mismatch=3)
    assert_band(fit.signal)
    assert fit.pump is fit.mismatch is fit.walk_off is None
    assert "keeps its own pump" in fit.cautions[0]
    kept = ["walk_off_ps_per_mm", "pump_beta2_fs2_per_mm", "phase_mismatch_per_m"]
    assert fit.apply(ring).quoted(kept) == pytest.approx(ring.quoted(kept))


@pytest.mark.parametrize("name", [n for n in BOTH_BANDS + ONE_BAND if n.endswith(".csv")])
@pytest.mark.parametrize(("separator", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16")])
def test_a_sample_reads_alike_with_decimal_commas(name, separator, encoding):
    text = (TABLES / name).read_text().replace(",", separator).replace(".", ",")
    found = read_resonances(text.encode(encoding), **NEEDS.get(name, {}))
    expected = read_resonances(TABLES / name, **NEEDS.get(name, {}))
    np.testing.assert_array_equal(found.frequencies, expected.frequencies)


def test_ripple_does_not_become_dispersion():
    fit = fitted("ripple_25ghz.csv")
    assert (fit.signal.fsr, fit.signal.d2) == pytest.approx((25e9, 8e3), rel=0.005)
    assert (fit.signal.dispersion, fit.signal.d3, fit.signal.d4) == ("anomalous", 0, 0)
    narrow = fitted("ripple_25ghz.csv", half_width=10)
    assert narrow.signal.dispersion == "undetermined"
    assert "changes with the window" in narrow.cautions[0]


def test_scatter_does_not_unsettle_the_pair():
    fit = fitted("noise_5mhz.csv")
    assert (fit.signal.d3, fit.signal.d4, fit.pump.d3, fit.pump.d4) == (0, 0, 0, 0)
    pair = steady_state(fit.apply(ALN_RING).cavity(), "PN")
    assert stability(pair).stable
    assert pair.signal_peak == pytest.approx(2.06, abs=0.01)


def test_the_crossing_is_named():
    assert "mode 500 lies 300 MHz off" in fitted("crossing_at_0.csv").cautions[0]


def test_a_missed_dip_is_renumbered_aloud():
    fit = fitted("skipped_signal.csv", pump_table=read_resonances(TABLES / "pump_band.csv"))
    assert_band(fit.signal)
    assert_band(fit.pump, 386.8e12, 337e9, -5.8e6)
    assert "missed between the table's modes 495 and 496" in fit.cautions[0]


def test_the_length_that_an_index_needed_reaches_the_device():
    assert fitted("neff.csv").apply(ALN_RING).length == 4e-4


def text(header, *columns, separator=","):
    rows = (separator.join(f"{x:.13g}" for x in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]).encode()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells if isinstance(cells, list) else ():
            sheet.append(row)
        for place in cells if isinstance(cells, dict) else ():
            sheet[place] = cells[place]
    book.save(file)
    return file.getvalue()


def matlab(compressed=True, **variables):
    file = io.BytesIO()
    savemat(file, variables, do_compression=compressed)
    return file.getvalue()


ROWS = np.c_[500 + MU, HERTZ / 1e12].tolist()
NM, INDEX = np.loadtxt(TABLES / "neff.csv", delimiter=",", skiprows=1)[:11].T
GRID = np.linspace(-3.7e12, 3.7e12, 75)
CURVE = (193.4e12 + GRID, 2.85 * (2 * GRID / (357e9 + np.sqrt(357e9**2 + 11.4e6 * GRID))) ** 2)
LENGTH, CENTRE = NEEDS["neff.csv"], NEEDS["mode_dint.csv"]
FORMS = {
    "index, no header": (text("", NM, INDEX), LENGTH),
    "index against μm": (text("", NM / 1e3, INDEX), LENGTH),
    "index against THz": (text("f (THz),n_eff", C / NM / 1e3, INDEX), LENGTH),
    "index beside others": (
        text("mode,wl (um),ng,neff", NM * 0, NM / 1e3, INDEX + 0.2, INDEX),
        LENGTH,
    ),
    "COMSOL's mode analysis": (
        text("% lambda0 (m)    Effective mode index (1)", NM / 1e9, INDEX + 1e-7j, separator="  "),
        LENGTH,
    ),
    "Dint in rad/s": (text("m,D_int (rad/s)", 500 + MU, 2 * np.pi * DINT), CENTRE),
    "Dint, no header": (text("", MU, DINT / 1e9), CENTRE | {"dint_unit": "GHz"}),
    "Dint, single spaces": (
        text("mode number Dint/2pi (GHz)", MU, DINT / 1e9, separator=" "),
        CENTRE,
    ),
    "Dint against nm": (
        text("wavelength (nm),Dint (MHz)", (C / HERTZ * 1e9).round(5), DINT / 1e6),
        {},
    ),
    "Dint as a curve": (text("frequency (Hz),Dint (MHz)", *CURVE), CENTRE),
    "list with gaps": (text("", np.delete(HERTZ, [2, 3, 9, 15])[::-1]), {}),
    "list with remarks": (text("f,state", HERTZ).replace(b"\n", b",ok\n"), {}),
    "Dint first": (text("dint_mhz,frequency_thz", DINT / 1e6, HERTZ / 1e12), {}),
    "list in a row": (",".join(map(str, HERTZ / 1e12)).encode(), {}),
    "list with Q": (text("wavelength (nm),Q,depth (dB)", C / HERTZ * 1e9, 3e5 + MU**2, MU % 3), {}),
    "list with decimal commas": (text("", HERTZ / 1e12).replace(b".", b","), {}),
    "workbook with notes": (
        workbook(notes=[["made in", 2024]], ring=[[], *ROWS, [511, "n/a"]]),
        {},
    ),
    "one of two sheets": (workbook(TE=ROWS, TM=ROWS[:5]), {"sheet": "TE"}),
    "MATLAB vectors": (matlab(m=500 + MU, freq=HERTZ, Q=3e5 + MU, R=23e-6, who="me"), {}),
    "MATLAB struct": (matlab(ring={"lambda_nm": NM, "neff": INDEX}), LENGTH),
    "MATLAB rows": (matlab(res=np.transpose(ROWS), about=np.array(["a", 1], object)), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_kind_is_read_in_its_other_forms(form):
    data, options = FORMS[form]
    assert_band(fit_resonances(read_resonances(data, **options), signal_frequency=193.4e12).signal)


@pytest.mark.parametrize(
    ("source", "given", "lacking"),
    [
        (TABLES / "neff.csv", {}, ("length",)),
        (TABLES / "mode_dint.csv", {}, ("centre_frequency", "fsr")),
        (TABLES / "mode_dint.csv", {"fsr": 357e9}, ("centre_frequency",)),
        (FORMS["Dint, no header"][0], CENTRE, ("dint_unit",)),
        (FORMS["Dint as a curve"][0], {}, ("fsr",)),
        (FORMS["one of two sheets"][0], {}, ("sheet",)),
        (text("", C / HERTZ * 5e8), {}, ("unit",)),
    ],
    ids=lambda value: "table" if isinstance(value, bytes) else None,
)
def test_exactly_what_is_lacking_is_asked_for(source, given, lacking):
    with pytest.raises(MissingArgumentError, match=f"{lacking[0]}=") as caught:
        read_resonances(source, **given)
    assert caught.value.arguments == lacking


def inflated(name, filler):
    file = io.BytesIO(workbook(ring=ROWS))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr(name, filler)
    return file.getvalue()


def claiming(rows):
    """Return a MATLAB file whose vector claims to be far longer than it is."""
    data = matlab(False, f=np.ones((3, 1)))
    return data.replace(struct.pack("<ii", 3, 1), struct.pack("<ii", rows, 1))


def packed_zeros(size):
    body = zlib.compress(bytes(size))
    return matlab()[:128] + struct.pack("<II", 15, len(body)) + body


AXIS = np.linspace(1550, 1551, 101)
REFUSED = {
    "looks like a spectrum, not a list of resonances": lambda: TABLES / "osa.csv",
    "looks like a spectrum": lambda: text("nm,Transmission", AXIS, np.cos(9 * AXIS) ** 2),
    "a spectrum, not": lambda: text("", 1500 + MU, -60 + MU**2 % 7),
    "the axis of a spectrum": lambda: text("", AXIS),
    "group-velocity dispersion": lambda: text("nm,D (ps/nm/km)", NM, NM / 100),
    "table of group index": lambda: text("nm,ng", NM, INDEX),
    "a trace in time": lambda: text("time (s),CH1", AXIS, AXIS),
    "a saved result": lambda: TABLES.parent / "run_v1.npz",
    "a picture": lambda: b"\x89PNG\r\n",
    "MATLAB 7.3": lambda: b"MATLAB 7.3 MAT-file",
    "holds no numeric array": lambda: matlab(who="me"),
    "line 8 and .* line 23 are 0.40 FSRs": lambda: text("", np.r_[HERTZ, HERTZ[6] + 0.4 * 357e9]),
    "line 3: '19O.5' does not fit": lambda: b"189.8\n190.1\n19O.5\n190.9\n191.2\n191.6",
    "limit of 200,000 cells": lambda: workbook(ring={"A1": 1, "XFD1048576": 2}),
    "limit of 33,554,432 bytes": lambda: inflated("xl/more.xml", b" " * (2**25 + 1)),
    "declares a document type": lambda: inflated("xl/more.xml", b"<!DOCTYPE a []><a/>"),
    "MATLAB file is truncated or damaged": lambda: claiming(2**30),
    "more than the limit of 200,000": lambda: matlab(f=np.zeros(200_001)),
    "file holds no numeric": lambda: packed_zeros(2**25 + 9),
}


@pytest.mark.parametrize("message", REFUSED)
def test_another_kind_of_file_is_told_what_it_is(message):
    with pytest.raises(FileError, match=message):
        read_resonances(REFUSED[message]())


@pytest.mark.parametrize("name", ["clean.mat", "clean.xlsx", "neff.csv", "freq_dint.csv"])
def test_a_damaged_file_gives_a_message_or_a_table(name):
    choices, refused = random.Random(0), 0
    for _ in range(60):
        data = bytearray((TABLES / name).read_bytes())
        data[choices.randrange(len(data))] = choices.choice(b"\0\xff019,.-e\n")
        try:
            assert len(read_resonances(data, **NEEDS.get(name, {})).modes) >= 15
        except FileError as error:
            refused += len(str(error)) < 400
    assert refused > 0
