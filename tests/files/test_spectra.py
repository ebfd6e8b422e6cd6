"""Traces as analysers and people save them."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from benchmarks.spectra import RING, samples
from pdsc_explorer.analysis import match_patterns
from pdsc_explorer.files import (
    FileError,
    MissingArgumentError,
    example_spectrum,
    export_spectrum,
    read_spectrum,
)
from pdsc_explorer.files.spectra import EXAMPLES

SPECTRA = Path(__file__).parents[1] / "data" / "spectra"
NM = np.linspace(1540, 1560, 41)
DBM = np.where(np.arange(41) % 8 == 3, 2.5, -60) - 0.25 * (np.arange(41) % 3)
THZ, MW = 299_792.458 / NM, 10 ** (DBM / 10)


def table(header, *columns, mark=",", footer=""):
    rows = (mark.join(f"{x:.10g}" for x in row) for row in zip(*columns, strict=True))
    return "\r\n".join([header, *rows, footer]).encode()


def yokogawa(levels=DBM, extra='"LSUNT",0'):
    header = '70BCSV\n// RING 3, 10 mW, 775 nm //\n25\n"CTRWL",1550.000000\n"SPAN", 20.000000\n'
    header += f'"WLFREQ", 0\n"RESLN",0.200\n"SMPL", 41\n"HIGH 1"\n{extra}\n"NMSKV","OFF"\n\n'
    return table(header + '"[TRACE DATA]"', NM, levels, mark=", ")


def is_the_trace(trace):
    return np.allclose(trace.wavelengths_nm, NM, atol=1e-5) and np.allclose(trace.levels_dbm, DBM)


FORMS = {
    "bare": table("", NM, DBM),
    "bare, linear": table("", NM, MW, mark=" "),
    "bare, THz": table("", THZ, DBM, mark="\t"),
    "metres and watts": table("lambda [m],P [W]", NM * 1e-9, MW / 1e3),
    "microwatts": table("Wavelength (µm);Power (µW)", NM / 1e3, MW * 1e3, mark=";"),
    "levels first": table("", DBM, NM),
    "decimal commas": table("nm;dBm", NM, DBM, mark=";").replace(b".", b","),
    "UTF-16": table("Wavelength,Level", NM, DBM).decode().encode("utf-16"),
    "with an index": table("point,wavelength (nm),level (dBm)", range(41), NM, DBM),
    "as rows": f"{','.join(map(str, NM))}\n{','.join(map(str, DBM))}".encode(),
    "units on numbers": "\n".join(f"{x} nm,{y} dBm" for x, y in zip(NM, DBM, strict=True)).encode(),
    "Yokogawa": yokogawa(),
    "Yokogawa, linear": yokogawa(MW, '"BASEL",0'),
    "Yokogawa, per nm": yokogawa(DBM - 10 * np.log10(0.2), '"LSUNT",1'),
    "Yokogawa, padded label": yokogawa().replace(b"nm //", b"nm //\0\0\0"),
    "Ando": table("LATXT\n\n00", NM, DBM, footer='"CTRWL",1550.00\n"RESLN",0.2\n"HI1"\n"AVG",1'),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_same_trace(name):
    trace = read_spectrum(FORMS[name])
    assert is_the_trace(trace)
    assert trace.resolution_nm == (0.2 if name.startswith(("Yokogawa", "Ando")) else None)


def test_workbooks_and_matlab_files():
    book, saved, matlab = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [("Frequency (THz)", "Power (mW)"), *zip(THZ, MW, strict=True)]:
        book.active.append(row)
    book.save(saved)
    savemat(matlab, {"wavelength": NM, "power": DBM})
    assert is_the_trace(read_spectrum(saved)) and is_the_trace(read_spectrum(matlab))


def test_one_of_a_yokogawas_traces_is_chosen():
    header = '70BCSVG\n//AQ6370D//\n[MEAS SETTING]\n"RESLN",2\n[TRACE A]\n"RESLN",1\n[TRACE C]\n'
    header += '"RESLN",0.05\n[TRACE DATA]\nTrA(WL),TrA(LEVEL)[LOG],Tr C(WL),Tr C(LEVEL)[LIN]'
    data = table(header, NM[:30] + 9, DBM[:30], NM[:30], MW[:30])
    data += "\n".join(f",,{x},{y}" for x, y in zip(NM[30:], MW[30:], strict=True)).encode()
    with pytest.raises(MissingArgumentError) as asked:
        read_spectrum(data)
    assert (asked.value.arguments, asked.value.choices) == (("sheet",), ("A", "C"))
    first, third = read_spectrum(data, sheet="A"), read_spectrum(data, sheet="C")
    assert is_the_trace(third) and third.resolution_nm == 0.05
    assert np.allclose(first.wavelengths_nm, NM[:30] + 9) and first.resolution_nm == 1


@pytest.mark.parametrize(
    ("data", "answer"),
    [
        (table("", NM / 2, DBM), {"unit": "nm"}),
        (table("", NM, DBM + 80), {"level_unit": "dBm"}),
        (table("nm,mW", NM, DBM), {"level_unit": "dBm"}),
        (table("", NM, DBM, DBM + 1), {"columns": (1, 2)}),
    ],
)
def test_what_is_ambiguous_is_asked_for(data, answer):
    with pytest.raises(MissingArgumentError) as asked:
        read_spectrum(data)
    assert asked.value.arguments == tuple(answer)
    assert np.ptp(read_spectrum(data, **answer).levels_dbm) == np.ptp(DBM)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n", "picture"),
        (table("nm", NM), "the file has 0; line 2 reads '1540'"),
        (table("", NM, DBM).replace(b"1541,", b"15x41,"), "line 4: '15x41'"),
        (yokogawa().replace(b"1540, -60", b"1540, -6o"), "'-6o' is not a level"),
        (table("nm,dBm", NM, DBM).replace(b"1541,", b"1.541,"), "line 4: '1.541' read in nm"),
        (table("mode,THz", range(41), THZ), "table of resonances"),
        (table("", np.arange(41) / 1e3, DBM), "not an optical frequency or wavelength"),
    ],
)
def test_a_bad_file_names_the_cause(data, cause):
    with pytest.raises(FileError, match=cause):
        read_spectrum(data)


def test_gaps_and_a_short_file_are_noted():
    notes = read_spectrum(yokogawa().replace(b"1541, -60.5", b"1541,")[:-60]).notes
    assert "may be cut short" in notes[1] and "line 16" in notes[2]


def test_linear_readings_below_zero_go_to_the_floor():
    trace = read_spectrum(table("nm,mW", NM, np.where(NM == 1550, -1e-6, MW)))
    assert trace.levels_dbm[20] == pytest.approx(DBM.min())


def test_an_export_reads_back(tmp_path):
    export_spectrum(read_spectrum(yokogawa()), tmp_path / "trace.csv")
    again = read_spectrum(tmp_path / "trace.csv")
    assert is_the_trace(again) and again.resolution_nm == 0.2


def test_the_examples_are_what_their_command_writes():
    fresh = samples()
    for name, pattern in {"yokogawa": "PPPNN", "ando": "PPN", "columns": "PPNN"}.items():
        assert b"synthetic, not measured" in example_spectrum(name)[:100].lower()
        shipped = read_spectrum(example_spectrum(name))
        again = read_spectrum(fresh[EXAMPLES[name]].encode())
        assert shipped.wavelengths_nm == pytest.approx(again.wavelengths_nm)
        assert shipped.levels_dbm == pytest.approx(again.levels_dbm, abs=0.02)
        assert match_patterns(shipped, RING, count=len(pattern)).best.pattern == pattern


def test_a_thorlabs_export():
    trace = read_spectrum(SPECTRA / "thorlabs.csv")
    assert len(trace.levels_dbm) == 12 and trace.wavelengths_nm[[0, -1]] == pytest.approx(
        [1549, 1551]
    )
    assert trace.levels_dbm.max() == -41.43
    assert trace.notes == ("Read 12 samples: column 1 in nm, and column 2 in dBm.",)


def thorlabs(x_unit, y_unit, *columns, mark=";"):
    header = f"#Thorlabs FTS\n[SpectrumHeader]\n#AirTemperature;20\n#XAxisUnit;{x_unit}\n"
    header += f"#YAxisUnit;{y_unit}\n#AcquisitionMode;3\n[Data]"
    return table(header.replace(";", mark), *columns, mark=mark, footer="[EndOfFile]")


@pytest.mark.parametrize("mark", ";,\t")
def test_thorlabs_units_are_taken_from_its_header(mark):
    for units, columns in [
        (("THz", "mW"), (THZ, MW)),
        (("cm^-1", "dBm"), (1e7 / NM, DBM)),
        (("nm_vac", "dBm"), (NM, DBM)),
    ]:
        assert is_the_trace(read_spectrum(thorlabs(*units, *columns, mark=mark)))
    with pytest.raises(MissingArgumentError, match="'pixel' is not one that is read"):
        read_spectrum(thorlabs("pixel", "dBm", NM, DBM, mark=mark))


AIR = NM / 1.00027326  # Ciddor's index at 1550 nm


@pytest.mark.parametrize(
    ("data", "given"),
    [
        (thorlabs("nm_air", "dBm", AIR, DBM), {}),
        (table("wavelength in air (nm),dBm", AIR, DBM), {}),
        (table("# Wavelength mode: Air\nnm,dBm", AIR, DBM), {}),
        (table("", AIR, DBM), {"medium": "air"}),
    ],
    ids=range(4),
)
def test_wavelengths_in_air_are_converted_aloud(data, given):
    trace = read_spectrum(data, **given)
    assert trace.wavelengths_nm == pytest.approx(NM, abs=1e-4)
    assert "converted from standard air" in trace.notes[1]
    assert read_spectrum(data, medium="vacuum").wavelengths_nm == pytest.approx(AIR)


def test_another_mention_of_air_converts_nothing():
    assert is_the_trace(read_spectrum(table("# air-clad ring, in air\nnm,dBm", NM, DBM)))
    with pytest.raises(MissingArgumentError, match=r"line 1 .* may mean wavelengths in air"):
        read_spectrum(table("Air/Vac,1\nnm,dBm", NM, DBM))


def test_a_level_per_terahertz_is_noted_and_converted_if_it_can_be():
    density = DBM - 10 * np.log10(0.2 * THZ / NM)
    assert "per THz, and are shown as" in read_spectrum(table("THz,dBm/THz", THZ, density)).notes[1]
    trace = read_spectrum(table("# RBW 0.2 nm\nTHz,PSD (dBm/THz)", THZ, density))
    assert is_the_trace(trace) and "per THz, and were multiplied" in trace.notes[1]


def test_a_yokogawas_count_of_settings_is_no_skipped_sample():
    trace = read_spectrum(SPECTRA / "yokogawa_wide.csv")
    assert len(trace.levels_dbm) == 14 and len(trace.notes) == 1


def test_several_traces_side_by_side_are_offered():
    data = table("nm,through (dBm),drop (dBm)", NM, DBM + 1, DBM)
    with pytest.raises(MissingArgumentError) as asked:
        read_spectrum(data)
    assert asked.value.choices == ((1, 2), (1, 3))
    trace = read_spectrum(data, columns=(1, 3))
    assert is_the_trace(trace) and trace.notes[1] == "Not used: column 2 ('through (dbm)')."


@pytest.mark.parametrize("remark", ["Wavelength in air: no", "Vacuum: OFF"])
def test_a_denial_is_asked_about(remark):
    with pytest.raises(MissingArgumentError, match="medium="):
        read_spectrum(table(f"# {remark}\nnm,dBm", NM, DBM))


@pytest.mark.parametrize("title", ["Power (10^-3 mW)", "Power (dBuW)"])
def test_an_odd_unit_of_level_is_asked_about(title):
    with pytest.raises(MissingArgumentError, match="level_unit="):
        read_spectrum(table(f"nm,{title}", NM, MW))


@pytest.mark.parametrize("remark", ["Resolution,100 pm", "Resolution (pm),100", "RBW,12.478 GHz"])
def test_a_resolution_is_read_in_other_units(remark):
    trace = read_spectrum(table(f"{remark}\nnm,Level (dBm/0.2nm)", NM, DBM))
    assert trace.resolution_nm == pytest.approx(0.1, rel=1e-3)
    assert trace.levels_dbm == pytest.approx(DBM - 3.01, abs=0.01)
